/**
 * Looks for a chip before a new file is started. A file with wrong pins or addresses is then dropped
 * before it can act on readings that it lacks, or save any state.
 */
import type { Bus, Hal } from '../../hal/hal.js';
import { identifies, type Chip } from '../asc/chip.js';
import { openChips, type Wiring } from '../asc/open.js';
import { openProtectPins } from '../config/pins.js';
import { POSTPONED } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';

/** Our choice: time for a chip that is late, or for another master to give up the bus. */
export const PROBE_US = 1_000_000;
const ROUND_US = 10_000;

/** A platform may have only one controller for a bus, so each is opened once. */
function sharedWiring(hal: Hal): Wiring {
  const buses: Bus[] = [];
  return {
    openBus: (config) => buses[config.sda] || (buses[config.sda] = hal.openBus(config)),
    openInput: hal.openInput && hal.openInput.bind(hal),
    nowUs: hal.nowUs.bind(hal),
  };
}

function answers(chip: Chip): boolean {
  chip.online = true;
  try {
    return identifies(chip);
  } catch (error) {
    if (error !== POSTPONED) throw error;
    return false;
  }
}

/** The firmware changes to software I2C by itself where it needs to. */
function answersInSoftware(chip: Chip): boolean {
  if (!chip.bus.fallBack) return false;
  chip.bus.fallBack(true);
  const answered = answers(chip);
  chip.bus.fallBack(false);
  return answered;
}

/** Each call asks one chip. It gives the buses once one has answered, false when time is up, or else a wait. */
export function startProbe(hal: Hal, tables: Tables): () => Wiring | false | number {
  openProtectPins(hal, tables.chips);
  const wiring = sharedWiring(hal);
  const chips = openChips(wiring, tables, () => undefined);
  const endUs = hal.nowUs() + PROBE_US;
  let tries = 0;
  return function (): Wiring | false | number {
    const chip = chips[tries++ % chips.length];
    if (answers(chip) || answersInSoftware(chip)) return wiring;
    if (tries % chips.length) return 0;
    return hal.nowUs() < endUs && ROUND_US;
  };
}
