/** What the host knows about each console command, and the shape of an answer. */
import type {
  ChannelLine,
  ChipLine,
  DoneLine,
  DroppedLine,
  EventLine,
  Line,
  RecordLine,
} from '../../firmware/protocol/lines.js';

export type Row = Exclude<Line, DoneLine | DroppedLine>;
export type Unasked = EventLine | RecordLine | DroppedLine;

export interface Reply {
  rows: Row[];
  done: DoneLine;
}

/** The answer to `info`. */
export interface DeviceInfo {
  board: string;
  version: string;
  fingerprint: string;
  /** Left out where the HAL has none. */
  unitId?: string;
  boot: number;
  /** At the time of asking. */
  uptimeMs: number;
  periodUs: number;
  /** The firmware is too old to check its serial line. */
  unchecked?: true;
  chips: ChipLine[];
  channels: ChannelLine[];
}

/** One moment by both clocks: the board's, and the host's in milliseconds since 1970. */
export interface Anchor {
  boot: number;
  uptimeMs: number;
  epochMs: number;
}

/** The firmware takes lines of 256 characters, and the id and the check need the rest. */
export const MAX_COMMAND_CHARS = 232;

export const UNCHECKED =
  'has an older firmware, so the line is unchecked: a bad cable can change a command or a value unnoticed. Flash it again';

/** How long a device may give no sign of a command. */
export const QUIET_MS = 5000;
/** Some of its checks take many steps, and on Espruino a step can wait a second for its turn. */
const QUIET_IN_DOCTOR_MS = 30_000;
/** How long a command may go without a row. A sequence or a move prints none until it ends. */
export const WORKING_MS = 120_000;

export function rowsOf<T extends Row['type']>(reply: Reply, type: T): Extract<Row, { type: T }>[] {
  return reply.rows.filter((row): row is Extract<Row, { type: T }> => row.type === type);
}

export const wordsOf = (command: string): string[] => command.trim().toLowerCase().split(/\s+/);

/** A command that is not known to be harmless counts as a change. */
export function onlyReads(command: string): boolean {
  const [name, ...rest] = wordsOf(command);
  if (name === 'power') return rest.length < 2 && !/^(on|off|step)$/.test(rest[0] ?? '');
  if (['output', 'app', 'calibrate'].includes(name)) return rest.length === 0;
  if (name === 'board') return true;
  if (name === 'apply') return rest[0] === 'plan';
  if (name === 'tag') return rest.length < 2 || rest[1] === 'read';
  return /^(status|info|input|faults|events|snapshots|config|volatile|doctor|stats|help)$/.test(
    name,
  );
}

/** `power [DOMAIN] off` and `output NAME off`, which overtake other commands. */
export const switchesOff = (command: string): boolean =>
  /^(power( \S+)?|output \S+) off$/.test(wordsOf(command).join(' '));

/** On an unchecked line, where rows are the only sign. */
export function quietLimitMs(command: string): number {
  if (wordsOf(command)[0] === 'doctor') return QUIET_IN_DOCTOR_MS;
  return onlyReads(command) ? QUIET_MS : WORKING_MS;
}

/** The type of line that a command lists from the journal, and that may also come unasked. */
export function listedType(command: string): 'event' | 'record' | undefined {
  const [name] = wordsOf(command);
  return name === 'events' ? 'event' : name === 'faults' ? 'record' : undefined;
}

/**
 * An Espruino image of an earlier release takes `//repl` anywhere in a line. Under Espruino 2v29
 * it also takes any piece of input that ends with a slash. No command or name has one.
 */
export const mayStopEspruino = (text: string): boolean => text.includes('/');
export const NO_SLASH = 'may not hold "/", which can stop an Espruino board';

/** Nothing if the text is one command that the firmware will see as it is. */
export function whyNotSendable(command: string): string | undefined {
  if (command.trim() === '') return 'The command is empty.';
  if (command.length > MAX_COMMAND_CHARS) {
    return `A command holds at most ${MAX_COMMAND_CHARS} characters.`;
  }
  if (/[^\t -~]/.test(command)) return 'A command is one line of printable ASCII.';
  return mayStopEspruino(command) ? `A command ${NO_SLASH}.` : undefined;
}

export function checkCommand(command: string): void {
  const problem = whyNotSendable(command);
  if (problem) throw new Error(problem);
}

/** An entry written during a listing comes twice, first unasked and then in its place. */
export function mergeBySeq<T extends { seq: number }>(lines: T[]): T[] {
  const bySeq = new Map(lines.map((line) => [line.seq, line]));
  return [...bySeq.values()].sort((a, b) => a.seq - b.seq);
}

export function toInfo(reply: Reply): DeviceInfo | undefined {
  const { product, board, version, fingerprint, boot, uptimeMs, periodUs } = reply.done;
  if (product !== 'railkeeper') return undefined;
  return {
    board: board ?? '',
    version: version ?? '',
    fingerprint: fingerprint ?? '',
    ...(reply.done.unitId && { unitId: reply.done.unitId }),
    boot: boot ?? 0,
    uptimeMs: uptimeMs ?? 0,
    periodUs: periodUs ?? 0,
    ...(reply.done.unchecked && { unchecked: true }),
    chips: rowsOf(reply, 'chip'),
    channels: rowsOf(reply, 'channel'),
  };
}
