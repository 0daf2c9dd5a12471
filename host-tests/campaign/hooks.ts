/** What a check is told, and how it fails. */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { BusStatus } from '../../hal/hal.js';
import type { BusFault, Chip, ConsoleLine } from '../../hal/sim/index.js';

export interface Command {
  words: string[];
  /** When it reached the firmware. A typed line takes its time on the cable. */
  typedUs: number;
  rows: ConsoleLine[];
  deed: Deed;
  /** The app ran it, so it has no rows. */
  byApp?: boolean;
  /** Left out while it runs, and for good if the ESP32 or the app went down first. */
  done?: ConsoleLine;
}

/** A line of a `sim` script, or else plain words with `told` set. */
export interface Deed {
  atUs: number;
  text: string;
  told?: boolean;
  /** When a command had its answer. */
  doneUs?: number;
}

/** One of the firmware's transfers, as it ended. */
export interface Exchange {
  chip: Chip;
  bytes: Uint8Array;
  into?: Uint8Array;
  status: BusStatus;
  fault?: BusFault;
}

/** One invariant. Its hooks call `rig.fail`. */
export interface Check {
  /** After each wake-up of the firmware, and after one that a power cut ended. */
  step?(): void;
  /** The same, every 5 ms, and after any change. */
  tick?(): void;
  transfer?(exchange: Exchange): void;
  /** An event as it is first printed, with the time at which it happened. */
  event?(line: ConsoleLine, atUs: number): void;
  typed?(command: Command): void;
  row?(command: Command, line: ConsoleLine): void;
  /** The command has its `done`, or never will. */
  ended?(command: Command): void;
  /** The firmware is about to start, and will be given this reset reason. */
  booting?(reason: string): void;
  /** After `booting`: it has chosen the other board file than before; and it starts on these tables. */
  reflashed?(): void;
  launching?(tables: Tables): void;
  /** The firmware asks for a restart. */
  restarting?(): void;
  /** An entry of the journal is unreadable from now on, and with it the event of this `seq`. */
  damaged?(seq: number): void;
  /** The ESP32 has gone down. */
  down?(): void;
  /** A chip has been reset, by itself or with the board's power. */
  reset?(chip: Chip): void;
  /** The whole board has lost its power. */
  blackout?(): void;
  /** The firmware is about to erase the flash page at this offset. */
  erasingPage?(offset: number): void;
  /** The firmware may take this boot for a loss of supply, or has surely done so. */
  forgetting?(surely: boolean): void;
  /** A deadline of this check is open, so the board is not yet at rest. */
  waiting?(): boolean;
  /** What is not yet as it must be once the faults have stopped. */
  unsettled?(): string | undefined;
}

/** A reset that a loss of supply can give, and in which the ESP32's pins float. */
export const isCold = (reason: string): boolean => reason === 'power-on' || reason === 'brown-out';

export class Violation extends Error {
  constructor(
    readonly check: string,
    atUs: number,
    message: string,
  ) {
    super(`${check} at ${(atUs / 1000).toFixed(3)} ms: ${message}`);
  }
}

/** What ended a run: a check, or else a mistake in the campaign, with its stack. */
export const explain = (error: unknown): string =>
  error instanceof Violation ? error.message : `${(error as Error).stack}`;
