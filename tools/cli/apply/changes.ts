/** What a new board file would change, in the user's terms and beside what the unit reads now. */
import type { ChannelLine, OutputLine, ReadingLine } from '../../../firmware/protocol/lines.js';
import type { ChannelTable } from '../../../firmware/protocol/tables.js';
import { signed, unitOf } from '../../../firmware/monitor/scale.js';
import type { ApplyOptions } from '../../board/apply-lines.js';
import type { Board } from '../../board/board.js';
import { SECTIONS, differences, type Difference } from '../../board/difference.js';
import { UNITS, isOutside, listed, measurement, signOf } from '../../words/values.js';

/** In the order of the bits of `ChannelTable.relative`. */
const LIMITS = ['under', 'warnUnder', 'warnOver', 'over'] as const;
const RELATIVE_PARTS = 10_000;
const CHANNEL_SECTIONS = ['rails', 'currents', 'temperatures', 'spreads'];

/** What the unit has said of itself. */
export interface Present {
  text?: string;
  channels: ChannelLine[];
  readings: ReadingLine[];
  outputs: OutputLine[];
  /** The channels that have a correction. */
  calibrated: string[];
}

export interface Change {
  /** The part, and which of its keys. */
  subject: string;
  before?: string;
  after?: string;
  text: string;
}

const named = <Part extends { name: string }>(parts: Part[], name: string): Part | undefined =>
  parts.find((part) => part.name === name);

function change(subject: string, before?: string, after?: string, note = ''): Change {
  const text = `${subject}: ${before ?? 'none'} → ${after ?? 'none'}${note && `; ${note}`}`;
  return { subject, before, after, text };
}

/** A limit that follows the setpoint is given at the one which the rail would have. */
function limitOf(table: ChannelTable, at: number, reading?: ReadingLine): number | undefined {
  const limit = table[LIMITS[at]];
  if (limit === undefined || !table.trim || !((table.relative ?? 0) & (1 << at)))
    return signed(table, limit);
  const { minMillivolts, maxMillivolts } = table.trim;
  const setpoint = reading?.setpoint ?? table.nominal!;
  const inRange = Math.min(Math.max(setpoint, minMillivolts), maxMillivolts);
  return Math.round((inRange * limit) / RELATIVE_PARTS);
}

function limitChanges(table: ChannelTable, { channels, readings }: Present): Change[] {
  const channel = named(channels, table.name);
  if (channel?.unit !== unitOf(table)) return [];
  const reading = named(readings, table.name);
  const value = reading?.[channel.unit] ?? undefined;
  const amount = (limit?: number): string | undefined =>
    limit === undefined ? limit : `${limit / 1000} ${UNITS[channel.unit].symbol}`;
  return LIMITS.flatMap((key, at) => {
    const limit = limitOf(table, at, reading);
    if (limit === channel[key]) return [];
    const side = at < 2 ? 'under' : 'over';
    const isJudged = value !== undefined && !(side === 'under' && reading?.state === 'off');
    const isPast = isJudged && isOutside(value, { [side]: limit }, signOf(channel));
    const shown = reading && measurement(reading);
    const note = shown
      ? `it reads ${shown}${isPast ? ', which is past that' : ''}`
      : 'it has no reading';
    return change(`${table.name} ${key}`, amount(channel[key]), amount(limit), note);
  });
}

function worded({ path, before, after }: Difference, { outputs }: Present): Change {
  const [section, name, ...keys] = path;
  const kind = SECTIONS.get(section);
  if (!kind || keys.length > 0 || (before !== undefined && after !== undefined))
    return change((kind ? path.slice(1) : path).join(' '), before, after);
  const subject = `${kind} ${name}`;
  if (before === undefined) return { subject, after, text: `${subject} is new: ${after}` };
  const isOn = kind === 'output' && named(outputs, name)?.state === 'on';
  return { subject, before, text: `${subject} is removed${isOn ? '; it is on' : ''}` };
}

/** The limits come first, as they work out. Without the unit's text, they are all that can be compared. */
export function changesOf(present: Present, board: Board, text: string): Change[] {
  const limits = board.tables.channels.flatMap((table) => limitChanges(table, present));
  const isTold = ({ path: [section, ...rest] }: Difference): boolean =>
    CHANNEL_SECTIONS.includes(section) && limits.some(({ subject }) => subject === rest.join(' '));
  const others = present.text === undefined ? [] : differences(present.text, text);
  return [
    ...limits,
    ...others.filter((each) => !isTold(each)).map((each) => worded(each, present)),
  ];
}

/** What the unit's own checks cannot cover. */
export function risksOf(
  present: Present,
  board: Board,
  changes: Change[],
  { try: isTrial }: ApplyOptions,
): string[] {
  const isRead = (part: { chip: string; input: string }): boolean =>
    present.channels.some(({ chip, input }) => chip === part.chip && input === part.input);
  const acts = ({ name }: { name: string }): unknown => {
    const { onFault, onUnreadable, onWarning } = named(board.tables.channels, name)!;
    return (
      onFault ?? onUnreadable ?? onWarning ?? board.domains.some(({ supply }) => supply === name)
    );
  };
  const isRunning = present.outputs.some(({ state }) => state === 'on');
  const unseen = [...board.rails, ...board.currents, ...board.temperatures]
    .filter((part) => isRunning && acts(part) && !isRead(part))
    .map(({ name }) => name);
  const added = board.outputs
    .filter(({ chip, name }) => isTrial && chip && !named(present.outputs, name))
    .map(({ name }) => name);
  const rescaled = present.calibrated.filter((name) =>
    changes.some(({ subject }) => {
      const [part, key] = subject.split(' ');
      return part === name && ['divider', 'scale', 'shunt'].includes(key);
    }),
  );
  return [
    rescaled.length > 0 &&
      `the calibration of ${listed(rescaled)} stays, on top of the new scale. Calibrate again.`,
    unseen.length > 0 &&
      `the unit does not read ${listed(unseen)} now, so it cannot tell whether an action would follow at once.`,
    added.length > 0 &&
      `if a restart ends the try, nothing can switch off ${listed(added)}, which only this file has.`,
  ].filter((risk) => risk !== false);
}
