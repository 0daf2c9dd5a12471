/** Programs a chip's EEPROM for a board, as its designer would with Lattice's tools. */
import type { Board, BoardChip, BoardCurrent, BoardRail } from '../../../tools/board/board.js';
import { hexRows } from '../hex.js';
import type { ChipOptions } from '../options.js';
import { atPin, pathOf } from '../scale.js';
import * as map from './map.js';
import { codeOutside, writeTripCode } from './trips.js';

export interface Images {
  eeprom: Uint8Array;
  /** The configuration that the board's resistors and diodes were chosen for. */
  design: Uint8Array;
}

/** Our choices: where a missing limit is taken to be, and how far outside a limit to trip. */
const ASSUMED_LIMIT = 0.1;
const TRIP_ROOM = 0.02;
const GAIN_ROOM = 1.1;
const HOT_ROOM_CELSIUS = 5;
/** Above this, an input needs the attenuator (Table 25) or a lower gain. */
const ADC_RANGE_MILLIVOLTS = 2000;
const PROTECTION_CODES = { none: 0, gpio1: 2, locked: 3 };

/** A legal configuration with nothing connected. */
function blank(): Uint8Array {
  const image = new Uint8Array(map.EEPROM_BYTES);
  for (let monitor = 0; monitor <= map.HVMON; monitor++) {
    // A at the top of its range, and B at the zero detector.
    image.set([0x21, 0xc0, 0xb0], map.VMON_CONFIG + 3 * monitor);
  }
  // The fast trip at 500 mV; A and B at 190 mV with a gain of 10.
  image.set([0xe0, 0xff, 0xe0, 0xff], map.IMON_CONFIG);
  for (let channel = 0; channel < map.TMONS.length; channel++) {
    // Ideality 1.000 (0x11DC), a beta-compensated PNP, no offset and no averaging.
    image.set([0x47, 0x71], map.TMON_CONFIG + map.TMON_REGISTERS * channel);
    programTemperature(image, channel, 155, -64);
  }
  for (let hvout = 0; hvout < 4; hvout++) image.set([0x40, 0x20], map.HVOUT_CONFIG + 2 * hvout);
  // Every GPIO is an input.
  image.set([0x55, 0x45, 0x05], map.GPIO_CONFIG);
  return image;
}

function programTemperature(image: Uint8Array, channel: number, a: number, b: number): void {
  const at = map.TMON_CONFIG + map.TMON_REGISTERS * channel;
  map.setBits(image, at + 3, 0xfe, (a >> 2) << 1);
  image[at + 4] = ((b >> 3) << 2) | (a & 3);
  map.setBits(image, at + 5, 0x07, b);
}

/** A goes above the pin's voltage at both limits and B below, whichever way the scale runs. */
function programScaled(
  image: Uint8Array,
  channel: Pick<BoardRail, 'scale'> & { input: string },
  under = -Infinity,
  over = Infinity,
): void {
  const monitor = map.MONITORS.indexOf(channel.input);
  const pins = [under, over].map((limit) => atPin(pathOf(channel), limit));
  const [low, high] = [Math.min(...pins) * (1 - TRIP_ROOM), Math.max(...pins) * (1 + TRIP_ROOM)];
  if (high < Infinity) writeTripCode(image, monitor, 'A', codeOutside(monitor, 'A', high));
  if (low > 0) writeTripCode(image, monitor, 'B', codeOutside(monitor, 'B', low));
}

function programRail(image: Uint8Array, monitor: number, rail: BoardRail): void {
  const { nominalMillivolts: nominal, divider, trim } = rail;
  if (rail.scale) {
    const under = rail.underMillivolts ?? nominal * (1 - ASSUMED_LIMIT);
    return programScaled(image, rail, under, rail.overMillivolts ?? nominal * (1 + ASSUMED_LIMIT));
  }
  const highest = Math.max(nominal, trim?.maxMillivolts ?? 0);
  const lowest = Math.min(nominal, trim?.minMillivolts ?? Infinity);
  const over = ((rail.overMillivolts ?? nominal * (1 + ASSUMED_LIMIT)) * highest) / nominal;
  const under = ((rail.underMillivolts ?? nominal * (1 - ASSUMED_LIMIT)) * lowest) / nominal;
  writeTripCode(image, monitor, 'A', codeOutside(monitor, 'A', (over * (1 + TRIP_ROOM)) / divider));
  writeTripCode(
    image,
    monitor,
    'B',
    codeOutside(monitor, 'B', (under * (1 - TRIP_ROOM)) / divider),
  );
  if (monitor >= 4) return;
  for (const profile of [0, 1, 2]) map.writeSetpoint(image, monitor, nominalCode(rail), profile);
  if (highest / divider > ADC_RANGE_MILLIVOLTS) image[map.TRIM_P0 + 2 * monitor + 1] |= map.ATT;
}

function nominalCode(rail: BoardRail): number {
  return Math.round(rail.nominalMillivolts / rail.divider / 2);
}

