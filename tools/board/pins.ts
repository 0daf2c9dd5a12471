/** Which pins of the original ESP32 can be driven, and what they do during a reset. */
import { Claims } from './directory.js';
import type { Place, Report } from './problems.js';

/** Espruino's boot puts pull-ups on these. */
const PULLED_UP = [0, 12, 13, 14, 15, 18, 19, 21, 22, 25, 26, 27];
const STRAPPING = [0, 2, 5, 12, 15];
const QUIET_PINS = '4, 16, 17, 23, 32 or 33';
const DRIVABLE_PINS = '0, 2, 4, 5, 12-19, 21-23, 25-27, 32 or 33';

/** High at reset, this pin sets the flash supply to 1.8 V. */
const FLASH_VOLTAGE_PIN = 12;

function whyUnusable(pin: number): string | undefined {
  if (pin === 1 || pin === 3) return 'carries the serial console';
  if (pin >= 6 && pin <= 11) return "is wired to the ESP32's flash";
  if (pin >= 34 && pin <= 39) return 'is input-only, so the ESP32 cannot drive it';
  if (pin === 20 || pin === 24 || (pin >= 28 && pin <= 31) || pin > 39) {
    return 'does not exist on the ESP32';
  }
  return undefined;
}

export class Pins {
  private readonly claims: Claims;
  private readonly writeProtect = new Set<number>();

  constructor(private readonly report: Report) {
    this.claims = new Claims(report);
  }

  private claim(pin: number, place: Place): boolean {
    const reason = whyUnusable(pin);
    if (reason) this.report.error(place, `pin ${pin} ${reason}`, `Use ${DRIVABLE_PINS}.`);
    else this.claims.claim(String(pin), `pin ${pin}`, place, 'Give each its own pin.');
    return !reason;
  }

  useForBus(pin: number | undefined, place: Place): void {
    if (pin === undefined || !this.claim(pin, place) || pin !== FLASH_VOLTAGE_PIN) return;
    const cause = `a pull-up on strapping pin ${pin} selects 1.8 V flash, and most modules then fail to boot`;
    this.report.warn(place, cause, 'Use another pin, unless the flash voltage is fused.');
  }

  /** Chips may share this pin. */
  useForWriteProtect(pin: number | undefined, place: Place): void {
    if (pin === undefined || this.writeProtect.has(pin) || !this.claim(pin, place)) return;
    this.writeProtect.add(pin);
    this.warnAboutReset(pin, place, 'write protection may open');
  }

  useForOutput(pin: number, activeLow: boolean, place: Place): void {
    if (!this.claim(pin, place)) return;
    this.warnAboutReset(pin, place, activeLow ? undefined : 'the output may switch on');
  }

  private warnAboutReset(pin: number, place: Place, harmIfHigh: string | undefined): void {
    const remedy = `Prefer pin ${QUIET_PINS}.`;
    if (harmIfHigh && PULLED_UP.includes(pin)) {
      const cause = `pin ${pin} boots with a pull-up, so ${harmIfHigh} during every reset`;
      this.report.warn(place, cause, remedy);
    } else if (STRAPPING.includes(pin)) {
      const cause = `pin ${pin} is a strapping pin: its level at reset changes how the ESP32 boots`;
      this.report.warn(place, cause, remedy);
    }
  }
}
