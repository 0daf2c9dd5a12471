/** Decides whether a board is well, and says why not. Every tool that gives a verdict takes it from here. */
import type {
  ChannelLine,
  CheckLine,
  ChipLine,
  DomainLine,
  InputLine,
  LatchLine,
  Outcome,
  OutputLine,
  ReadingLine,
} from '../../firmware/protocol/lines.js';
import { rowsOf, type Reply } from '../device/protocol.js';
import { latchSentence, powerSentence } from '../words/events.js';
import { NOT_FITTED, toneOfChip } from '../words/tones.js';
import { measurement, pastLimit, plural, UNSAVED } from '../words/values.js';

export type TroubleKind =
  | 'limit'
  | 'unreadable'
  | 'cross-check'
  | 'live-rail'
  | 'latch'
  | 'chip'
  | 'power'
  | 'input'
  | 'output'
  | 'journal'
  | 'board'
  | 'doctor';

export interface Trouble {
  /** With a `fault` the board is not well. With a `warning` it still is. */
  tone: 'fault' | 'warning';
  kind: TroubleKind;
  /** The channel, chip, input or output that it is about. */
  name?: string;
  /** The power domain, for a trouble that belongs to one. */
  domain?: string;
  text: string;
}

export interface Verdict {
  well: boolean;
  /** The tone of the gravest trouble. */
  health: 'ok' | Trouble['tone'];
  /** Faults first. */
  troubles: Trouble[];
}

/** What a board has said of itself. A part that is left out is not judged. */
export interface PresentState {
  chips?: ChipLine[];
  channels?: ChannelLine[];
  readings?: ReadingLine[];
  /** The `done` of `power`. */
  power?: Outcome;
  domains?: DomainLine[];
  latches?: LatchLine[];
  inputs?: InputLine[];
  outputs?: OutputLine[];
  /** The `done` of `stats`. */
  stats?: Outcome;
  checks?: CheckLine[];
  /** The `done` of a command that has just changed something. */
  change?: Outcome;
}

/** With `info`, the commands whose answers a whole verdict rests on. `doctor` may add to it. */
export const VERDICT_QUESTIONS = ['status', 'power', 'input', 'output', 'stats'];

/** The board has no such part, or its firmware is older than the command. */
export const isNotApplicable = ({ error }: Outcome): boolean =>
  error === 'unsupported' || error === 'unknown-command';

/** A control input keeps the power off, or a domain waits for another that speaks for itself. */
const AS_INTENDED = /^(held off: )?(\S+ is inactive|it needs \S+)$/;

/** The journal gives an entry up after this many failed writes. */
const ERRORS_PER_LOST_ENTRY = 8;

type About = Pick<Trouble, 'name' | 'domain'>;

const troubleOf =
  (tone: Trouble['tone']) =>
  (kind: TroubleKind, text: string, { name, domain }: About = {}): Trouble => ({
    tone,
    kind,
    name,
    domain,
    text,
  });
const fault = troubleOf('fault');
const warning = troubleOf('warning');

/** Firmware that does not give its journal's state does not watch a rail that is off either. */
const isOlderFirmware = ({ stats }: PresentState): boolean => !!stats && !stats.journal;

function limitTroubles(reading: ReadingLine, channel?: ChannelLine): Trouble[] {
  const { name, state, reason } = reading;
  const about = { name, domain: channel?.domain };
  const subject = `${name} at ${measurement(reading)}`;
  if (state === 'warning') return [warning('limit', `${subject} is past its warning level`, about)];
  if (state === 'unknown')
    return [fault('unreadable', `${name} has no reading (${reason})`, about)];
  if (state !== 'under' && state !== 'over') return [];
  return [
    fault('limit', `${subject} is ${pastLimit(state, channel?.[state], channel?.unit)}`, about),
  ];
}

function doubtTroubles(reading: ReadingLine, channel?: ChannelLine): Trouble[] {
  const { name, doubt } = reading;
  const about = { name, domain: channel?.domain };
  if (doubt === 'discharge')
    return [
      fault('live-rail', `${name} is switched off, but still at ${measurement(reading)}`, about),
    ];
  return doubt ? [fault('cross-check', `${name} fails its ${doubt} check`, about)] : [];
}

/** Older firmware does not say whether a step switches the rail, so it may be right for it to be up. */
function unwatchedTroubles(reading: ReadingLine, channel?: ChannelLine): Trouble[] {
  const { name, state, millivolts } = reading;
  if (state !== 'off' || (millivolts ?? 0) <= (channel?.nominal ?? Infinity) / 2) return [];
  const text = `${name} is off, but at ${measurement(reading)}; this firmware cannot tell whether it should have discharged`;
  return [warning('live-rail', text, { name })];
}

function channelTroubles(present: PresentState): Trouble[] {
  const { chips = [], channels = [], readings = [] } = present;
  const channelOf = ({ name }: ReadingLine): ChannelLine | undefined =>
    channels.find((channel) => channel.name === name);
  const away = chips.filter(({ state }) => toneOfChip(state) === 'fault');
  // A chip that is away is one trouble, and not one for each of its channels.
  const lostWith = (chip: ChipLine): ReadingLine[] =>
    readings.filter((each) => each.state === 'unknown' && channelOf(each)?.chip === chip.name);
  const lost = new Set(away.flatMap(lostWith));
  const judges = [limitTroubles, doubtTroubles];
  if (isOlderFirmware(present) && present.power?.state === 'off') judges.push(unwatchedTroubles);
  return [
    ...readings
      .filter((each) => !lost.has(each))
      .flatMap((each) => judges.flatMap((troublesOf) => troublesOf(each, channelOf(each)))),
    ...away.map((chip) => {
      const count = lostWith(chip).length;
      const unread = count ? `, no reading on ${plural(count, 'channel')}` : '';
      return fault('chip', `${chip.name}: ${chip.state}${unread}`, chip);
    }),
  ];
}

