/** What a JavaScript engine adds to the time on the wire. docs/emulator.md says what these figures rest on. */
import type { ChannelTable, Tables } from '../../../firmware/protocol/tables.js';
import type { McuName } from '../mcus.js';
import { isLarge, runsFromFlash } from '../size.js';

export interface Runtime {
  /** For each transfer, unless its bus's `overhead` is more. */
  transferUs: number;
  /** To wake up and choose a step. A wait is rounded up to a multiple of `timerUs`. */
  stepUs: number;
  timerUs: number;
  /** To judge a sample that is moving or out of limits; and to raise an alarm. */
  sampleUs: number;
  alarmUs: number;
  /** From a confirmed fault to the first transfer that acts on it. */
  decisionUs: number;
  /** The most that a step computes, beside its transfers; and the longest step that only computes. */
  computeUs: number;
  longestStepUs: number;
  /** A garbage collection, and the least time from one to the next. */
  collectionUs: number;
  collectionGapUs: number;
  /** How many other channels may raise an alarm meanwhile; and how long the response to one holds up the scan. */
  otherAlarms: number;
  responseUs: number;
}

/** The simulator, in which code takes no time but for the least delay of a wake-up. */
export const BUS_TIME: Runtime = {
  transferUs: 0,
  stepUs: 6,
  timerUs: 1,
  sampleUs: 0,
  alarmUs: 0,
  decisionUs: 0,
  computeUs: 0,
  longestStepUs: 0,
  collectionUs: 0,
  collectionGapUs: Infinity,
  otherAlarms: 0,
  responseUs: 0,
};

/** With the interpreter in flash and not in RAM, these costs are so many times as high. */
const CODE = [
  'transferUs',
  'stepUs',
  'sampleUs',
  'alarmUs',
  'decisionUs',
  'responseUs',
  'computeUs',
  'longestStepUs',
] as const;
const FROM_FLASH = 3.5;

/** Two steps grow with the board: comparing a chip's settings with the file's, and preparing a start. */
function longestStepUs({ chips, channels, outputs = [] }: Tables): number {
  const count = (picks: (table: ChannelTable) => unknown): number => channels.filter(picks).length;
  const mostTrips = Math.max(
    ...chips.map((_, chip) => count((table) => table.chip === chip && table.trips)),
  );
  const settingsUs = 2000 * mostTrips + 500 * count(({ trim }) => trim);
  const startUs = outputs.length && 200 * (outputs.length + count(({ onFault }) => onFault));
  return 5000 + Math.max(settingsUs, startUs);
}

/** Moddable XS on an ESP32-C3 at 160 MHz: rounded up from the emulator, with its estimate of the flash cache. */
export function moddableRuntime(tables: Tables, mcu: McuName): Runtime {
  const { channels, outputs = [] } = tables;
  const inRam: Runtime = {
    transferUs: 100,
    stepUs: 200,
    timerUs: 300,
    sampleUs: 500,
    alarmUs: 1500 + 10 * channels.length,
    decisionUs: 2000,
    computeUs: 2000,
    longestStepUs: longestStepUs(tables),
    collectionUs: isLarge(tables) ? 5000 : 3500,
    collectionGapUs: 30_000,
    otherAlarms: 1,
    responseUs: 500 * (outputs.length + channels.filter(({ onFault }) => onFault).length),
  };
  if (!runsFromFlash(tables, mcu)) return inRam;
  return { ...inRam, ...Object.fromEntries(CODE.map((cost) => [cost, FROM_FLASH * inRam[cost]])) };
}

/** Espruino on an ESP32: rounded from QEMU at one cycle an instruction, which is optimistic. */
export const ESPRUINO: Runtime = {
  ...BUS_TIME,
  transferUs: 2000,
  stepUs: 4000,
  timerUs: 1000,
  decisionUs: 260_000,
};
