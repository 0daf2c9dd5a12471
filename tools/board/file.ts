/** Every key of a board file. docs/board-file.md is the same list for people. */
import { CURRENT_INPUTS, RAIL_INPUTS, TEMPERATURE_INPUTS } from '../asc/adc.js';
import type { Codec, Value } from '../asc/field.js';
import { formatQuantity, hex, type Unit } from '../asc/quantity.js';
import { BLOCKS, CHIP_OUTPUTS, FIELDS } from '../asc/registers.js';
import { printable, quote } from './problems.js';
import { described, either, keyed, list, named, required, scalar, section } from './shape.js';
import type { Named, Shape, ValueOf } from './shape.js';
import { flag, level, parseWhole, quantity, quantityOf, ratio, reference } from './values.js';
import { whole, wholeSchema, word, type Quantity } from './values.js';

const MAX_CHIPS = 8;
const MAX_BUSES = 2;
const MAX_OUTPUTS = 64;
const MAX_STEPS = 32;
const MAX_RETRIES = 100;
const MAX_TITLE_CHARACTERS = 64;
const MAX_WAIT_MS = 3_600_000;
export const MAX_VID_CODES = 256;
export const MAX_VID_CODE = 0xffff;
export const AVERAGING_INTERVALS_MS = [1, 2, 4, 8];

const title = scalar({ type: ['string', 'number'] }, 'my-board', (text, refuse) => {
  const name = text.normalize('NFC');
  if (/^(null|~)$/.test(name)) return undefined;
  if (name.includes('\uFFFD')) {
    return refuse('the name is in an unknown encoding', 'Save the file as UTF-8.');
  }
  // Emoji and some scripts are spelled with joiners.
  const unjoined = name.replace(/\u200c|\u200d/g, '');
  if (printable(unjoined) !== unjoined) {
    return refuse(`${quote(name)} has a control character or a line break`, 'Remove it.');
  }
  if ([...name].length <= MAX_TITLE_CHARACTERS) return name;
  return refuse('the name is too long', `Use at most ${MAX_TITLE_CHARACTERS} characters.`);
});

function pin(example: string): Shape<number> {
  const prefixed = { type: 'string', pattern: '^(GPIO|IO)[0-9]+$' };
  const schema = { anyOf: [{ type: 'integer', minimum: 0, maximum: 33 }, prefixed] };
  return scalar(schema, example, (text, refuse) => {
    const remedy = `Give the ESP32's GPIO number, such as ${example}.`;
    return (
      parseWhole(text.replace(/^(gp)?io ?/i, '')) ?? refuse(`${quote(text)} is not a pin`, remedy)
    );
  });
}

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

const bus = section({
  sda: required(pin('21')),
  scl: required(pin('22')),
  speed: described(
    'Default 400 kHz, the most that the chip takes.',
    quantity('Hz', 10_000, 400_000, '400 kHz'),
  ),
  software: described('Bit-bang the bus, where the platform offers that.', flag),
});

