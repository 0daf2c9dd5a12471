/** The only place where a write-protect pin goes high. It is low again before the step ends. */
import { instruct } from '../asc/chip.js';
import {
  GPIO_CONFIG0,
  GPIO_G1IN,
  MONITOR_SELECT,
  MONITOR_VALID,
  READ_CFG_REG,
  READ_MEAS_CTRL,
  WP_BITS,
  WP_GPIO1,
  WP_LOCKED,
} from '../asc/registers.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../console/parse.js';
import type { Chip, Core } from '../core.js';
import { checkPresence } from '../supervisor/presence.js';

/** Returns nothing when all went well. */
export type Work = () => Outcome | undefined;

/** The bits of MONITOR_SELECT above the selection. */
const SELECT_STATE = 0xf0;

export function outOfService(chip: Chip): Outcome {
  const safe = chip.state === 'safe-state';
  const why = safe ? ' is in safe state; only the FPGA can release it' : ' went out of service';
  // A chip that is ready by now was away in the meantime.
  return refusal(chip.state === 'ready' ? 'reset' : chip.state, chip.table.name + why);
}

/** Why a high pin could be driving into this chip's GPIO1, asked of the chip itself. */
function objection(chip: Chip): Outcome | undefined {
  const seen = chip.buffers.in1;
  const name = chip.table.name;
  if (chip.state !== 'ready' || !instruct(chip, READ_CFG_REG, GPIO_CONFIG0, seen)) {
    return outOfService(chip);
  }
  const input = seen[0] & chip.config[GPIO_CONFIG0] & GPIO_G1IN;
  if (!instruct(chip, READ_MEAS_CTRL, MONITOR_SELECT, seen)) return outOfService(chip);
  if ((seen[0] & SELECT_STATE) !== MONITOR_VALID) {
    return refusal('safe-state', name + ' is in safe state, where it drives GPIO1 low');
  }
  return input ? undefined : refusal('gpio1-output', name + ' has GPIO1 as an output');
}

function objectionOnPin(core: Core, pin: number): Outcome | undefined {
  for (let i = 0; i < core.chips.length; i++) {
    const chip = core.chips[i];
    // Junk can raise an objection as well as hide one, and asking again is cheap.
    const refused =
      chip.table.writeProtectPin === pin && objection(chip) && objection(chip) && objection(chip);
    if (refused) return refused;
  }
  return undefined;
}

export function withPinHigh(core: Core, pin: number, work: Work): Outcome | undefined {
  const refused = objectionOnPin(core, pin);
  if (refused) return refused;
  let outcome: Outcome | undefined;
  // No `finally`: Espruino's can lose the exception.
  try {
    core.pins[pin].write(true);
    outcome = work();
  } catch (error) {
    core.pins[pin].write(false);
    throw error;
  }
  core.pins[pin].write(false);
  return outcome;
}

/** Its pin, if that is what opens the chip. */
function pinFor(chip: Chip): number | undefined {
  return (chip.mode & WP_BITS) === WP_GPIO1 ? chip.table.writeProtectPin : undefined;
}

function refusalBy(core: Core, chip: Chip): Outcome | undefined {
  if (!checkPresence(core, chip) || chip.state !== 'ready') return outOfService(chip);
  return (chip.mode & WP_BITS) === WP_LOCKED
    ? refusal('write-protected', chip.table.name + ' is locked in its EEPROM')
    : undefined;
}

/** Why the guard would not open for a chip now. Asked before the journal is told of a write. */
export function obstacleTo(core: Core, chip: Chip): Outcome | undefined {
  const pin = pinFor(chip);
  return refusalBy(core, chip) || (pin === undefined ? pin : objectionOnPin(core, pin));
}

/** Runs writes to a chip's configuration, under whichever protection it has. */
export function guarded(core: Core, chip: Chip, work: Work): Outcome | undefined {
  const pin = pinFor(chip);
  return refusalBy(core, chip) || (pin === undefined ? work() : withPinHigh(core, pin, work));
}
