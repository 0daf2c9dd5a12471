/** Events in words. No colour and no escaping, so that a terminal and a page can both use them. */
import type { EventLine, LatchLine, Outcome, RecordLine } from '../../firmware/protocol/lines.js';
import { CALIBRATION_STATES, correctionOf } from './calibration.js';
import { signalState } from './signals.js';
import { date, duration, measurement, pastLimit, plural, unitOf, uptime } from './values.js';

type Wording = string | ((event: EventLine) => string);

const stepOf = ({ step }: EventLine): string => (step === undefined ? 'a step' : `step ${step}`);

const fullLog = ({ reason }: EventLine): string =>
  reason === 'ration'
    ? 'its fault log is full, and faults go unrecorded until its next erase, within an hour'
    : 'its fault log was found full, so later faults may be missing';

const filesOf = ({ previous, fingerprint }: EventLine): string => `${previous} to ${fingerprint}`;

/** Why a stored board file was given up for the one before it. */
const DROPS = new Map([
  ['crashed', 'the firmware did not survive the board file, so it went back'],
  ['no-answer', 'no chip answered under the board file, so it went back'],
  ['try-over', 'the try of a board file is over'],
  ['damaged', 'the stored board file is damaged, so it went back'],
  ['newer', 'the stored board file is from newer tools, so it went back'],
]);

/** By kind and state, or else by kind. An event that is not here is shown by its state. */
const WORDINGS = new Map<string, Wording>([
  ['boot', 'the firmware started'],
  ['board applied', (event) => `a board file was applied: ${filesOf(event)}`],
  ['board trying', (event) => `a board file is being tried: ${filesOf(event)}`],
  ['board flashed', (event) => `an image was flashed with another board file: ${filesOf(event)}`],
  [
    'board',
    (event) => `${DROPS.get(event.reason ?? '') ?? 'the file was dropped'}: ${filesOf(event)}`,
  ],
  ['clock', ({ epochMs }) => `a host gave the time as ${date(epochMs)} UTC`],
  ['app restarted', 'the app starts again'],
  ['app overrun', 'a call into the app was ended'],
  ['app refused', "a command of the app's was refused"],
  ['app stopped', 'the app is stopped'],
  ['app started', 'the app was started'],
  ['app dropped', 'the app was too fast, and these were dropped'],
  ['task', 'threw, and will be restarted'],
  ['flash worn-out', 'the flash no longer erases, so the journal ends when its pages are full'],
  ['repeats', 'other events were counted together'],
  ['log full', fullLog],
  ['log erased', 'its fault log was erased, with every record in the journal'],
  ['log not-erased', 'its fault log did not erase'],
  ['log replaced', 'its fault log was erased or replaced by someone else'],

  ['alarm under', (event) => pastLimit('under', event.limit, unitOf(event))],
  ['alarm over', (event) => pastLimit('over', event.limit, unitOf(event))],
  ['warning', 'past its warning level'],
  ['clear ok', 'back within its limits'],
  ['clear off', 'no longer at fault, since it is meant to be off'],
  ['unreadable', 'has no reading'],
  ['readable', 'has a reading again'],
  ['comparator mismatch', 'the comparators disagree with the ADC'],
  ['comparator ok', 'the comparators agree with the ADC again'],
  ['trim stuck', 'does not follow its setpoint'],
  ['trim out-of-range', 'its setpoint is out of range'],
  ['trim ok', 'follows its setpoint again'],
  ['calibration set', (event) => `calibrated, by ${correctionOf(event)}`],
  ['calibration off', 'its calibration was dropped'],
  ...[...CALIBRATION_STATES].map(([state, text]) => [`calibration ${state}`, text] as const),
  ['range', "its limit is past the ADC's range"],

  ['bus software', 'no chip answered the I2C controller, so the bus now runs in software'],
  ['chip not-fitted', 'is no longer fitted'],
  ['chip bus-taken', 'cannot be read while another master keeps the bus'],
  ['trips conflict', 'a comparator was left alone, since its new trip point would flip it'],
  ['gpio1 high', 'write-protect is open outside the guard'],
  ['gpio1 low', 'write-protect is closed again'],
  ['drift', 'someone else changed a register'],
  ['vid done', 'moved'],
  ['vid failed', 'the move failed'],
  ['vid restored', 'went back to its earlier setpoint'],
  ['vid confirmed', 'runs at the setpoint that it was given while off'],
  ['vid lost', 'lost its setpoint with the supply'],

  ['input active', (event) => `became ${signalState(event)}`],
  ['input inactive', (event) => `became ${signalState(event)}`],
  ['input unknown', 'cannot be read'],
  ['power paused', (event) => `paused after ${stepOf(event)}`],
  ['step up', (event) => `${stepOf(event)} is up`],
  ['step down', (event) => `${stepOf(event)} is down`],
  ['action power-down', ({ domain }) => `powering ${domain ?? 'the board'} down`],
  ['action output', 'switching its output'],
  ['action vid', 'falling back to a safe voltage'],
  ['action failed', 'its action failed'],
  ['release', 'its warning is over, and its action has ended'],
  ['retry', 'trying again'],
  ['latch', 'latched'],
  ['interlock', 'the interlock refused a write, which is a fault of the firmware'],
  ['saved unmatched', 'saved state does not fit the board file'],
  ['saved damaged', 'saved state is damaged'],
  ['unlatch', 'the latch was cleared'],
  ['forgiven', 'has run well for long enough to get its retries back'],
]);