/** Where a latch is the reason, the latch is the trouble. */
const isLatchReason = (reason: string): boolean => reason.endsWith(' is latched; use clear');

/** Where a warning's action holds an output, the warning is the trouble. */
const isWarningReason = (reason = ''): boolean => /^a warning on \S+ is in force$/.test(reason);

/** A card that was fitted late does no harm, but whoever fitted it expects it to run. */
const isSlotReason = (reason = ''): boolean => reason.endsWith(' is left out until the next start');

function controlTroubles(present: PresentState): Trouble[] {
  const { power, domains = [], latches = [], inputs = [], outputs = [] } = present;
  const sequences = domains.length > 0 ? domains : power ? [{ ...power, name: undefined }] : [];
  const isTrouble = (reason?: string): boolean =>
    !!reason && !AS_INTENDED.test(reason) && !(latches.length > 0 && isLatchReason(reason));
  return [
    ...latches.map((latch) => fault('latch', latchSentence(latch), latch)),
    ...sequences
      .filter(({ state, reason }) => state === 'unknown' || isTrouble(reason))
      .map((each) => {
        const trouble = isSlotReason(each.reason) ? warning : fault;
        return trouble('power', powerSentence(each, each.name), { domain: each.name });
      }),
    ...outputs
      .filter(({ state, reason }) => !(reason === NOT_FITTED && state !== 'on'))
      .filter(({ reason }) => !isWarningReason(reason) && isTrouble(reason))
      .map(({ name, state, reason }) =>
        fault('output', `output ${name} is ${state} (${reason})`, { name }),
      ),
    ...inputs
      .filter(({ state }) => state === 'unknown')
      .map(({ name }) => fault('input', `input ${name} cannot be read`, { name })),
    ...inputs
      .filter(({ reason }) => reason === 'lost')
      .map(({ name }) => fault('input', `input ${name} is inactive, and its step is up`, { name })),
  ];
}

const boardTroubles = ({ stats }: PresentState): Trouble[] =>
  stats?.origin === 'none'
    ? [fault('board', 'the unit has no board file, and supervises nothing')]
    : [];

function journalTroubles(present: PresentState): Trouble[] {
  const { journal, lostEvents = 0, flashErrors = 0 } = present.stats ?? {};
  const lost = lostEvents > 0 ? `${plural(lostEvents, 'event')} lost since the start` : '';
  const failing = (text: string): Trouble[] => [fault('journal', lost ? `${text}; ${lost}` : text)];
  if (journal === 'worn-out') return failing("the journal's flash no longer erases");
  if (journal && journal !== 'ok') return failing('the journal cannot store');
  if (isOlderFirmware(present) && flashErrors >= ERRORS_PER_LOST_ENTRY)
    return failing(`the journal may be unable to store: ${flashErrors} flash operations failed`);
  return lost ? [warning('journal', `the journal has a gap: ${lost}`)] : [];
}

const changeTroubles = ({ change }: PresentState): Trouble[] =>
  change?.stored === false ? [fault('journal', UNSAVED)] : [];

function doctorTroubles({ checks = [] }: PresentState): Trouble[] {
  const count = (wanted: CheckLine['result']): number =>
    checks.filter(({ result }) => result === wanted).length;
  const [failed, warned] = [count('fail'), count('warn')];
  return [
    ...(failed ? [fault('doctor', `${plural(failed, 'check')} of doctor failed`)] : []),
    ...(warned ? [warning('doctor', `doctor gives ${plural(warned, 'warning')}`)] : []),
  ];
}

/** `concerns` narrows the verdict to some of the troubles, such as one domain's. */
export function judge(
  present: PresentState,
  concerns: (trouble: Trouble) => boolean = () => true,
): Verdict {
  const troubles = [
    boardTroubles,
    channelTroubles,
    controlTroubles,
    changeTroubles,
    journalTroubles,
    doctorTroubles,
  ]
    .flatMap((troublesOf) => troublesOf(present))
    .filter(concerns)
    .toSorted((a, b) => Number(b.tone === 'fault') - Number(a.tone === 'fault'));
  const health = troubles.at(0)?.tone ?? 'ok';
  return { well: health !== 'fault', health, troubles };
}

/** The reading alone shows that its board is not well. */
export const isFaulty = (reading: ReadingLine): boolean => !judge({ readings: [reading] }).well;

/** Takes the newest answer to each question. A refused one, as on a board with no sequence, says nothing. */
export function presentStateOf(
  { chips, channels }: Pick<PresentState, 'chips' | 'channels'>,
  replies: Reply[],
): PresentState {
  const [status, power, input, output, stats, doctor] = [...VERDICT_QUESTIONS, 'doctor'].map(
    (command) => replies.findLast(({ done }) => done.ok && done.command === command),
  );
  return {
    chips: stats ? rowsOf(stats, 'chip') : chips,
    channels,
    readings: status && rowsOf(status, 'reading'),
    power: power?.done,
    domains: power && rowsOf(power, 'domain'),
    latches: power && rowsOf(power, 'latch'),
    inputs: input && rowsOf(input, 'input'),
    outputs: output && rowsOf(output, 'output'),
    stats: stats?.done,
    checks: doctor && rowsOf(doctor, 'check'),
  };
}
