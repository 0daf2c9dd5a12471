/** The keys of buses and chips. */
import type { Codec, Value } from '../../asc/field.js';
import { formatQuantity, hex } from '../../asc/quantity.js';
import { BLOCKS, FIELDS } from '../../asc/registers.js';
import { quote } from '../problems.js';
import { described, either, required, scalar, section, type Shape } from '../shape.js';
import { flag, parseWhole, quantity, quantityOf, ratio, reference } from '../values.js';
import { whole, wholeSchema, word } from '../values.js';
import { description, fitted, pin } from './common.js';

export const AVERAGING_INTERVALS_MS = [1, 2, 4, 8];

/** Table 16 reserves the first and the last eight addresses. */
const address = scalar(wholeSchema(0x08, 0x77), '0x60', (text, refuse) => {
  const value = parseWhole(text.replace(/^([0-9a-f]+)h$/i, '0x$1'));
  const usual = 'A blank chip answers at 0x60 to 0x67.';
  if (value === undefined || value > 0xff)
    return refuse(`${quote(text)} is not an I2C address`, usual);
  if (value > 0x7f) {
    const cause = `0x${hex(value, 2).toUpperCase()} is an 8-bit address, with the read/write bit in it`;
    return refuse(cause, `Write the 7-bit address, 0x${hex(value >> 1, 2).toUpperCase()}.`);
  }
  if (value >= 0x08 && value <= 0x77) return value;
  return refuse(`0x${hex(value, 2)} is reserved by the I2C standard`, `Use 0x08 to 0x77. ${usual}`);
});

function settingShape({ unit, choices, range, whole: isWhole }: Codec): Shape<Value> {
  if (range) {
    const [min, max] = range;
    if (unit) return quantity(unit, min, max, formatQuantity(max, unit));
    return (isWhole ? whole : ratio)(min, max, '1');
  }
  if (unit) return quantityOf(unit, choices as number[]);
  return typeof choices![0] === 'boolean' ? flag : word(choices as (string | number)[]);
}

const settings = section(
  Object.fromEntries(
    BLOCKS.map((block) => {
      const fields = FIELDS.filter((field) => field.block === block);
      const shapes = fields.map((field) => [field.key, settingShape(field.codec)] as const);
      return [block, section(Object.fromEntries(shapes))];
    }),
  ),
);

export const bus = section({
  sda: required(pin('21')),
  scl: required(pin('22')),
  speed: described(
    'Default 400 kHz, the most that the chip takes.',
    quantity('Hz', 10_000, 400_000, '400 kHz'),
  ),
  software: described('Bit-bang the bus, where the platform offers that.', flag),
  overhead: described(
    'What the driver and the interpreter add to each transfer. Default 150 us.',
    quantity('ms', 0, 100, '150 us'),
  ),
  grant: described(
    'An ESP32 pin that another master holds low while it has the bus.',
    either(pin('35'), section({ pin: required(pin('35')) })),
  ),
});

export const chip = section({
  description,
  fitted,
  bus: described('Optional on a board with one bus.', reference('main')),
  address: required(described('The 7-bit I2C address.', address)),
  writeProtectPin: described("The ESP32 pin that drives the chip's GPIO1.", pin('4')),
  memory: described("What the chip's EEPROM rows hold. Default faults.", word(['faults', 'tags'])),
  setpointOrder: described(
    'Pins the byte order of a setpoint write.',
    word(['low-first', 'high-first']),
  ),
  readInSafeState: described('Trust the ADC while the chip is in safe state.', flag),
  currentAveraging: described(
    "Sample interval of the chip's own average.",
    quantityOf('ms', AVERAGING_INTERVALS_MS),
  ),
  settings: described("Configuration registers. Voltages are at the chip's pins.", settings),
});