/** Why a `power` event says `failed`, for one that brings no message. */
const POWER_FAILURES = new Map([
  ['step-failed', 'a step did not come up in time'],
  ['output-lost', 'an enable dropped while it was meant to be on'],
  ['still-on', 'an enable could not be switched off'],
  ['still-charged', 'a rail did not discharge in time'],
  ['unfinished', 'too many starts in a row were cut short'],
]);

/** A folded entry stands for several repeats, and marks no moment of its own. */
export const isFolded = (event: EventLine): boolean => event.count !== undefined;

function timing(event: EventLine): string | undefined {
  if (event.tookMs === undefined) return undefined;
  const took = duration(event.tookMs);
  if (event.switchedMs !== undefined)
    return `switched at ${uptime(event.switchedMs)}, took ${took}`;
  if (event.kind === 'action') return `${took} after the last good sample`;
  return event.kind === 'power' && event.step ? `${stepOf(event)} took ${took}` : `took ${took}`;
}

function folding(event: EventLine): string[] {
  const { count, firstMs, lastMs } = event;
  if (count === undefined) return [];
  return [
    plural(count, 'repeat'),
    firstMs === undefined ? '' : `first at ${uptime(firstMs)}`,
    lastMs === undefined ? '' : `last at ${uptime(lastMs)}`,
    measurement(event) && `worst ${measurement(event)}`,
  ];
}

/** What the event is about. */
export const eventSubject = ({ name, domain }: EventLine): string | undefined => name ?? domain;

/** What happened, without the event's kind, subject or value. */
export function eventDetail(event: EventLine): string {
  const { kind, name, state, reason, domain } = event;
  const wording = WORDINGS.get(`${kind} ${state}`) ?? WORDINGS.get(kind) ?? state;
  const what = typeof wording === 'function' ? wording(event) : wording;
  const why = event.message ?? (kind === 'power' ? POWER_FAILURES.get(reason ?? '') : undefined);
  const notes = [
    name !== undefined && domain !== undefined && kind !== 'action' && `domain ${domain}`,
    reason,
    timing(event),
    ...folding(event),
    event.printedAs !== undefined && `first printed as ${event.printedAs}`,
    event.stored === false && 'not stored in flash',
  ].filter(Boolean);
  const text = [what, why].filter(Boolean).join(', ');
  return notes.length > 0 ? `${text} (${notes.join(', ')})`.trim() : text;
}

/** `core at 0.884 V: below its limit of 0.950 V`. */
export function eventSentence(event: EventLine): string {
  const value = isFolded(event) ? '' : measurement(event);
  const subject = [eventSubject(event), value].filter(Boolean).join(' at ');
  return [subject, eventDetail(event)].filter(Boolean).join(': ');
}

export const latchSentence = ({ name, action, domain }: LatchLine): string =>
  `${name} latched: ${action}${domain === undefined ? '' : ` of ${domain}`}`;

/** What to know of a record beside its bytes, in brackets after a space; or nothing. */
export function recordNotes({ count, foundAtStart, maybeDuplicate }: RecordLine): string {
  const notes = [
    count !== undefined && `${count} times in a row`,
    foundAtStart && 'older than this start',
    maybeDuplicate && 'perhaps a duplicate',
  ].filter(Boolean);
  return notes.length > 0 ? ` (${notes.join(', ')})` : '';
}

export const recordSentence = (record: RecordLine): string =>
  `${record.chip} stored a fault record${recordNotes(record)}`;

export const lineSentence = (line: EventLine | RecordLine): string =>
  line.type === 'event' ? eventSentence(line) : recordSentence(line);

export const RECORD_CAVEAT =
  'Verdicts use the comparators as they are set now. The data sheet gives two orders for the ' +
  'IMON1 and HIMON bits; these follow Table 14.';

/** The heading for channels whose one stored sample may be from before the fault. */
export const UNPROVEN = 'last seen unchanged, perhaps before the fault began';

/** `Power is paused after step 2`, or `main is off (held off: asic has no reading)`. */
export function powerSentence(
  { state = 'unknown', step, reason }: Pick<Outcome, 'state' | 'step' | 'reason'>,
  domain = 'Power',
): string {
  const where = state === 'paused' && step !== undefined ? ` after step ${step}` : '';
  return `${domain} is ${state}${where}${reason ? ` (${reason})` : ''}`;
}

export const INTERRUPTED = 'with samples missing';
