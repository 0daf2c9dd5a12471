/** Every field of the configuration registers. The board compiler and the decoder share it. */
import { GAINS, RAIL_INPUTS, TEMPERATURE_INPUTS } from './adc.js';
import { celsius, counted, oneOf, ranged, type Codec, type Field, type Part } from './field.js';
import { nearestTrip, tripMillivolts, tripPoints, type Edge } from './trips.js';

/** In the order of OUTPUT_CONTROL_BLOCK's bits, which Tables 60 and 62 follow too. */
export const CHIP_OUTPUTS = ['GPIO2', 'GPIO3', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4'] as const;

/** The GPIOs that are free to be inputs. Byte 1 of the monitor record has their levels. */
export const CHIP_INPUTS = ['GPIO4', 'GPIO5', 'GPIO6', 'GPIO8', 'GPIO9', 'GPIO10'] as const;

/** Table 38, by `TH << 2 | GAIN`. */
export const CURRENT_TRIP_MILLIVOLTS = [
  8, 15.5, 30.5, 75, 10.5, 20.5, 40.5, 100, 14.5, 28.5, 56.5, 140, 20, 39, 77, 190,
];

/** Table 42. */
export const FAST_TRIP_MILLIVOLTS = [50, 100, 150, 200, 250, 300, 400, 500];

/** Table 61. Figures 17 and 18 have codes 8 and 9 the other way round. */
const SOURCES = [
  'FPGA',
  'I2C',
  'GPIO5',
  'GPIO6',
  undefined,
  'GPIO8',
  'GPIO9',
  'GPIO10',
  'HIMON_F',
  'IMON1_F',
  'VMON4_A',
  'VMON9_A',
  'HIMON_HCM',
  'IMON1_HCM',
  'VMON5_HCM',
  'VMON6_HCM',
];

/** Table 59. The last code repeats 50 %. */
const DUTY_PERCENT = [...Array.from({ length: 15 }, (_, code) => (code + 1) * 6.25), 50];

const IDEALITY_DIVIDEND = 4572;

const FLAG = oneOf([false, true]);
/** GBP is set to bypass the filter. */
const GLITCH_FILTER = oneOf([true, false]);
const SETPOINT = ranged(
  [0, 8190],
  'mV',
  (value) => Math.round(value / 2),
  (code) => code * 2,
);
const IDEALITY = ranged(
  [0.9, 2],
  undefined,
  (factor) => Math.round(IDEALITY_DIVIDEND / factor),
  (code) => Number((IDEALITY_DIVIDEND / code).toFixed(4)),
);

type Row = [key: string, codec: Codec, ...parts: Part[]];

function block(name: string, rows: Row[]): Field[] {
  return rows.map(([key, codec, ...parts]) => ({ block: name, key, codec, parts }));
}

/** Table 22, with its misprinted names mended. */
function trimCell(cell: number): Field[] {
  const p0 = 0x0c + 2 * cell;
  // Two cells share three registers: one low byte each, around a register of high nibbles.
  const pair = 3 * (cell >> 1);
  const profile = (start: number): Part[] => [
    [start + pair + 1, cell & 1 ? 0 : 4, 4],
    [start + pair + 2 * (cell & 1), 0, 8],
  ];
  const profiles: Part[][] = [
    [
      [p0 + 1, 0, 4],
      [p0, 0, 8],
    ],
    profile(0x00),
    profile(0x06),
  ];
  return block(`TRIM${cell + 1}`, [
    ['mode', oneOf(['closed-loop', 'manual']), [p0 + 1, 6, 1]],
    ['polarity', oneOf(['positive', 'negative']), [p0 + 1, 7, 1]],
    ['attenuator', FLAG, [p0 + 1, 5, 1]],
    ['zero', oneOf([600, 800, 1000, 1250], 'mV'), [0x15, 2 * cell, 2]],
    ...profiles.map((parts, n): Row => [`profile${n}`, SETPOINT, ...parts]),
    // A bare code: the data sheet gives it both as signed and as offset binary.
    ...profiles.map((parts, n): Row => [`dac${n}`, counted(0, 255), parts[1]]),
  ]);
}

function voltageTrip(input: string, edge: Edge): Codec {
  const points = tripPoints(input, edge);
  return ranged(
    [points[0].millivolts, points[points.length - 1].millivolts],
    'mV',
    (millivolts) => nearestTrip(points, millivolts)!.code,
    (code) => tripMillivolts(input, edge, code),
  );
}

/** Table 28. */
function voltageMonitor(input: string, index: number): Field[] {
  const at = 0x16 + 3 * index;
  return block(input, [
    ['tripA', voltageTrip(input, 'rising'), [at + 2, 4, 4], [at + 1, 0, 4], [at, 6, 2]],
    ['tripB', voltageTrip(input, 'falling'), [at + 2, 0, 4], [at, 0, 6]],
    ['window', FLAG, [at + 1, 4, 1]],
    ['glitchFilter', GLITCH_FILTER, [at + 1, 5, 1]],
  ]);
}

/** Table 37. A trip point is a threshold and a gain together, so it takes in the gain's bits. */
function currentMonitor(input: string, at: number): Field[] {
  const trip = oneOf(CURRENT_TRIP_MILLIVOLTS, 'mV');
  return block(input, [
    ['tripA', trip, [at + 1, 6, 2], [at + 1, 2, 2]],
    ['tripB', trip, [at + 1, 4, 2], [at + 1, 0, 2]],
    ['gainA', oneOf(GAINS), [at + 1, 2, 2]],
    ['gainB', oneOf(GAINS), [at + 1, 0, 2]],
    ['fastTrip', oneOf(FAST_TRIP_MILLIVOLTS, 'mV'), [at, 5, 3]],
    ['window', FLAG, [at, 3, 1]],
    ['glitchFilter', GLITCH_FILTER, [at, 4, 1]],
  ]);
}

/** Table 43. */
function temperatureMonitor(input: string, index: number): Field[] {
  const at = 0x38 + 9 * index;
  const threshold = celsius(-64, 155, 1, 9);
  const hysteresis = celsius(-64, 63, 1, 7);
  const diodes = ['disabled', 'beta-compensated', 'differential', 'single-ended'];
  return block(input, [
    ['diode', oneOf(diodes), [at + 1, 0, 2]],
    ['ideality', IDEALITY, [at, 0, 8], [at + 1, 2, 6]],
    ['offset', celsius(-64, 63.75, 0.25, 9), [at + 2, 0, 8], [at + 3, 0, 1]],
    ['averaging', oneOf([1, 8, 16]), [at + 5, 3, 2]],
    ['tripA', threshold, [at + 3, 1, 7], [at + 4, 0, 2]],
    ['tripB', threshold, [at + 4, 2, 6], [at + 5, 0, 3]],
    ['hysteresisA', hysteresis, [at + 7, 0, 7]],
    ['hysteresisB', hysteresis, [at + 8, 0, 7]],
    ['filterA', counted(1, 16), [at + 6, 4, 4]],
    ['filterB', counted(1, 16), [at + 6, 0, 4]],
    // By Table 48; Table 8 has the signs reversed.
    ['shortReads', oneOf(['hot', 'cold']), [at + 5, 5, 1]],
  ]);
}

/** Table 51. */
function highVoltageOutput(index: number): Field[] {
  const at = 0x53 + 2 * index;
  return block(`HVOUT${index + 1}`, [
    ['drive', oneOf(['charge-pump', 'open-drain']), [at + 1, 5, 1]],
    ['voltage', oneOf([6000, 8000, 10000, 12000], 'mV'), [at, 0, 2]],
    ['sourceCurrent', oneOf([0.0125, 0.025, 0.05, 0.1], 'mA'), [at, 4, 2]],
    ['sinkCurrent', oneOf([0.1, 0.25, 0.5, 3], 'mA'), [at, 2, 2]],
    ['switched', FLAG, [at + 1, 7, 1]],
    ['frequency', oneOf([31250, 15625], 'Hz'), [at + 1, 6, 1]],
    ['duty', oneOf(DUTY_PERCENT, '%'), [at + 1, 0, 4]],
    ['control', oneOf(['FPGA', 'OCB']), [at, 7, 1]],
  ]);
}

/** Table 60. */
function routing(output: string, index: number): Field[] {
  return block(output, [
    ['source', oneOf(SOURCES), [0x5b + (index >> 1), 4 * (index & 1), 4]],
    ['inverted', FLAG, [0x60, index, 1]],
  ]);
}

/** Tables 60 and 62. */
function hysteretic(input: string, index: number): Field[] {
  const part: Part = [0x5e + (index >> 1), 3 * (index & 1), 3];
  return block(input, [['hystereticControl', oneOf([...CHIP_OUTPUTS]), part]]);
}

/** Table 65. */
function direction(gpio: number): Field[] {
  const part: Part = [0x62 + ((gpio - 1) >> 2), 2 * ((gpio - 1) & 3), 1];
  return block(`GPIO${gpio}`, [['direction', oneOf(['output', 'input']), part]]);
}

const WRITABLE = [
  ...block('TRIM', [['rate', oneOf([0.86, 1.72, 13.8, 27.6], 'ms'), [0x14, 0, 2]]]),
  ...[0, 1, 2, 3].flatMap(trimCell),
  ...RAIL_INPUTS.filter((input) => input !== 'VCCA').flatMap(voltageMonitor),
  ...currentMonitor('IMON1', 0x34),
  ...block('IMON1', [['lowSide', FLAG, [0x34, 2, 1]]]),
  ...currentMonitor('HIMON', 0x36),
  ...block('HIMON', [['thresholdSource', oneOf(['register', 'FPGA']), [0x60, 6, 1]]]),
  ...TEMPERATURE_INPUTS.flatMap(temperatureMonitor),
  ...[0, 1, 2, 3].flatMap(highVoltageOutput),
  // GPIO7 has no pin.
  ...[1, 2, 3, 4, 5, 6, 8, 9, 10].flatMap(direction),
  ...CHIP_OUTPUTS.flatMap(routing),
  ...['HIMON', 'IMON1', 'VMON5', 'VMON6'].flatMap(hysteretic),
];

export const BLOCKS = [...new Set(WRITABLE.map((field) => field.block))];

/** The fields that I2C can write, block by block. */
export const FIELDS = BLOCKS.flatMap((name) => WRITABLE.filter((field) => field.block === name));

/** Table 67: only in the EEPROM, which we cannot program. The words are the console's. */
export const EEPROM_FIELDS = block('EEPROM', [
  ['protection', oneOf(['none', 'none', 'gpio1', 'locked']), [0x66, 0, 2]],
  ['memory', oneOf(['faults', 'tags']), [0x66, 2, 1]],
]);

export function fieldNamed(blockName: string, key: string): Field {
  const field = FIELDS.find((each) => each.block === blockName && each.key === key);
  if (!field) throw new Error(`The chip has no setting ${blockName}.${key}`);
  return field;
}
