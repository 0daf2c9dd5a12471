/** Rule 3: which alarms the firmware may have confirmed, from a channel's samples in a row. */

export const CONFIRMATIONS = 3;
const SIDES = ['over', 'under'] as const;

/** The limits that a sample is held to, each NaN if there is none. The lower one rests unless it is `judged`. */
interface Band {
  high: number;
  low: number;
  hysteresis: number;
  judged: boolean;
  /** The journal has yet to be read. */
  early?: boolean;
}

/** The samples of one limit: how many were past it since the last good one, and good since the last of those. */
class Run {
  bad = 0;
  good = Infinity;
  /** The firmware may have confirmed them, and need not yet have seen them end. */
  alarmed = false;
  /** It has had an alarm, and no good sample since the journal, which may list that, was last read. */
  recalled = false;
  everAlarmed = false;

  add(bad: boolean, surelyGood: boolean): void {
    if (bad) this.good = 0;
    if (bad && ++this.bad >= CONFIRMATIONS) this.alarmed = true;
    this.everAlarmed ||= this.alarmed;
    if (!surelyGood) return;
    this.bad = 0;
    if (++this.good > CONFIRMATIONS) this.alarmed = false;
  }
}

export class Runs {
  readonly over = new Run();
  readonly under = new Run();
  /** Samples past either limit count together, and the last of them names the alarm. */
  private readonly either = new Run();

  /** The latest samples may have begun or confirmed an alarm. */
  get isNew(): boolean {
    return [this.over, this.under].some(({ bad }) => bad > 0 && bad <= CONFIRMATIONS);
  }

  /** The ESP32 has gone down. */
  down(): void {
    for (const side of SIDES) this[side].recalled = this[side].everAlarmed;
  }

  /** A sample of an empty slot counts as one under the limit if the card comes in before it is read. */
  addEmpty(): void {
    this.under.bad ||= 1;
    this.either.bad ||= 1;
  }

  /** Takes a sample, which the firmware has surely `read` or not. It is past both limits if a setpoint in doubt makes them cross. */
  add(seen: number, read: boolean, { high, low, hysteresis, judged, early }: Band): void {
    // Rule 17: a limit that the journal lists as passed is still so within its hysteresis.
    const past = {
      over: seen > high - (this.over.recalled ? hysteresis : 0),
      under: judged && seen < low + (this.under.recalled ? hysteresis : 0),
    };
    const good = {
      over: read && !(seen > high - hysteresis),
      under: !judged || (read && !(seen < low + hysteresis)),
    };
    this.either.add(past.over || past.under, good.over && good.under);
    this.addTo(this.over, past.over, good.over, early);
    this.addTo(this.under, past.under, good.under, early);
    if (!judged) this.under.alarmed = false;
  }

  private addTo(run: Run, past: boolean, good: boolean, early?: boolean): void {
    run.add(past, good);
    if (good && !early) run.recalled = false;
    if (past && this.either.bad >= CONFIRMATIONS) run.alarmed = true;
  }
}
