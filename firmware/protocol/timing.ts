/** The firmware's promises about time. The host works out each reaction time from these. */

/** While the scan has work, it gets this many times as much time as all other tasks together. */
export const SCAN_SHARE = 2;
/** The most time that the other tasks can save up of their share. One step may go past it. */
export const BACKGROUND_CREDIT_US = 300;
/** No background step starts this long before an urgent one is due. */
export const URGENT_CLEARANCE_US = 3500;

/**
 * How long a step of the journal may go on with further entries. Other tasks' steps grow as the bus gets
 * slower, so one entry a turn would leave the journal almost no time there. It is 0 from 400 kHz up.
 */
export function journalTurnUs(buses: { hz: number }[]): number {
  return buses.reduce((us, bus) => Math.max(us, 1e9 / bus.hz - 2500), 0);
}

/** Samples in a row that make a change real. */
export const CONFIRMATIONS = 3;
/** The longest period of the scan while something waits for readings. */
export const FAST_PERIOD_US = 2000;
/** Each chip's poll. In that time it can record three faults, and four rows are kept free. */
export const POLL_US = 50_000;
/** Temperatures are read at one poll in this many. */
export const TEMPERATURE_TURNS = 4;
export const PIN_SAMPLE_US = 1000;

/** Bit times to select an input, and to read it in a burst with the multiplexer. */
export const SELECT_BITS = 38;
export const READ_BITS = 66;
