/** The ESP32's write-protect pins. Only the guard raises one. */
import type { Hal, Pin } from '../../hal/hal.js';
import type { ChipTable } from '../protocol/tables.js';

/** Drives each pin low, and returns them by pin number. */
export function openProtectPins(hal: Pick<Hal, 'openPin'>, chips: ChipTable[]): Pin[] {
  const pins: Pin[] = [];
  for (let i = 0; i < chips.length; i++) {
    const pin = chips[i].writeProtectPin;
    if (pin !== undefined && !pins[pin]) pins[pin] = hal.openPin(pin, false);
  }
  return pins;
}
