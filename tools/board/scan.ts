/** The order of a sweep, and whether the buses can do one in each period. */
import { formatQuantity } from '../asc/quantity.js';
import type { BoardFile } from './file.js';
import type { Wiring } from './wiring.js';

export interface Timing {
  periodUs: number;
  sweepUs: number;
  /** As `BoardBus.load`, by bus. */
  loads: number[];
}

/** Select (38), then a burst with the multiplexer read back (66). */
const READING_BITS = 104;
/** Temperatures, comparators, status and drift checks, for one chip. */
const HOUSEKEEPING_BITS_PER_SECOND = 3700;
/** tCONVERT. It is waited out when no other chip's transfer can fill it. */
const CONVERSION_US = 200;

const DEFAULT_PERIOD_US = 10_000;
/** Leaves room for commands, fault logs and the FPGA's own traffic. */
const COMFORTABLE_LOAD = 0.9;

/**
 * Takes each channel's chip, and gives channel indexes. The channels are dealt, busiest chip
 * first, into as many rounds as that chip has channels. No chip is then twice in a round, so two
 * neighbours share a chip only where one chip has more than half of them.
 */
export function scanOrder(chipOf: number[]): number[] {
  const byChip = [...new Set(chipOf)]
    .map((chip) => [...chipOf.keys()].filter((channel) => chipOf[channel] === chip))
    .sort((a, b) => b.length - a.length);
  const rounds = (byChip[0] ?? []).map((): number[] => []);
  byChip.flat().forEach((channel, n) => rounds[n % rounds.length].push(channel));
  return rounds.flat();
}

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const showUs = (us: number): string => formatQuantity(Math.ceil(us / 100) / 10, 'ms');

/** `sweep` is the chip of each reading in turn. The two buses never work at the same time. */
export function planTiming(
  file: BoardFile,
  sweep: number[],
  { buses, chips, report }: Wiring,
): Timing {
  const busOf = (chip: number): number => chips.entries[chip]?.bus ?? 0;
  const readingUs = buses.map(
    ({ hz }, bus) => (sweep.filter((chip) => busOf(chip) === bus).length * READING_BITS * 1e6) / hz,
  );
  const housekeeping = buses.map(
    ({ hz }, bus) =>
      (chips.entries.filter((chip) => chip.bus === bus).length * HOUSEKEEPING_BITS_PER_SECOND) / hz,
  );
  const faster = buses.some(({ hz }) => hz < 400_000)
    ? 'raise the bus speed'
    : 'read fewer channels';
  const free = 1 - sum(housekeeping);
  if (free <= 0) {
    const cause = `at this speed, the routine checks of ${chips.entries.length} chips leave no time for readings`;
    report.error(file.at('buses'), cause, 'Raise the bus speed.');
    return { periodUs: 0, sweepUs: 0, loads: housekeeping };
  }
  const waits = sweep.filter((chip, n) => chip === sweep.at(n - 1)).length;
  const busyUs = sum(readingUs) + waits * CONVERSION_US;
  const sweepUs = Math.ceil(busyUs / free);
  const comfortableUs = sweepUs / COMFORTABLE_LOAD;
  const periodUs =
    file.period === undefined
      ? Math.max(1, Math.ceil(comfortableUs / DEFAULT_PERIOD_US)) * DEFAULT_PERIOD_US
      : Math.ceil(file.period * 1000 - 1e-6) + 0;
  const need = `a sweep of ${sweep.length} readings takes ${showUs(sweepUs)} of bus time`;
  const remedy = `Use ${showUs(comfortableUs)} or more, or 0 ms for back to back, or ${faster}.`;
  if (periodUs > 0 && periodUs < sweepUs) {
    report.error(
      file.at('period'),
      `the bus cannot meet ${formatQuantity(periodUs / 1000, 'ms')}: ${need}`,
      remedy,
    );
  } else if (periodUs > 0 && periodUs < comfortableUs) {
    report.warn(file.at('period'), `${need}, which leaves little for anything else`, remedy);
  }
  const cycleUs = Math.max(periodUs, sweepUs, 1);
  const loads = buses.map((_, bus) =>
    Number((readingUs[bus] / cycleUs + housekeeping[bus]).toFixed(3)),
  );
  return { periodUs, sweepUs, loads };
}
