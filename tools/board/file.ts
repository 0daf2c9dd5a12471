/** A whole board file. docs/board-file.md is the same list of keys for people. */
import { RAIL_INPUTS } from '../asc/adc.js';
import type { longAction } from './keys/actions.js';
import { app } from './keys/app.js';
import { current, rail, spread, temperature, type trim } from './keys/channels.js';
import { description, freeText, MAX_CHANNELS, MAX_CHIPS } from './keys/common.js';
import { domain, input, output, sequence, type step } from './keys/control.js';
import { MAX_DOMAINS, MAX_INPUTS, MAX_OUTPUTS } from './keys/control.js';
import { bus, chip } from './keys/wiring.js';
import { MCU_NAMES } from './mcus.js';
import { described, named, required, section, type Named, type ValueOf } from './shape.js';
import { quantity, reference, word } from './values.js';

const MAX_BUSES = 2;
const MAX_SPREADS = 16;
const MAX_TITLE_CHARACTERS = 64;

export const boardFile = section({
  $schema: described('For editors. The compiler ignores it.', reference('board.schema.json')),
  name: freeText('name', MAX_TITLE_CHARACTERS, 'my-board'),
  description,
  mcu: described('The microcontroller. Default esp32.', word(MCU_NAMES)),
  period: described(
    'How often each voltage and current is read. 0 ms: back to back.',
    quantity('ms', 0, 60_000, '10 ms'),
  ),
  app,
  buses: required(named(bus, MAX_BUSES, 'main')),
  chips: required(named(chip, MAX_CHIPS, 'u1')),
  rails: named(rail, MAX_CHIPS * RAIL_INPUTS.length, 'core'),
  currents: named(current, MAX_CHANNELS, 'input'),
  temperatures: named(temperature, MAX_CHANNELS, 'asic'),
  spreads: described(
    'Limits on the difference between two rails.',
    named(spread, MAX_SPREADS, 'io_over_aux'),
  ),
  inputs: named(input, MAX_INPUTS, 'button'),
  outputs: named(output, MAX_OUTPUTS, 'core_en'),
  sequence: described('Power-up order. Power-down runs it in reverse.', sequence),
  domains: described(
    'In place of sequence: several, each with its own state.',
    named(domain, MAX_DOMAINS, 'main'),
  ),
});

export type BoardFile = ValueOf<typeof boardFile>;
export type ChipEntry = Named<ValueOf<typeof chip>>;
export type RailEntry = Named<ValueOf<typeof rail>>;
export type CurrentEntry = Named<ValueOf<typeof current>>;
export type TemperatureEntry = Named<ValueOf<typeof temperature>>;
export type SpreadEntry = Named<ValueOf<typeof spread>>;
/** A channel on one of a chip's inputs. */
export type MeasuredEntry = RailEntry | CurrentEntry | TemperatureEntry;
export type ChannelEntry = MeasuredEntry | SpreadEntry;
export type InputEntry = Named<ValueOf<typeof input>>;
export type SequenceEntry = ValueOf<typeof sequence>;
export type DomainEntry = Named<ValueOf<typeof domain>>;
export type OutputEntry = Named<ValueOf<typeof output>>;
export type TrimEntry = ValueOf<typeof trim>;
export type StepEntry = ValueOf<typeof step>;
export type ActionEntry = ValueOf<typeof longAction>;