function programCurrent(image: Uint8Array, current: BoardCurrent): void {
  if (current.scale) {
    return programScaled(image, current, current.underMilliamps, current.overMilliamps);
  }
  const usual = current.nominalMilliamps ?? current.underMilliamps;
  const milliamps = current.overMilliamps ?? (usual === undefined ? Infinity : 2 * usual);
  const millivolts = (milliamps * current.shuntMilliohms) / 1000;
  const orLast = (code: number): number => (code < 0 ? 3 : code);
  const gain = orLast(
    map.IMON_GAINS.findIndex((each) => millivolts * each * GAIN_ROOM <= ADC_RANGE_MILLIVOLTS),
  );
  const threshold = orLast(map.IMON_TRIPS.findIndex((row) => row[gain] > millivolts));
  const at = map.IMON_CONFIG + (current.input === 'HIMON' ? 3 : 1);
  // Amplifier B is a second, higher trip.
  image[at] = (threshold << 6) | (3 << 4) | (gain << 2) | gain;
}

function routeToI2c(image: Uint8Array, line: number): void {
  const shift = 4 * (line & 1);
  map.setBits(image, map.OCB_SOURCES + (line >> 1), 0x0f << shift, 1 << shift);
  if (line < 2) map.setBits(image, map.GPIO_CONFIG, 1 << (2 * (line + 1)), 0);
  else image[map.HVOUT_CONFIG + 2 * (line - 2)] |= 0x80;
}

function programBoard(board: Board, name: string): Uint8Array {
  const image = blank();
  const ours = <Part extends { chip?: string }>(parts: Part[]): Part[] =>
    parts.filter((part) => part.chip === name);
  for (const rail of ours(board.rails)) {
    if (rail.input !== 'VCCA') programRail(image, map.MONITORS.indexOf(rail.input), rail);
  }
  for (const current of ours(board.currents)) programCurrent(image, current);
  for (const temperature of ours(board.temperatures)) {
    const { input, overMillicelsius, underMillicelsius } = temperature;
    if (temperature.scale) {
      programScaled(image, temperature, underMillicelsius, overMillicelsius);
      continue;
    }
    const a = Math.ceil((overMillicelsius ?? Infinity) / 1000) + HOT_ROOM_CELSIUS;
    const b = Math.floor((underMillicelsius ?? -Infinity) / 1000) - HOT_ROOM_CELSIUS;
    programTemperature(image, map.TMONS.indexOf(input), Math.min(a, 155), Math.max(b, -64));
  }
  for (const { output } of ours(board.outputs)) {
    if (output) routeToI2c(image, map.OUTPUTS.indexOf(output));
  }
  return image;
}

/** Adds the bits that the board file names, and the trip codes for each nominal setpoint. */
function programNamedBits(image: Uint8Array, board: Board, name: string, zeroCode: number): void {
  const table = board.tables.chips.find((chip) => chip.name === name);
  const settings = hexRows(table?.settings, [2, 2, 2]);
  const apply = (): void =>
    settings.forEach(([address, bits, value]) => map.setBits(image, address, bits, value));
  apply();
  // In manual mode a profile is a DAC code, so those that the file leaves open must be zero.
  for (let cell = 0; cell < 4; cell++) {
    if (!(map.trimConfig(image, cell) & map.BYP)) continue;
    for (const profile of [0, 1, 2]) map.writeSetpoint(image, cell, zeroCode, profile);
  }
  apply();
  for (const rail of board.rails.filter((each) => each.chip === name)) {
    const trim = board.tables.channels.find((channel) => channel.name === rail.name)?.trim;
    for (const side of ['A', 'B'] as const) {
      const rungs = hexRows(trim?.[`ladder${side}`], [3, 3]);
      const code = rungs.filter(([lowest]) => lowest <= nominalCode(rail)).pop()?.[1];
      if (code === undefined) continue;
      const monitor = map.MONITORS.indexOf(rail.input);
      writeTripCode(image, monitor, side, { coarse: code >> 6, fine: code & 0x3f });
    }
  }
}

export function programChip(board: Board, chip: BoardChip, options: ChipOptions): Images {
  const plain = programBoard(board, chip.name);
  const design = plain.slice();
  programNamedBits(design, board, chip.name, options.readings?.manualOffsetBinary ? 0x80 : 0);

  const eeprom = options.preprogrammed === false ? plain : design.slice();
  // With the wrong polarity or zero voltage, a rail would be off before any firmware ran.
  eeprom[map.TRIM_DAC_BPZ] = design[map.TRIM_DAC_BPZ];
  for (let at = map.TRIM_P0 + 1; at < map.TRIM_CLT_RATE; at += 2) {
    map.setBits(eeprom, at, map.POL, design[at]);
  }
  const protection = options.protection ?? (chip.writeProtectPin === undefined ? 'none' : 'gpio1');
  const tags = (options.memory ?? chip.memory) === 'tags';
  eeprom[map.WRITEPROTECT_USERTAG] = PROTECTION_CODES[protection] | (tags ? map.UT_EN : 0);
  if (options.himonFromFpga) eeprom[map.OCB_INVERT] |= map.HI_T;
  eeprom.set(options.signature ?? [], map.UES);
  for (const [address, value] of Object.entries(options.eeprom ?? {})) {
    if (!(Number(address) in eeprom)) throw new Error(`The EEPROM has no address ${address}`);
    eeprom[Number(address)] = value;
  }
  return { eeprom, design };
}
