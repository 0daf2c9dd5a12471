/** Events that the firmware owes. One may wait for the flash and the console, but it has to come. */
import type { ConsoleLine } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';

export interface Promised {
  check: string;
  /** What is wrong if it never comes. */
  message: string;
  /** From when such an event counts. */
  fromUs: number;
  matches(line: ConsoleLine): boolean;
}

export class Promises {
  private waiting: (Promised & { dueUs: number })[] = [];
  private readonly heard: { line: ConsoleLine; atUs: number }[] = [];

  constructor(private readonly rig: Rig) {}

  get hooks(): Check {
    return {
      event: (line, atUs) => {
        this.heard.push({ line, atUs });
        this.waiting = this.waiting.filter(({ matches }) => !matches(line));
      },
      tick: () => void (this.waiting.length && this.judge()),
    };
  }

  expect(promised: Promised): void {
    // An event's time is rounded down to the millisecond.
    const earlier = this.heard.filter(({ atUs }) => atUs > promised.fromUs - 1000);
    if (earlier.some(({ line }) => promised.matches(line))) return;
    this.waiting.push({ ...promised, dueUs: this.rig.nowUs });
  }

  private judge(): void {
    const { rig } = this;
    this.waiting = this.waiting.filter(({ fromUs }) => fromUs > rig.terminal.deafUs);
    const [first] = this.waiting;
    if (!first) return;
    // Events are saved in turn, and then printed in turn. With both idle for that long, none is left.
    const idleUs = Math.max(
      rig.savedUs(first.dueUs),
      rig.terminal.heardUs,
      rig.taps.flashWrittenUs,
    );
    if (rig.hasSaved(idleUs)) rig.fail(first.check, first.message);
  }
}
