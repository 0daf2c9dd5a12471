/** The keys of rails, currents, temperatures and spreads. */
import { CURRENT_INPUTS, RAIL_INPUTS, TEMPERATURE_INPUTS } from '../../asc/adc.js';
import type { Unit } from '../../asc/quantity.js';
import { couple, described, either, keyed, list, pair, required, section } from '../shape.js';
import type { Shape } from '../shape.js';
import { flag, level, quantity, ratio, reference, tolerance, whole, word } from '../values.js';
import type { Quantity } from '../values.js';
import { FED } from './app.js';
import { actions, onWarning } from './actions.js';
import { description, fitted, MAX_CHIPS, MAX_WAIT_MS, owningChip } from './common.js';
import { MAX_OUTPUTS } from './control.js';
import { whyNotHere } from './lines.js';

export const MAX_VID_CODES = 256;
export const MAX_VID_CODE = 0xffff;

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

const judged = {
  description,
  fitted,
  faultDelay: described(
    'How long a fault must last before its action. Default 0 ms.',
    quantity('ms', 0, MAX_WAIT_MS, '5 ms'),
  ),
  ...actions,
  onWarning,
};
const channel = { chip: owningChip, ...judged };

const period = described(
  "How often this channel is read. Default the board's period; with input: app, 100 ms.",
  quantity('ms', 0.1, 60_000, '4 ms'),
);

const VOLTAGE_PINS = RAIL_INPUTS.filter((input) => input !== 'VCCA');

type Point = [pinMillivolts: number, value: number];

function scale(unit: Unit, most: number, examples: [string, string]): Shape<[Point, Point]> {
  const [first, second] = ['0.5 V', '1.5 V'].map((pin, n) =>
    couple(quantity('mV', -15_000, 15_000, pin), quantity(unit, -most, most, examples[n])),
  );
  return described(
    "For a value that arrives through an amplifier or a sensor: two points, each the pin's voltage and the value.",
    couple(first, second),
  );
}

const voltage = quantity('mV', 1, 1_000_000, '1.0 V');
const railLevel = level(['mV', '%'], '5 %');
const vidCode = whole(0, MAX_VID_CODE, '0x00');

export const trim = section({
  min: required(level(['mV', '%'], '0.92 V')),
  max: required(level(['mV', '%'], '1.08 V')),
  step: described('The largest change in one write. Default 1 %.', railLevel),
  tolerance: described('How near the rail must come. Default 1 %.', railLevel),
  timeout: described('For a whole move. Default 10 s.', quantity('ms', 1, 600_000, '10 s')),
  keep: described('After a loss of supply, go back to the last setpoint asked for.', flag),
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

export const rail = section({
  input: required(word([...RAIL_INPUTS, FED], whyNotHere)),
  nominal: required(quantity('mV', -1_000_000, 1_000_000, '1.0 V')),
  divider: described(
    'Rail voltage over pin voltage, or the two resistors.',
    either(ratio(1, 1000, '2'), resistors),
  ),
  scale: scale('mV', 1_000_000, ['-1 V', '-3 V']),
  tolerance: described('Sets under and over at once.', tolerance(['mV', '%'], '±3 %')),
  ...limits(['mV', '%'], '5 %'),
  offBelow: described(
    'Below this, the rail is discharged. Default 10 %.',
    level(['mV', '%'], '10 %'),
  ),
  requires: described(
    'Rails that must be up whenever this one is above its offBelow.',
    list(reference('gate'), MAX_CHIPS * RAIL_INPUTS.length),
  ),
  enable: described(
    "Which of its step's outputs switch it. Default all of them.",
    list(reference('core_en'), MAX_OUTPUTS),
  ),
  period,
  trim: described('Allows VID and margining, on VMON1-4.', trim),
  trips: described(
    'Sets comparators B (under) and A (over).',
    section({
      under: railLevel,
      over: railLevel,
      force: described('Write them even where that flips a comparator on a healthy rail.', flag),
    }),
  ),
  simulate: described(
    'For the simulator only.',
    section({
      ramp: described('From the enable to nominal.', quantity('ms', 0, 600_000, '2 ms')),
      decay: described('How slowly it falls once off.', quantity('ms', 0, 600_000, '5 ms')),
    }),
  ),
  ...channel,
});

const amperes = quantity('mA', 1, 10_000_000, '6 A');

export const current = section({
  input: required(word([...CURRENT_INPUTS, ...VOLTAGE_PINS, FED], whyNotHere)),
  shunt: described('Needed on IMON1 and HIMON.', quantity('mOhm', 0.01, 100_000, '5 mOhm')),
  scale: scale('mA', 10_000_000, ['0 A', '100 A']),
  rail: described('Its lower limits are judged only while this rail is up.', reference('drain')),
  nominal: described(
    'The usual current, and the base of a percentage.',
    quantity('mA', 0, 10_000_000, '2 A'),
  ),
  tolerance: described('Sets under and over at once.', tolerance(['mA', '%'], '±20 %')),
  ...limits(['mA', '%'], '6 A'),
  period,
  trips: described(
    'Sets comparators B (under), A (over) and the fast one.',
    section({ under: amperes, over: amperes, fast: amperes }),
  ),
  simulate: described(
    'For the simulator only.',
    section({
      load: described('What flows while the load is on.', quantity('mA', 0, 10_000_000, '2 A')),
      output: described('The output that switches the load.', reference('core_en')),
      rail: described('Or the rail that feeds it.', reference('core')),
    }),
  ),
  ...channel,
});

export const temperature = section({
  input: required(word([...TEMPERATURE_INPUTS, ...VOLTAGE_PINS, FED], whyNotHere)),
  scale: scale('C', 2000, ['0 C', '100 C']),
  ...limits(['C'], '95 C'),
  period: described('With input: app, how often it is fed.', quantity('ms', 0.1, 60_000, '100 ms')),
  ...channel,
});

export const spread = section({
  between: required(
    described(
      'Two rails. The value is the first less the second.',
      pair(reference('io'), '[io, aux]'),
    ),
  ),
  ...limits(['mV'], '1.92 V'),
  ...judged,
});
