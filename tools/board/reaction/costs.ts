/** What each piece of the firmware's work costs, counted in bit times and transfers. */
import { APP_STRETCH_US, APP_TRANSFER_BYTES } from '../../../firmware/protocol/app.js';
import type { BusTable, Tables } from '../../../firmware/protocol/tables.js';
import { BACKGROUND_CREDIT_US, journalTurnUs } from '../../../firmware/protocol/timing.js';
import { CONVERSION_US } from '../frames.js';
import type { Runtime } from './runtimes.js';

/** Transfers, and the bit times that they take together. */
export type Work = readonly [transfers: number, bits: number];

/** A write of so many bytes after the address, and a read after it. */
export const writes = (bytes: number, times = 1): Work => [times, times * (9 * (bytes + 1) + 2)];
export const reads = (sent: number, bytes: number, times = 1): Work => [
  times,
  times * (9 * (sent + bytes + 2) + 3),
];

export function together(...works: Work[]): Work {
  return works.reduce(([transfers, bits], each) => [transfers + each[0], bits + each[1]], [0, 0]);
}

export const SELECT = writes(3);
export const BURST = reads(2, 3);
export const PRESENCE = reads(2, 2);
/** What follows that look at a chip which has shown a possible sign of a reset, as a new fault record can. */
export const SECOND_LOOK = together(reads(2, 1, 6), reads(2, 2, 3));
/** A byte of the monitor record, and the usual one selected again. */
export const MONITOR_BYTE = together(writes(3, 2), reads(2, 2));
const AGREED_STATUS = reads(1, 2, 3);
const PROGRAMMING_AND_BACK = together(
  AGREED_STATUS,
  writes(3),
  AGREED_STATUS,
  writes(1),
  AGREED_STATUS,
);

/** The longest step of each task but the scan, apart from those that depend on the board. */
const LONG_STEPS: Work[] = [
  // A whole fault log, with one more row and the erase or the re-arming.
  together(reads(1, 2), reads(2, 1, 5), reads(2, 56, 2), reads(2, 7)),
  // A block of the configuration EEPROM that has to be read in programming mode.
  together(reads(2, 25, 3), reads(1, 1), AGREED_STATUS, PROGRAMMING_AND_BACK),
  // A blank row of the user tags.
  together(reads(2, 7, 2), reads(1, 1), AGREED_STATUS, AGREED_STATUS, PROGRAMMING_AND_BACK),
  // A poll with every routine check at once, and a temperature that is confirmed.
  together(
    reads(1, 2),
    PRESENCE,
    PRESENCE,
    reads(2, 8, 2),
    MONITOR_BYTE,
    MONITOR_BYTE,
    MONITOR_BYTE,
    reads(2, 25),
  ),
];
/** A journal entry of 600 bytes, written and read back. */
const FLASH_WRITE_US = 1800;
/** The looks at the clock that end a call. */
const LOOKS_US = 200;

export class Costs {
  /** The longest step that can be in the scan's way. */
  readonly blockUs: number;
  /** The same without the app's. */
  readonly ownBlockUs: number;

  constructor(
    readonly tables: Tables,
    readonly runtime: Runtime,
  ) {
    const outputChips = new Set(tables.outputs?.flatMap(({ chip }) => chip ?? []));
    const candidates = tables.chips.flatMap((_, chip) => [
      ...LONG_STEPS.map((work) => this.on(chip, work)),
      // The load of a trip window, which is the longest guarded write, or `doctor`'s test of the pin.
      this.guardUs(chip) + this.on(chip, together(MONITOR_BYTE, MONITOR_BYTE, writes(1, 2))),
    ]);
    // Protection looks at every chip's outputs, and may switch some on each.
    const controlUs = [...outputChips].reduce(
      (us, chip) => us + this.on(chip, together(reads(2, 1, 3), PRESENCE, writes(3))),
      0,
    );
    this.ownBlockUs =
      Math.max(
        Math.max(journalTurnUs(tables.buses) + FLASH_WRITE_US, ...candidates) + runtime.computeUs,
        controlUs + runtime.decisionUs,
        runtime.longestStepUs,
      ) +
      2 * runtime.stepUs;
    this.blockUs = Math.max(this.ownBlockUs, this.appUs + 2 * runtime.stepUs);
  }

  /**
   * A call into the app, with a transfer that begins as its budget ends and then times out. The bus is
   * cleared, and the call's end is reported.
   */
  private get appUs(): number {
    const { tables, runtime } = this;
    if (!tables.app) return 0;
    const [, bits] = together(reads(APP_TRANSFER_BYTES, 0), writes(1));
    const transferUs = tables.buses.map(
      ({ hz, overheadUs = 0 }) =>
        (bits * 1e6) / hz + Math.max(runtime.transferUs, overheadUs) + APP_STRETCH_US,
    );
    return tables.app.budgetUs + Math.max(...transferUs) + runtime.computeUs + LOOKS_US;
  }

  /** All that the other tasks can take without the scan having earned it for them. */
  get unearnedUs(): number {
    return this.blockUs + BACKGROUND_CREDIT_US;
  }

  busOf(chip: number): BusTable {
    return this.tables.buses[this.tables.chips[chip].bus];
  }

  on(chip: number, [transfers, bits]: Work): number {
    const bus = this.busOf(chip);
    return (
      (bits * 1e6) / bus.hz + transfers * Math.max(this.runtime.transferUs, bus.overheadUs ?? 0)
    );
  }

  waitUs(us: number): number {
    const { timerUs, stepUs } = this.runtime;
    return Math.ceil(us / timerUs) * timerUs + stepUs;
  }

  /** One more sample of a channel, at once. */
  rereadUs(chip: number): number {
    const { sampleUs } = this.runtime;
    return this.on(chip, together(SELECT, BURST)) + this.waitUs(CONVERSION_US) + sampleUs;
  }

  /** The looks that come before write-protect is opened: at the chip, and at each one on its pin. */
  guardUs(chip: number): number {
    const pin = this.tables.chips[chip].writeProtectPin;
    const asked = this.tables.chips.flatMap((each, index) =>
      pin !== undefined && each.writeProtectPin === pin ? index : [],
    );
    return asked.reduce(
      (us, index) => us + this.on(index, reads(2, 1, 2)),
      this.on(chip, PRESENCE),
    );
  }
}
