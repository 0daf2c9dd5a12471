/** A chip as its two interfaces see it: the I2C port, and the FPGA's three-wire link. */
import type { Adc } from './adc.js';
import type { ChipContext } from './context.js';
import type { Memory } from './memory.js';
import type { Monitor } from './monitor.js';
import type { Pins } from './pins.js';
import type { Registers } from './registers.js';
import type { Tmon } from './tmon.js';
import type { Trim } from './trim.js';

export interface Blocks extends ChipContext {
  readonly registers: Registers;
  readonly monitors: Monitor[];
  readonly adc: Adc;
  readonly trim: Trim;
  readonly tmon: Tmon;
  readonly pins: Pins;
  readonly memory: Memory;

  readonly idCode: number;
  readonly configDone: boolean;
  readonly dualBootCrcError: boolean;
  readonly hiddenEepromByte: number;
  readonly answering: boolean;
  readonly holdsTags: boolean;
  readonly writable: boolean;
  readonly programming: boolean;
  readonly lostProgramming: boolean;
  readonly lostReadEnable: boolean;
  refreshed: boolean;
  monitorSelect: number;
  /** The measurement register that a READ_MEAS_CTRL with no address would read. */
  pointer: number;
  setProgramming(on: boolean): void;
  requestRead(on: boolean): void;
}
