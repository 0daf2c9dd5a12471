/** Hands out the microcontroller's pins, and warns of what they do during a reset. */
import { Claims } from './directory.js';
import type { Mcu } from './mcus.js';
import type { Place, Report } from './problems.js';

type Direction = 'read' | 'drive';

/** Writes rising numbers with their runs joined: "4, 5, 12-19 or 21". */
function showPins(pins: number[]): string {
  const runs: number[][] = [];
  for (const pin of pins) {
    if (runs.at(-1)?.at(-1) === pin - 1) runs.at(-1)!.push(pin);
    else runs.push([pin]);
  }
  const parts = runs.flatMap((run) =>
    run.length > 2 ? `${run[0]}-${run.at(-1)}` : run.map(String),
  );
  return `${parts.slice(0, -1).join(', ')} or ${parts.at(-1)}`;
}

function whyUnusable(mcu: Mcu, pin: number, direction: Direction): string | undefined {
  if (!mcu.pins.includes(pin)) return `does not exist on the ${mcu.title}`;
  if (pin === mcu.console.transmit || pin === mcu.console.receive) {
    return 'carries the serial console';
  }
  if (mcu.flash.includes(pin)) return `is wired to the ${mcu.title}'s flash`;
  if (direction === 'drive' && mcu.inputOnly.includes(pin)) {
    return `is input-only, so the ${mcu.title} cannot drive it`;
  }
  return undefined;
}

export function drivablePins(mcu: Mcu): number[] {
  return mcu.pins.filter((pin) => !whyUnusable(mcu, pin, 'drive'));
}

/** The level that a pin must not take by itself, and what happens if it does. */
interface Harm {
  high: boolean;
  effect: string;
}

/** Why a reset is a risk on this pin. */
function whyUnquiet(mcu: Mcu, pin: number, harm?: Harm): string | undefined {
  if (harm && (harm.high ? mcu.pulledUp : mcu.pulledDown).includes(pin)) {
    return `boots with a pull-${harm.high ? 'up' : 'down'}, so ${harm.effect} during a reset`;
  }
  if (harm && (harm.high ? mcu.glitchHigh : mcu.glitchLow).includes(pin)) {
    return `is driven ${harm.high ? 'high' : 'low'} for a moment at power-up, so ${harm.effect} then`;
  }
  if (!mcu.strapping.includes(pin)) return undefined;
  return `is a strapping pin: its level at reset changes how the ${mcu.title} boots`;
}

export class Pins {
  private readonly claims: Claims;
  private readonly writeProtect = new Set<number>();
  private readonly grants = new Set<number>();

  /** Without an `mcu`, which the file then misspells, only a pin that is used twice is reported. */
  constructor(
    private readonly mcu: Mcu | undefined,
    private readonly report: Report,
  ) {
    this.claims = new Claims(report);
  }

  useForBus(pin: number | undefined, place: Place): void {
    if (pin === undefined || !this.claim(pin, 'drive', place)) return;
    if (pin !== this.mcu?.flashVoltage) return;
    const cause = `a pull-up on strapping pin ${pin} selects 1.8 V flash, and most modules then fail to boot`;
    this.report.warn(place, cause, 'Use another pin, unless the flash voltage is fused.');
  }

  /** Chips may share this pin. */
  useForWriteProtect(pin: number | undefined, place: Place): void {
    if (pin === undefined || this.writeProtect.has(pin) || !this.claim(pin, 'drive', place)) return;
    this.writeProtect.add(pin);
    this.warnAboutReset(pin, 'drive', place, { high: true, effect: 'write protection may open' });
  }

  /** Buses may share this pin. */
  useForGrant(pin: number | undefined, place: Place): void {
    if (pin === undefined || this.grants.has(pin)) return;
    this.grants.add(pin);
    this.useForInput(pin, place);
  }

  useForOutput(pin: number, activeLow: boolean, place: Place): void {
    if (!this.claim(pin, 'drive', place)) return;
    this.warnAboutReset(pin, 'drive', place, {
      high: !activeLow,
      effect: 'the output may switch on',
    });
  }

  useForInput(pin: number, place: Place): void {
    if (this.claim(pin, 'read', place)) this.warnAboutReset(pin, 'read', place);
  }

  usePull(pin: number, place: Place): void {
    if (!this.mcu?.inputOnly.includes(pin)) return;
    const cause = `input-only pin ${pin} has no pull-up or pull-down inside the ${this.mcu.title}`;
    this.report.error(place, cause, 'Fit a resistor and remove this key, or use another pin.');
  }

  private claim(pin: number, direction: Direction, place: Place): boolean {
    const { mcu, report } = this;
    const reason = mcu && whyUnusable(mcu, pin, direction);
    if (reason) {
      const usable = mcu.pins.filter((each) => !whyUnusable(mcu, each, direction));
      report.error(place, `pin ${pin} ${reason}`, `Use ${showPins(usable)}.`);
      return false;
    }
    this.claims.claim(String(pin), `pin ${pin}`, place, 'Give each its own pin.');
    const shared = mcu?.shared.find(({ pins }) => pins.includes(pin));
    if (shared) report.note(place, `pin ${pin} ${shared.use}`, 'Check that it is free on yours.');
    return true;
  }

  private warnAboutReset(pin: number, direction: Direction, place: Place, harm?: Harm): void {
    const { mcu, report } = this;
    const risk = mcu && whyUnquiet(mcu, pin, harm);
    if (!risk) return;
    const shared = mcu.shared.flatMap(({ pins }) => pins);
    const quiet = mcu.pins.filter(
      (each) =>
        !whyUnusable(mcu, each, direction) &&
        !whyUnquiet(mcu, each, harm) &&
        !shared.includes(each),
    );
    report.warn(place, `pin ${pin} ${risk}`, `Prefer pin ${showPins(quiet)}.`);
  }
}
