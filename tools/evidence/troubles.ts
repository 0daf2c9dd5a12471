/** What is wrong with a board now, the gravest first. */
import type {
  ChannelLine,
  ChipLine,
  DomainLine,
  InputLine,
  LatchLine,
  Outcome,
  ReadingLine,
} from '../../firmware/protocol/lines.js';
import { latchSentence, powerSentence } from '../words/events.js';
import { measurement, plural, quantity } from '../words/values.js';

export interface Trouble {
  tone: 'fault' | 'warning';
  text: string;
}

export interface PresentState {
  chips: ChipLine[];
  channels: ChannelLine[];
  readings: ReadingLine[];
  power?: Outcome;
  domains: DomainLine[];
  latches: LatchLine[];
  inputs: InputLine[];
}

/** A control input keeps the power off, or a domain waits for another that speaks for itself. */
const AS_INTENDED = /^held off: (\S+ is inactive|it needs \S+)$/;

const fault = (text: string): Trouble => ({ tone: 'fault', text });
const warning = (text: string): Trouble => ({ tone: 'warning', text });

function readingTroubles(reading: ReadingLine, channel: ChannelLine | undefined): Trouble[] {
  const { name, state, reason, doubt } = reading;
  const subject = `${name} at ${measurement(reading)}`;
  const troubles = doubt ? [warning(`${name} fails its ${doubt} check`)] : [];
  if (state === 'warning') return [warning(`${subject} is past its warning level`), ...troubles];
  if (state === 'unknown') return [warning(`${name} has no reading (${reason})`), ...troubles];
  if (state !== 'under' && state !== 'over') return troubles;
  const limit = quantity(channel?.[state], channel?.unit);
  const side = state === 'under' ? 'below' : 'above';
  return [fault(`${subject} is ${side} its limit${limit && ` of ${limit}`}`), ...troubles];
}

export function troublesOf(present: PresentState): Trouble[] {
  const { chips, channels, readings, power, domains, latches, inputs } = present;
  const away = chips.filter(({ state }) => state !== 'ready');
  const channelOf = ({ name }: ReadingLine): ChannelLine | undefined =>
    channels.find((channel) => channel.name === name);
  // A chip that is away is one trouble, and not one for each of its channels.
  const lostWith = (chip: ChipLine): ReadingLine[] =>
    readings.filter((each) => each.state === 'unknown' && channelOf(each)?.chip === chip.name);
  const lost = new Set(away.flatMap(lostWith));
  const sequences = domains.length > 0 ? domains : power ? [{ ...power, name: undefined }] : [];
  const troubles = [
    ...readings.flatMap((each) => (lost.has(each) ? [] : readingTroubles(each, channelOf(each)))),
    ...latches.map((latch) => fault(latchSentence(latch))),
    ...away.map((chip) => {
      const count = lostWith(chip).length;
      return warning(
        `${chip.name}: ${chip.state}${count ? `, no reading on ${plural(count, 'channel')}` : ''}`,
      );
    }),
    ...sequences
      .filter(({ reason }) => reason && !AS_INTENDED.test(reason))
      .map((each) => warning(powerSentence(each, each.name))),
    ...inputs
      .filter(({ state }) => state === 'unknown')
      .map(({ name }) => warning(`input ${name} cannot be read`)),
  ];
  return troubles.toSorted((a, b) => Number(b.tone === 'fault') - Number(a.tone === 'fault'));
}
