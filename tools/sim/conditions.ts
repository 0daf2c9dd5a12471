/** What a script can expect of a simulated board, each as a question to the recording. */
import { EVENT_KINDS } from '../../firmware/protocol/event-kinds.js';
import type { PowerState, State } from '../../firmware/protocol/lines.js';
import { eventSentence } from '../words/events.js';
import { findNamed } from '../words/names.js';
import { quantity } from '../words/values.js';
import type { Recording, TimedEvent } from './recording.js';
import type { Steps } from './trace.js';
import { channelOf, channelsOf, choose, parseValue } from './words.js';

export interface Condition {
  holds(us: number): boolean;
  /** The times after `fromUs` at which that may have changed. */
  changes(fromUs: number, toUs: number): number[];
  /** What was there, for a failure's message. */
  found(us: number): string;
  /** It rests on the console's lines, which come some time after the fact. */
  reported?: boolean;
  /** The console command that shows its state. */
  ask?: string;
  /** Called when an expectation has been met by it. */
  met?(): void;
}

/** The events that an expectation may match: those since the last deed, less those matched since. */
export interface EventWindow {
  fromIndex: number;
  matched: Set<number>;
}

const CHANNEL_STATES: State[] = ['ok', 'warning', 'under', 'over', 'off', 'unknown'];
const POWER_STATES: PowerState[] = ['off', 'starting', 'paused', 'on', 'stopping', 'unknown'];
/** Look just after a crossing, so that rounding cannot leave us short of it. */
const PAST_CROSSING_US = 0.01;

export const EXPECT_USAGE =
  'Usage: expect NAME STATE | NAME above|below VALUE | NAME between LOW HIGH | ' +
  'power [DOMAIN] STATE | [no] event KIND [NAME] [STATE], then within TIME or for TIME';

function isIn<Value>(trace: Steps<Value>, wanted: Value, say: (value: Value) => string): Condition {
  return {
    holds: (us) => trace.at(us) === wanted,
    changes: (fromUs, toUs) => trace.between(fromUs, toUs).map(({ us }) => us),
    found: (us) => say(trace.at(us)),
  };
}

function isReported(recording: Recording, subject: string, state: string, ask: string): Condition {
  const condition = isIn(recording.reported(subject), state, (found) => `${subject} was ${found}`);
  return { ...condition, reported: true, ask };
}

function valueCondition(recording: Recording, [word, relation, ...values]: string[]): Condition {
  const { name, unit } = channelOf(recording.simulation.board, word);
  const side = choose(relation, 'above', 'below', 'between');
  if (values.length !== (side === 'between' ? 2 : 1)) throw new Error(EXPECT_USAGE);
  const levels = values.map((value) => parseValue(value, unit));
  const trace = recording.channels.get(name)!;
  return {
    holds(us) {
      const value = trace.at(us);
      if (recording.isUndecided(name, us)) return false;
      if (side === 'between') return value >= Math.min(...levels) && value <= Math.max(...levels);
      return side === 'above' ? value > levels[0] : value < levels[0];
    },
    changes: (fromUs, toUs) =>
      levels
        .flatMap((level) => trace.crossings(level, fromUs, toUs))
        .map((us) => Math.min(us + PAST_CROSSING_US, toUs))
        .concat(recording.undecidedChanges(name, fromUs, toUs))
        .sort((a, b) => a - b),
    found: (us) =>
      recording.isUndecided(name, us)
        ? `only some outputs of its step were on, and ${name} has no "enable" to say which switch it`
        : `${name} was at ${quantity(trace.at(us), unit)}`,
  };
}