const chip = section({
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

const retrying = {
  retries: described('Further attempts before the latch. Default 0.', whole(0, MAX_RETRIES, '2')),
  retryDelay: described('Default 1 s.', quantity('ms', 1, MAX_WAIT_MS, '1 s')),
};

const acting = {
  action: required(word(['report', 'output', 'vid', 'power-down'])),
  output: described('For output: which one.', reference('fan')),
  state: described('For output: on or off.', flag),
  rail: described('For vid: the rail to move. Default this one.', reference('core')),
  voltage: described('For vid: the safe voltage.', quantity('mV', 1, 65_535, '0.95 V')),
  ...retrying,
};
const plainAction = word(['report', 'power-down']);
const longAction = section({
  ...acting,
  after: described(
    'How long the channel must stay unreadable. Default 100 ms.',
    quantity('ms', 0, MAX_WAIT_MS, '100 ms'),
  ),
});

type LimitKey = 'under' | 'warnUnder' | 'warnOver' | 'over' | 'hysteresis';

function limits(units: Unit[], example: string): Record<LimitKey, Shape<Quantity>> {
  const limit = level(units, example);
  return {
    under: described('Fault limit.', limit),
    warnUnder: described('Warning limit.', limit),
    warnOver: described('Warning limit.', limit),
    over: described('Fault limit.', limit),
    hysteresis: described('How far back inside a limit the value must come.', limit),
  };
}

const channel = {
  chip: described('Optional on a board with one chip.', reference('u1')),
  onFault: described(
    'What a confirmed fault does. Default report.',
    either(plainAction, section(acting)),
  ),
  onUnreadable: described(
    'What a lost reading does. Default report.',
    either(plainAction, longAction),
  ),
};

const voltage = quantity('mV', 1, 1_000_000, '1.0 V');
const railLevel = level(['mV', '%'], '5 %');
const vidCode = whole(0, MAX_VID_CODE, '0x00');

const trim = section({
  min: required(level(['mV', '%'], '0.92 V')),
  max: required(level(['mV', '%'], '1.08 V')),
  step: described('The largest change in one write. Default 1 %.', railLevel),
  tolerance: described('How near the rail must come. Default 1 %.', railLevel),
  timeout: described('For a whole move. Default 10 s.', quantity('ms', 1, 600_000, '10 s')),
  codes: described('VID codes and their voltages.', keyed(voltage, MAX_VID_CODES, '0x10')),
  codeRange: described(
    'Evenly spaced VID codes: first gives base.',
    section({
      first: vidCode,
      last: required(whole(0, MAX_VID_CODE, '0x10')),
      base: required(voltage),
      step: required(quantity('mV', -10_000, 10_000, '10 mV')),
    }),
  ),
});

const resistors = section({
  top: required(quantity('Ohm', 1, 1e7, '10 kOhm')),
  bottom: required(quantity('Ohm', 1, 1e7, '1 kOhm')),
});

const rail = section({
  input: required(word(RAIL_INPUTS)),
  nominal: required(voltage),
  divider: described(
    'Rail voltage over pin voltage, or the two resistors.',
    either(ratio(1, 1000, '2'), resistors),
  ),
  ...limits(['mV', '%'], '5 %'),
  trim: described('Allows VID and margining, on VMON1-4.', trim),
  trips: described(
    'Sets comparators B (under) and A (over).',
    section({ under: railLevel, over: railLevel }),
  ),
  ...channel,
});

const amperes = quantity('mA', 1, 10_000_000, '6 A');

const current = section({
  input: required(word(CURRENT_INPUTS)),
  shunt: required(quantity('mOhm', 0.01, 100_000, '5 mOhm')),
  nominal: described(
    'The usual current, and the base of a percentage.',
    quantity('mA', 0, 10_000_000, '2 A'),
  ),
  ...limits(['mA', '%'], '6 A'),
  trips: described(
    'Sets comparators B (under), A (over) and the fast one.',
    section({ under: amperes, over: amperes, fast: amperes }),
  ),
  ...channel,
});

const temperature = section({
  input: required(word(TEMPERATURE_INPUTS)),
  ...limits(['C'], '95 C'),
  ...channel,
});

const output = section({
  output: described("One of a chip's outputs.", word(CHIP_OUTPUTS)),
  chip: channel.chip,
  route: described("Write the chip's routing, so that I2C controls this output.", flag),
  pin: described('An ESP32 pin, in place of a chip output.', pin('23')),
  activeLow: flag,
  initiallyOn: described('For an ESP32 pin outside the sequence.', flag),
});

const step = section({
  output: required(reference('core_en')),
  rails: required(list(reference('core'), MAX_CHIPS * RAIL_INPUTS.length)),
  deadline: described('For the rails to come within limits.', quantity('ms', 1, 600_000, '100 ms')),
  delay: described('A pause after the rails are up.', quantity('ms', 0, 600_000, '5 ms')),
});

const sequence = section({
  steps: required(list(step, MAX_STEPS)),
  automatic: described('Power up at start without being asked. Default true.', flag),
  ...retrying,
});

export const boardFile = section({
  $schema: described('For editors. The compiler ignores it.', reference('board.schema.json')),
  name: title,
  period: described(
    'How often each voltage and current is read. 0 ms: back to back.',
    quantity('ms', 0, 60_000, '10 ms'),
  ),
  buses: required(named(bus, MAX_BUSES, 'main')),
  chips: required(named(chip, MAX_CHIPS, 'u1')),
  rails: named(rail, MAX_CHIPS * RAIL_INPUTS.length, 'core'),
  currents: named(current, MAX_CHIPS * CURRENT_INPUTS.length, 'input'),
  temperatures: named(temperature, MAX_CHIPS * TEMPERATURE_INPUTS.length, 'asic'),
  outputs: named(output, MAX_OUTPUTS, 'core_en'),
  sequence: described('Power-up order. Power-down runs it in reverse.', sequence),
});

export type BoardFile = ValueOf<typeof boardFile>;
export type ChipEntry = Named<ValueOf<typeof chip>>;
export type RailEntry = Named<ValueOf<typeof rail>>;
export type CurrentEntry = Named<ValueOf<typeof current>>;
export type TemperatureEntry = Named<ValueOf<typeof temperature>>;
export type ChannelEntry = RailEntry | CurrentEntry | TemperatureEntry;
export type OutputEntry = Named<ValueOf<typeof output>>;
export type TrimEntry = ValueOf<typeof trim>;
export type StepEntry = ValueOf<typeof step>;
export type ActionEntry = ValueOf<typeof longAction>;
