/** An ESP32 pin with PWM on it. */
import type { Clock } from './clock.js';

export class SimPwm {
  /** Every duty that it has had, with the time at which that began. */
  readonly history: { atUs: number; percent: number | undefined }[] = [];
  hz = 0;

  constructor(private readonly clock: Clock) {}

  /** Undefined while nothing drives the pin. A restart of the processor leaves the duty running. */
  get percent(): number | undefined {
    return this.history.at(-1)?.percent;
  }

  /** For the other parts of the simulator. */
  set(percent: number | undefined): void {
    if (percent !== undefined && !(percent >= 0 && percent <= 100))
      throw new Error(`A duty is from 0 to 100, not ${percent}`);
    if (percent !== this.percent) this.history.push({ atUs: this.clock.nowUs, percent });
  }
}
