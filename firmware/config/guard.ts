/** The only place where a write-protect pin goes high. It is low again before the step ends. */
import type { Pin } from '../../hal/hal.js';
import { instruct, type Chip } from '../asc/chip.js';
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
import type { EventLog } from '../journal/journal.js';
import type { Presence } from '../monitor/presence.js';
import { outOfService } from '../monitor/service.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';

/** Returns nothing when all went well. */
export type Work = () => Outcome | undefined;

/** The bits of MONITOR_SELECT above the selection. */
const SELECT_STATE = 0xf0;

export interface Guard {
  /** Runs writes to a chip's configuration, under whichever protection it has. */
  run(chip: Chip, work: Work): Outcome | undefined;
  /** Asks the chips why `run` would refuse now. That comes before the journal is told of a write. */
  probe(chip: Chip): Outcome | undefined;
  /** Raises a pin around some work, whether or not any chip needs that. */
  withPinHigh(pin: number, work: Work): Outcome | undefined;
  /** GPIO1 has changed outside the guard: drives the pin low again, and reports it. */
  noteGpio1(chip: Chip, high: boolean): void;
}

export interface GuardParts {
  chips: Chip[];
  /** By ESP32 pin number. */
  pins: Pin[];
  presence: Pick<Presence, 'verify'>;
  events: EventLog;
}

/** Why a high pin could be driving into this chip's GPIO1, asked of the chip itself. */
function gpio1Hazard(chip: Chip): Outcome | undefined {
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

function hazardOnPin(chips: Chip[], pin: number): Outcome | undefined {
  for (let i = 0; i < chips.length; i++) {
    const chip = chips[i];
    if (mayUse('fitted') && chip.state === 'not-fitted') continue;
    // A corrupt read can show a hazard as well as hide one, and asking again is cheap.
    const refused =
      chip.table.writeProtectPin === pin &&
      gpio1Hazard(chip) &&
      gpio1Hazard(chip) &&
      gpio1Hazard(chip);
    if (refused) return refused;
  }
  return undefined;
}

/** Its pin, if that is what opens the chip. */
function pinFor(chip: Chip): number | undefined {
  return (chip.mode & WP_BITS) === WP_GPIO1 ? chip.table.writeProtectPin : undefined;
}

export function createGuard(parts: GuardParts): Guard {
  const pins = parts.pins;

  function withPinHigh(pin: number, work: Work): Outcome | undefined {
    const refused = hazardOnPin(parts.chips, pin);
    if (refused) return refused;
    let outcome: Outcome | undefined;
    // No `finally`: Espruino's can lose the exception.
    try {
      pins[pin].write(true);
      outcome = work();
    } catch (error) {
      pins[pin].write(false);
      throw error;
    }
    pins[pin].write(false);
    return outcome;
  }

  function refusalBy(chip: Chip): Outcome | undefined {
    if (!parts.presence.verify(chip) || chip.state !== 'ready') return outOfService(chip);
    return (chip.mode & WP_BITS) === WP_LOCKED
      ? refusal('write-protected', chip.table.name + ' is locked in its EEPROM')
      : undefined;
  }

  return {
    withPinHigh,
    run(chip, work) {
      const pin = pinFor(chip);
      return refusalBy(chip) || (pin === undefined ? work() : withPinHigh(pin, work));
    },
    probe(chip) {
      const pin = pinFor(chip);
      return refusalBy(chip) || (pin === undefined ? undefined : hazardOnPin(parts.chips, pin));
    },
    noteGpio1(chip, high) {
      const pin = chip.table.writeProtectPin;
      if (pin !== undefined) pins[pin].write(false);
      if (pin === undefined && (chip.mode & WP_BITS) !== WP_GPIO1) return;
      parts.events.report({ kind: 'gpio1', name: chip.table.name, state: high ? 'high' : 'low' });
    },
  };
}
