/**
 * Everything that can be chosen when a simulation is made. docs/simulator.md and
 * docs/simulator-internals.md have the defaults.
 */
import type { Readings } from './readings.js';

export type Protection = 'none' | 'gpio1' | 'locked';

/** What may differ between chips. Given at the top level, it applies to all of them. */
export interface ModelOptions {
  readings?: Readings;
  /** The answer to READ_ID. */
  idCode?: number;
  /** Time to erase the fault log or the tags. The data sheet gives none. */
  eraseMs?: number;
  /** Under the reading `accessComesLater`: the time to grant access, and to re-arm. */
  accessMs?: number;
  /** Under the reading `eepromNeedsProgramming`: what user mode reads. */
  hiddenEepromByte?: 0x00 | 0xff;
  /** The status bits CFGARRAY_DONE and DUALBOOT_CRC_ERROR. */
  configDone?: boolean;
  dualBootCrcError?: boolean;
  /** HI_T is set in the EEPROM, so the FPGA chooses HIMON's trip point A and its gain. */
  himonFromFpga?: boolean;
  adcInSafeState?: boolean;
  /** The EEPROM already holds the bits that the board file names. */
  preprogrammed?: boolean;
  protection?: Protection;
}

export interface ChipOptions extends ModelOptions {
  memory?: 'faults' | 'tags';
  /** Bytes of the configuration EEPROM by address, put in last. */
  eeprom?: Record<number, number>;
  /** UES0 to UES7. */
  signature?: ArrayLike<number>;
  /** The chip starts in safe state, and stays there until `release()`. */
  safeState?: boolean;
  /** The chip does not answer until `reappear()`. */
  absent?: boolean;
  /** Whether the FPGA enables the trim loops of this chip's trimmed rails. */
  trimEnabled?: boolean;
}

export interface RailOptions {
  /** What the supply gives with no trim. */
  millivolts?: number;
  rampMs?: number;
  decayMs?: number;
  /** Millivolts at the rail for one millivolt at the TRIM pin. A DAC step is 2.5 mV. */
  trimGain?: number;
  /** The DAC codes at which the loop saturates, within -128 to 127. */
  dacRange?: [number, number];
  failsToStart?: boolean;
  /** The loop keeps stepping while the rail is forced or off, and so overshoots afterwards. */
  windsUp?: boolean;
  /** The output that switches it, in place of those of its step. */
  output?: string;
  /** The rail that feeds its regulator, and the voltage there below which that stops. */
  from?: string;
  dropoutMillivolts?: number;
}

export interface CurrentOptions {
  loadMilliamps?: number;
  /** The load draws only while this output is on, and this rail's supply runs. `false`: always. */
  output?: string | false;
  rail?: string | false;
}

export interface InputOptions {
  /** Its state when nothing is done to it. */
  active?: boolean;
  /** It is the power-good of this rail. */
  follows?: string;
}

export interface FlashOptions {
  pageBytes?: number;
  pageCount?: number;
  /** Initial contents from offset 0. The rest is erased. */
  image?: Uint8Array;
  eraseMs?: number;
}

/** Peak noise on each sample. */
export interface NoiseOptions {
  millivolts?: number;
  milliamps?: number;
  millicelsius?: number;
}

export interface TimerOptions {
  /** Each wake-up is late by a random time up to this. */
  latenessUs?: number;
  /** A delay is rounded up to a multiple of this. */
  resolutionUs?: number;
}

/** Where an ESP32 pin goes while nothing drives it. `hold` keeps its last level. */
export type Pull = 'up' | 'down' | 'hold';

export interface SimulationOptions extends ModelOptions {
  seed?: number;
  /** What `hal.unitId()` gives. */
  unitId?: string;
  chips?: Record<string, ChipOptions>;
  rails?: Record<string, RailOptions>;
  currents?: Record<string, CurrentOptions>;
  inputs?: Record<string, InputOptions>;
  /** The rail that a short drags down, and that falls first when the board is unplugged. */
  inputRail?: string;
  noise?: NoiseOptions;
  /** By pin number. By default a pull keeps write-protect closed and an output off. */
  pulls?: Record<number, Pull>;
  /** Pins that every boot turns into inputs with a weak pull-up, as Espruino's does. */
  bootPullUps?: number[];
  /** The FPGA triggers a record on all chips when a comparator leaves its healthy state. */
  autoTrigger?: boolean;
  breaches?: 'throw' | 'collect';
  busTimeoutMs?: number;
  /** What the driver adds to each of the firmware's transfers: for all buses, or by bus name. */
  overheadUs?: number | Record<string, number>;
  /** The I2C controller sends a STOP ahead of each read, until the HAL's `fallBack(true)`. */
  stopsBeforeRead?: boolean;
  logTransfers?: boolean;
  /** With `false`, `lines` and `output` stay empty, for a simulation that runs for days. */
  keepOutput?: boolean;
  flash?: FlashOptions;
  /** The flash that holds applied board files. */
  boardFlash?: FlashOptions;
  timer?: TimerOptions;
  watchdogMs?: number;
  /** What each of an app's looks at the clock costs. It is the only time that the app's code takes. */
  lookUs?: number;
  /** From the end of a reset to the firmware's first instruction. */
  restartMs?: number;
  /** What `hal.nowUs()` reads at each start of the ESP32. */
  clockOriginUs?: number;
}
