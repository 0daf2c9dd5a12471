/** What decides whether a chip's configuration can be written. */
import { WRITEPROTECT_USERTAG } from '../../../hal/sim/chip/map.js';
import type { Chip, Simulation } from '../../../hal/sim/index.js';

/** Table 69: no protection, or GPIO1 with a pin of the ESP32 on it. */
export function isWritable(chip: Chip): boolean {
  const mode = chip.eeprom[WRITEPROTECT_USERTAG] & 3;
  return mode < 2 || (mode === 2 && chip.description.writeProtectPin !== undefined);
}

/** The other chips on a chip's write-protect pin. */
export function neighbours({ chips }: Simulation, chip: Chip): Chip[] {
  const pin = chip.description.writeProtectPin;
  return chips.filter(
    (each) => each !== chip && pin !== undefined && each.description.writeProtectPin === pin,
  );
}
