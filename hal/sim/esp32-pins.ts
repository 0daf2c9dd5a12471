/** The ESP32's pins: what it drives, what the board drives or pulls, and what an input reads. */
import type { Pull } from './options.js';
import { SimPwm } from './pwm.js';
import type { World } from './world.js';

/** On the original ESP32 these have no output driver, and no pull resistors either. */
const INPUT_ONLY = [34, 35, 36, 37, 38, 39];

export interface PinChange {
  atUs: number;
  pin: number;
  high: boolean;
  /** False when the pin floated there. */
  driven: boolean;
}

export class Esp32Pins {
  readonly history: PinChange[] = [];
  /** The board's own resistors. */
  readonly pulls = new Map<number, Pull>();
  /** Called after each write of an output, and when one floats. */
  onSet: ((pin: number, high: boolean, driven: boolean) => void) | undefined;
  private readonly levels = new Map<number, boolean>();
  private readonly driving = new Set<number>();
  private readonly pwms = new Map<number, SimPwm>();
  private readonly outside = new Map<number, boolean>();
  private readonly inputOnly: number[];

  constructor(
    private readonly world: World,
    mcu = 'esp32',
    private readonly bootPullUps: number[] = [],
  ) {
    this.inputOnly = mcu === 'esp32' ? INPUT_ONLY : [];
  }

  level(pin: number): boolean {
    return this.outside.get(pin) ?? this.levels.get(pin) ?? false;
  }

  /** Something on the board drives the pin, or with `undefined` lets it go. */
  driveFromOutside(pin: number, high: boolean | undefined): void {
    if (high === undefined) this.outside.delete(pin);
    else this.outside.set(pin, high);
  }

  write(pin: number, high: boolean): void {
    if (this.inputOnly.includes(pin)) {
      return this.world.referee.report('input-only-pin', `drove pin ${pin}`);
    }
    this.driving.add(pin);
    this.set(pin, high, true);
  }

  pwm(pin: number): SimPwm {
    if (!this.pwms.has(pin)) this.pwms.set(pin, new SimPwm(this.world.clock));
    return this.pwms.get(pin)!;
  }

  writePwm(pin: number, hz: number, percent: number): void {
    if (this.inputOnly.includes(pin)) {
      return this.world.referee.report('input-only-pin', `drove pin ${pin}`);
    }
    Object.assign(this.pwm(pin), { hz }).set(percent);
  }

  /** The board's resistor beats the ESP32's weak one. A pin with neither reads at random. */
  read(pin: number, inside: 'up' | 'down' | 'none'): boolean {
    if (this.outside.has(pin) || this.driving.has(pin) || this.pulls.has(pin))
      return this.level(pin);
    if (inside === 'none' || this.inputOnly.includes(pin)) return this.world.random.below(2) === 1;
    return inside === 'up';
  }

  /** What the ESP32's own output register says, whatever else is on the wire. */
  drivenLevel(pin: number): boolean | undefined {
    return this.driving.has(pin) ? this.levels.get(pin) : undefined;
  }

  /** A reset of the whole chip lets go of every pin, and one of its processor only of `bootPullUps`. */
  reset(boardPowered: boolean, wholeChip: boolean): void {
    for (const [pin, pwm] of this.pwms)
      if (wholeChip || this.bootPullUps.includes(pin)) pwm.set(undefined);
    const others = wholeChip ? [...this.levels.keys(), ...this.pulls.keys()] : [];
    for (const pin of new Set([...others, ...this.bootPullUps])) {
      this.driving.delete(pin);
      const weak = boardPowered && this.bootPullUps.includes(pin) ? 'up' : undefined;
      const pull = this.pulls.get(pin) ?? weak;
      const held = pull === 'hold' && boardPowered && this.levels.get(pin);
      this.set(pin, held || pull === 'up', false);
    }
  }

  private set(pin: number, high: boolean, driven: boolean): void {
    if (high !== (this.levels.get(pin) ?? false)) {
      this.history.push({ atUs: this.world.clock.nowUs, pin, high, driven });
    }
    this.levels.set(pin, high);
    this.onSet?.(pin, high, driven);
  }
}
