/** How long the firmware's routine work may take on a board, from its file's buses and channels. */
import type { Spec } from '../spec.js';

/** A reading, and a chip's routine checks each second: bit times and transfers, rounded up. */
const READING = { bits: 110, transfers: 2 };
const HOUSEKEEPING = { bits: 5000, transfers: 110 };
const TRANSFER = { bits: 50, transfers: 1 };
const CONVERSION_US = 200;
/** One period to come round to a channel, three samples, and the writes that follow. */
const LOOK_CYCLES = 4;
const LOOK_TRANSFERS = 40;
const WAKE_UP_TRANSFERS = 10;
/** A chip's bring-up, twice over, since the scan goes on meanwhile. */
const BRING_UP_TRANSFERS = 160;
const DEFAULT_PERIOD_STEP_US = 10_000;

/** Within this the firmware sees that a chip was reset, or that an output changed: three polls. */
export const NOTICED_US = 150_000;
/** A reading that is older than this and three periods is stale. */
export const STALE_US = 1_000_000;
/** The longest from the last fault of a chip or its bus until the chip is in service again. */
export const REVIVAL_US = 2_500_000;
/** A temperature is read every 200 ms, and a chip makes a new one every 43 ms. */
export const SENSOR_US = 500_000;
/** For each write of a move: the loop's update, a few times over, and the samples that see it. */
export const STRIDE_US = 100_000;

type Bus = Spec['buses'][number];
const costUs = ({ bits, transfers }: typeof READING, { hz, overheadUs }: Bus): number =>
  (bits * 1e6) / hz + transfers * overheadUs;

/** One reading of each of so many voltages, currents and inputs, all on this bus. */
export function sweepUs(readings: number, chips: number, bus: Bus): number {
  const free = 1 - (chips * costUs(HOUSEKEEPING, bus)) / 1e6;
  return (readings * (costUs(READING, bus) + CONVERSION_US)) / free;
}

export type Pace = ReturnType<typeof paceOf>;

export function paceOf(spec: Spec, chips: number, timerStepUs = 0) {
  const { buses, channels, inputs, periodUs } = spec;
  const readings = channels.filter(({ input }) => !/^TMON/.test(input)).length + inputs.length;
  const fastestUs = Math.max(...buses.map((bus) => sweepUs(readings, chips, bus)));
  const usualUs = Math.ceil(fastestUs / DEFAULT_PERIOD_STEP_US) * DEFAULT_PERIOD_STEP_US;
  const cycleUs = Math.max(periodUs ?? usualUs, fastestUs + 2 * timerStepUs * readings);
  const transferUs = Math.max(...buses.map((bus) => costUs(TRANSFER, bus))) + timerStepUs / 2;
  return {
    /** The longest time between two samples of a voltage or current. */
    cycleUs,
    /** One transfer on the slowest bus, and the wake-up that it takes. */
    transferUs,
    /** Within this the firmware has seen any voltage, current or input, and acted on it. */
    lookUs: LOOK_CYCLES * cycleUs + LOOK_TRANSFERS * transferUs,
    /** A wait may be timed from the start of the wake-up that began it, and so end this early. */
    earlyUs: WAKE_UP_TRANSFERS * transferUs,
    /** No reading is older than this. */
    staleUs: STALE_US + 3 * cycleUs,
    /** From a boot or a chip reset until every chip is in service. */
    startUs: NOTICED_US + chips * BRING_UP_TRANSFERS * transferUs,
  };
}
