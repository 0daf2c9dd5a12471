/** The record of what the firmware did against the rules of the data sheet or of the HAL. */
import type { Clock } from './clock.js';

export type Rule =
  | 'reserved-instruction'
  | 'reserved-address'
  | 'malformed-instruction'
  | 'erratum-0x85'
  | 'prohibited-trip-code'
  | 'prohibited-value'
  | 'bad-multiplexer'
  | 'not-in-programming-mode'
  | 'read-not-enabled'
  | 'wrong-memory-mode'
  | 'eeprom-busy'
  | 'tag-row-not-erased'
  | 'gpio1-short'
  | 'write-protect-left-open'
  | 'bus-too-fast'
  | 'bus-not-granted'
  | 'input-only-pin'
  | 'flash-access'
  | 'bad-timer';

export interface Breach {
  atUs: number;
  rule: Rule;
  chip?: string;
  message: string;
}

export class BreachError extends Error {
  constructor(readonly breaches: Breach[]) {
    super(breaches.map(describe).join('\n'));
    this.name = 'BreachError';
  }
}

function describe({ atUs, rule, chip, message }: Breach): string {
  return `${rule} at ${(atUs / 1000).toFixed(3)} ms: ${chip ? `${chip}: ` : ''}${message}`;
}

export class Referee {
  readonly breaches: Breach[] = [];
  /** The same acts, where the board changed under the firmware too late for it to know. */
  readonly unforeseen: Breach[] = [];
  /** When the firmware's present wake-up began. It has had time to see anything earlier. */
  wakeStartUs = Infinity;
  private thrown = 0;
  private modelError: Error | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly throws: boolean,
  ) {}

  report(rule: Rule, message: string, chip?: string, excused = false): void {
    const list = excused ? this.unforeseen : this.breaches;
    list.push({ atUs: this.clock.nowUs, rule, chip, message });
  }

  /** A user's model has thrown. That is a fault of the test, which the firmware must not swallow. */
  reportModel(error: Error): void {
    this.modelError ??= error;
  }

  /** Throws from outside the firmware, which would catch an exception from its HAL. */
  enforce(): void {
    const { modelError } = this;
    this.modelError = undefined;
    if (modelError) throw modelError;
    if (!this.throws || this.thrown >= this.breaches.length) return;
    const fresh = this.breaches.slice(this.thrown);
    this.thrown = this.breaches.length;
    throw new BreachError(fresh);
  }
}
