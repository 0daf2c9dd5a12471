/**
 * The route of a sweep: which channel is read when. firmware/monitor/route.ts has the words. A board
 * whose channels all share its period has one frame. Otherwise the frames come at the shortest
 * period, each with the channels that are due at its front, and a slice of the others after them.
 */
import type { BusTable } from '../../firmware/protocol/tables.js';
import { READ_BITS, SELECT_BITS } from '../../firmware/protocol/timing.js';

/** A rail or a current. */
export interface Reading {
  channel: number;
  chip: number;
  bus: BusTable;
  /** Its own period, if that is shorter than the board's. */
  periodUs?: number;
}

/** Past this many frames, the slow channels are read more often than they need be. */
export const MOST_FRAMES = 64;
/** tCONVERT. It is waited out when no other chip's transfer can fill it. */
export const CONVERSION_US = 200;

/** What a transfer costs beyond the wire. */
export type Overhead = (bus: BusTable) => number;
export const WIRE_ALONE: Overhead = () => 0;
export const AS_PLANNED: Overhead = (bus) => bus.overheadUs ?? 0;

export function readingUs({ bus }: Reading, overhead: Overhead): number {
  return ((SELECT_BITS + READ_BITS) * 1e6) / bus.hz + 2 * overhead(bus);
}

/** Bus time for a frame that is repeated, with each wait between two readings of one chip. */
export function frameUs(frame: Reading[], overhead: Overhead): number {
  const waits = frame.filter((each, n) => each.chip === frame.at(n - 1)!.chip).length;
  return frame.reduce((us, each) => us + readingUs(each, overhead), waits * CONVERSION_US);
}

/**
 * The readings are dealt, busiest chip first, into as many rounds as that chip has channels. No chip
 * is then twice in a round, so two neighbours share a chip only where one has more than half of them.
 */
export function interleave(readings: Reading[]): Reading[] {
  const byChip = [...new Set(readings.map(({ chip }) => chip))]
    .map((chip) => readings.filter((each) => each.chip === chip))
    .sort((a, b) => b.length - a.length);
  const rounds = (byChip[0] ?? []).map((): Reading[] => []);
  byChip.flat().forEach((each, n) => rounds[n % rounds.length].push(each));
  return rounds.flat();
}

/** So many frames, `periodUs` apart. */
export function dealFrames(readings: Reading[], count: number, periodUs: number): Reading[][] {
  const slow = interleave(readings.filter((each) => !each.periodUs));
  const edge = (frame: number): number => Math.ceil((frame * slow.length) / count);
  return Array.from({ length: count }, (_, frame) => [
    ...interleave(
      readings.filter(
        (each) => each.periodUs && frame % Math.floor(each.periodUs / periodUs) === 0,
      ),
    ),
    ...slow.slice(edge(frame), edge(frame + 1)),
  ]);
}

/** `Tables.scanMarks`, for steps of at most `stepUs`. */
export function marksOf(frames: Reading[][], stepUs: number): string {
  let spentUs = 0;
  const markOf = (each: Reading, n: number, frame: Reading[]): string => {
    const costUs = readingUs(each, AS_PLANNED);
    const within = spentUs + costUs <= stepUs ? '.' : 's';
    const mark = n === 0 ? 'f' : each.chip === frame[n - 1].chip ? 'p' : within;
    spentUs = mark === '.' ? spentUs + costUs : costUs;
    return mark;
  };
  return frames.flatMap((frame) => frame.map(markOf)).join('');
}