function stateCondition(recording: Recording, [word, state]: string[]): Condition {
  const { board } = recording.simulation;
  const twoStates = (trace: Steps<boolean>, name: string, yes: string, no: string): Condition =>
    isIn(trace, choose(state, yes, no) === yes, (found) => `${name} was ${found ? yes : no}`);
  const channels = [...channelsOf(board), ...(board.app?.channels ?? [])];
  const parts = [...board.outputs, ...board.inputs, ...channels];
  findNamed(parts, word, 'channel, input or output');
  const named = (part: { name: string }): boolean => part.name.toLowerCase() === word.toLowerCase();
  const [output, input] = [board.outputs.find(named), board.inputs.find(named)];
  const channel = channels.find(named);
  // An output may share its name with a channel. `on` and `off` are then the output's.
  if (output && (!(channel ?? input) || /^(on|off)$/i.test(state))) {
    return twoStates(recording.outputs.get(output.name)!, output.name, 'on', 'off');
  }
  if (input) return twoStates(recording.inputs.get(input.name)!, input.name, 'active', 'inactive');
  const { name } = channel!;
  return isReported(recording, name, choose(state, ...CHANNEL_STATES), `status ${name}`);
}

function powerCondition(recording: Recording, words: string[]): Condition {
  const { domains } = recording.simulation.board;
  if (domains.length === 0) throw new Error('This board has no sequence.');
  const named = domains.flatMap(({ name }) => (name === undefined ? [] : { name }));
  const domain = words.length === 2 ? ` ${findNamed(named, words[0], 'domain').name}` : '';
  return isReported(recording, `power${domain}`, choose(words.at(-1)!, ...POWER_STATES), 'power');
}

function eventCondition(recording: Recording, window: EventWindow, words: string[]): Condition {
  const [kind, ...details] = words.map((word) => word.toLowerCase());
  const fits = ({ index, line }: TimedEvent): boolean => {
    if (index < window.fromIndex || window.matched.has(index) || line.kind !== kind) return false;
    const fields = [line.name, line.state, line.reason, line.domain];
    return details.every((word) => fields.some((field) => field?.toLowerCase() === word));
  };
  const first = (): TimedEvent | undefined => recording.events.find(fits);
  return {
    reported: true,
    holds: (us) => (first()?.us ?? Infinity) <= us,
    changes: (fromUs, toUs) => [first()?.us ?? Infinity].filter((us) => us > fromUs && us <= toUs),
    found(us) {
      const event = first();
      return event && event.us <= us
        ? `there was one: ${eventSentence(event.line)}`
        : 'none had come';
    },
    met: () => window.matched.add(first()!.index),
  };
}

/** Throws unless each word is a kind, a state or a name on the board, so that a typo cannot pass. */
function checkSilence({ simulation: { board } }: Recording, [kind, ...names]: string[]): void {
  if (!EVENT_KINDS.some((known) => known === kind.toLowerCase())) {
    throw new Error(`There is no event "${kind}". The kinds are: ${EVENT_KINDS.join(', ')}.`);
  }
  const { chips, buses, inputs, outputs, domains } = board;
  const named = domains.flatMap(({ name }) => (name === undefined ? [] : { name }));
  const states = [...CHANNEL_STATES, ...POWER_STATES, 'failed'] as string[];
  for (const word of names.filter((each) => !states.includes(each.toLowerCase()))) {
    findNamed(
      [
        ...board.tables.channels,
        ...(board.app?.inputs ?? []),
        ...chips,
        ...buses,
        ...inputs,
        ...outputs,
        ...named,
      ],
      word,
      'part',
    );
  }
}

/** `words` follow `expect`, and leave out the time. */
export function parseCondition(
  recording: Recording,
  window: EventWindow,
  words: string[],
): Condition {
  const [first, second] = words.map((word) => word.toLowerCase());
  if (words.length < 2) throw new Error(EXPECT_USAGE);
  if (first === 'event') return eventCondition(recording, window, words.slice(1));
  if (first === 'no' && second === 'event' && words.length > 2) {
    const event = eventCondition(recording, window, words.slice(2));
    checkSilence(recording, words.slice(2));
    return { ...event, holds: (us) => !event.holds(us), met: undefined };
  }
  const isValue = ['above', 'below', 'between'].includes(second);
  if (first === 'power' && !isValue && words.length <= 3)
    return powerCondition(recording, words.slice(1));
  return isValue || words.length > 2
    ? valueCondition(recording, words)
    : stateCondition(recording, words);
}
