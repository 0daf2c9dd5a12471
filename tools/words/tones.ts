/** How grave a state or an event is. A terminal, the dashboard and the report colour by this. */
import type { EventLine, RecordLine } from '../../firmware/protocol/lines.js';

export type Tone = 'ok' | 'warning' | 'fault' | 'unknown' | 'note';

const STATES: [Tone, string[]][] = [
  ['ok', ['ok', 'pass', 'ready', 'on']],
  ['warning', ['warning', 'warn', 'paused']],
  ['fault', ['under', 'over', 'fail']],
  ['note', ['active', 'starting', 'stopping']],
];

const KINDS: [Tone, string[]][] = [
  ['fault', ['alarm', 'action', 'latch', 'task']],
  ['warning', ['warning', 'unreadable', 'range', 'drift', 'retry', 'trips', 'bus']],
  ['ok', ['clear', 'readable', 'release', 'unlatch', 'forgiven']],
];

/** Kinds that report a check both when it fails and when it passes again. */
const CHECKS = ['chip', 'comparator', 'trim', 'gpio1'];
const PASSING = ['ok', 'ready', 'low'];

export const toneOfState = (state: string | undefined): Tone =>
  STATES.find(([, states]) => states.includes(state ?? ''))?.[0] ?? 'unknown';

/** The state of a chip, or the reason of a channel, input or output, that a `fitted` input leaves out. */
export const NOT_FITTED = 'not-fitted';

/** An empty slot is shown as a rail that is off is. */
export const toneOfChip = (state: string): Tone =>
  state === 'ready' ? 'ok' : state === NOT_FITTED ? 'unknown' : 'fault';

/** An `onWarning` that has been carried out. */
export const isWarningAction = ({ kind, reason }: EventLine): boolean =>
  kind === 'action' && reason === 'warning';

export function toneOfLine(line: EventLine | RecordLine): Tone {
  if (line.type === 'record' || line.state === 'failed') return 'fault';
  if (isWarningAction(line)) return 'warning';
  if (line.kind === 'chip' && line.state === NOT_FITTED) return 'note';
  if (CHECKS.includes(line.kind)) return PASSING.includes(line.state ?? '') ? 'ok' : 'warning';
  if (line.kind === 'app' && line.state && line.state !== 'started') return 'warning';
  if (line.kind === 'board' && line.state === 'dropped' && line.reason !== 'try-over')
    return 'warning';
  if (line.kind === 'log' && line.state !== 'erased') return 'warning';
  if (line.kind === 'vid' && line.state === 'lost') return 'warning';
  if (line.kind === 'calibration' && line.state !== 'set' && line.state !== 'off') return 'warning';
  if (line.kind === 'input' && line.state === 'unknown') return 'warning';
  return KINDS.find(([, kinds]) => kinds.includes(line.kind))?.[0] ?? 'note';
}
