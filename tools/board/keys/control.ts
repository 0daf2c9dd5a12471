/** The keys of outputs, inputs, steps and domains. */
import { RAIL_INPUTS } from '../../asc/adc.js';
import { CHIP_INPUTS, CHIP_OUTPUTS } from '../../asc/registers.js';
import { described, list, required, section } from '../shape.js';
import { flag, quantity, reference, word } from '../values.js';
import { FED } from './app.js';
import { actions, onLost, retrying } from './actions.js';
import { description, fitted, MAX_CHANNELS, MAX_CHIPS, owningChip, pin } from './common.js';
import { whyNotHere } from './lines.js';

export const MAX_OUTPUTS = 64;
export const MAX_INPUTS = 64;
export const MAX_DOMAINS = 8;
const MAX_STEPS = 32;
const MAX_STEP_MS = 600_000;

export const output = section({
  output: described("One of a chip's outputs.", word(CHIP_OUTPUTS, whyNotHere)),
  chip: owningChip,
  route: described("Write the chip's routing, so that I2C controls this output.", flag),
  pin: described('An ESP32 pin, in place of a chip output.', pin('23')),
  activeLow: flag,
  initiallyOn: described('For an ESP32 pin outside the sequence.', flag),
  description,
  fitted,
});

export const input = section({
  input: described("One of a chip's GPIOs, or app.", word([...CHIP_INPUTS, FED], whyNotHere)),
  chip: owningChip,
  route: described("Write the chip's configuration, so that this GPIO is an input.", flag),
  pin: described('An ESP32 pin, in place of a GPIO of a chip.', pin('34')),
  pull: described('For an ESP32 pin. Default none.', word(['up', 'down', 'none'])),
  activeLow: flag,
  debounce: described(
    'How long a new level must last. Default 2 ms.',
    quantity('ms', 0, 60_000, '20 ms'),
  ),
  description,
  fitted,
  ...actions,
  onLost,
  simulate: described(
    'For the simulator only.',
    section({
      follows: described('A rail: the input is active while it is up.', reference('ddr')),
      active: described('Or the state that the input starts in.', flag),
    }),
  ),
});

const deadline = quantity('ms', 1, MAX_STEP_MS, '100 ms');
const delay = quantity('ms', 0, MAX_STEP_MS, '5 ms');

export const step = section({
  output: described('Switched on together.', list(reference('core_en'), MAX_OUTPUTS)),
  rails: described(
    'To come within their limits.',
    list(reference('core'), MAX_CHIPS * RAIL_INPUTS.length),
  ),
  currents: described('To come within their limits.', list(reference('bias'), MAX_CHANNELS)),
  inputs: described('To turn active.', list(reference('power_good'), MAX_INPUTS)),
  deadline: described('For all that the step waits for. Default 100 ms.', deadline),
  delay: described('A pause after that.', delay),
  offDeadline: described('On the way down: for the rails to fall. Default deadline.', deadline),
  offDelay: described('On the way down: a pause after that.', delay),
});

const stepping = {
  steps: required(list(step, MAX_STEPS)),
  automatic: described('Power up at start without being asked. Default true.', flag),
  supply: described('The rail that feeds the steps. Its loss latches nothing.', reference('vin')),
  control: described('An input: on while it is active.', reference('enable')),
  button: described('An input: each press turns the steps on or off.', reference('button')),
  ...retrying,
  description,
};

export const sequence = section(stepping);

export const domain = section({
  ...stepping,
  needs: described('Domains that must be on first.', list(reference('standby'), MAX_DOMAINS)),
});
