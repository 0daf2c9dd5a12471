/** The words of a simulator command: names of the board's parts, values and choices. */
import type { Unit } from '../../firmware/protocol/lines.js';
import type { Board, BoardRail, BoardSpread, BoardTemperature } from '../board/board.js';
import { findNamed } from '../words/names.js';
import { UNITS } from '../words/values.js';

export interface NamedChannel {
  name: string;
  kind: 'rail' | 'current' | 'temperature' | 'spread';
  unit: Unit;
  /** A rail's or a spread's. */
  nominal?: number;
  /** The fault limits, at the nominal setpoint. On a negative rail, `under` is the one nearer to zero. */
  under?: number;
  over?: number;
}

const SAMPLE: Record<Unit, string> = { millivolts: '0.85V', milliamps: '7A', millicelsius: '100C' };

export function parseValue(text: string, unit: Unit): number {
  const [, number, milli, symbol] = /^(-?\d{1,6}(?:\.\d+)?)(m?)°?([vac])$/i.exec(text) ?? [];
  if (!UNITS[unit].symbol.endsWith(symbol?.toUpperCase())) {
    throw new Error(`Give the value with its unit, such as ${SAMPLE[unit]}.`);
  }
  return Number(number) * (milli ? 1 : 1000);
}

export function choose<T extends string>(word: string, ...choices: T[]): T {
  const choice = choices.find((each) => each === word.toLowerCase());
  if (choice === undefined) throw new Error(`Expected ${choices.join(' or ')}, not "${word}".`);
  return choice;
}

/** The four kinds of channel in one shape. */
export function channelsOf(board: Board): NamedChannel[] {
  const inMillivolts = (
    kind: 'rail' | 'spread',
    list: (BoardRail | BoardSpread)[],
  ): NamedChannel[] =>
    list.map(
      ({ name, nominalMillivolts: nominal, underMillivolts: under, overMillivolts: over }) => {
        return { name, kind, unit: 'millivolts', nominal, under, over };
      },
    );
  return [
    ...inMillivolts('rail', board.rails),
    ...board.currents.map(({ name, underMilliamps: under, overMilliamps: over }): NamedChannel => {
      return { name, kind: 'current', unit: 'milliamps', under, over };
    }),
    ...board.temperatures.map(
      ({ name, underMillicelsius: under, overMillicelsius: over }): NamedChannel => {
        return { name, kind: 'temperature', unit: 'millicelsius', under, over };
      },
    ),
    ...inMillivolts('spread', board.spreads),
  ];
}

export const channelOf = (board: Board, word: string): NamedChannel =>
  findNamed(channelsOf(board), word, 'channel');

export const hasDiode = ({ input }: BoardTemperature): boolean =>
  input === 'TMON1' || input === 'TMON2';

/** A line without its comment, which runs from a `#` at the start of a word to the end. */
export const withoutComment = (line: string): string => line.replace(/(^|\s)#[^]*/, '').trim();

/** A number and its unit are one word, with or without a space between them. */
export function splitWords(line: string): string[] {
  // A data sheet prints a minus as − or –.
  const plain = withoutComment(line).replace(/[−–](?=\d)/g, '-');
  const joined = plain.replace(/(?<=\s-?[\d.]+)\s+(?=(m?°?[vac]|m?s|min|h)(\s|$))/gi, '');
  return joined === '' ? [] : joined.split(/\s+/);
}
