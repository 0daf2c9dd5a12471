/** How long each step of a power sequence took, the last time that it went up and down. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { Run, StepTime } from './views.js';

/** More than a board file allows. It bounds what a faulty device can make us keep. */
const MAX_KEPT = 1024;

const DIRECTIONS = new Map<string | undefined, Run['direction']>([
  ['starting', 'up'],
  ['stopping', 'down'],
]);

/** A folded entry says when the last of its repeats was. */
const byTime = (a: EventLine, b: EventLine): number =>
  a.boot - b.boot || (a.lastMs ?? a.uptimeMs) - (b.lastMs ?? b.uptimeMs);

export class StepTimes {
  private readonly newest = new Map<string, EventLine>();

  add(event: EventLine): void {
    const { kind, domain, step, state, count } = event;
    // The times in a folded entry are the worst of several runs.
    const isStep = (kind === 'step' || (kind === 'power' && state === 'failed')) && !count;
    if (!isStep && !(kind === 'power' && DIRECTIONS.has(state))) return;
    const key = JSON.stringify([domain, step, state]);
    const before = this.newest.get(key);
    if (before ? byTime(event, before) > 0 : this.newest.size < MAX_KEPT)
      this.newest.set(key, event);
  }

  clear(): void {
    this.newest.clear();
  }

  /** Each step's last time, whichever start or stop that was in. */
  list(): StepTime[] {
    return [...this.newest.values()]
      .flatMap(({ domain, step, state, tookMs }): StepTime[] =>
        step === undefined || tookMs === undefined || (state !== 'up' && state !== 'down')
          ? []
          : [{ domain, step, direction: state, tookMs }],
      )
      .sort((a, b) => a.step - b.step);
  }

  /** Each domain's last start and last stop, with only the steps that ended in it. */
  runs(): Run[] {
    const runs: Run[] = [];
    for (const event of [...this.newest.values()].sort((a, b) => byTime(a, b) || a.seq - b.seq)) {
      const { boot, domain, step, name, state, tookMs, switchedMs, uptimeMs, lastMs } = event;
      const direction = DIRECTIONS.get(state);
      if (direction) runs.push({ boot, domain, direction, beganMs: lastMs ?? uptimeMs, steps: [] });
      const run = runs.findLast((each) => each.domain === domain && each.boot === boot);
      const failed = state === 'failed';
      if (!run || step === undefined || tookMs === undefined) continue;
      // An enable that drops later on is no failure of the start that raised it.
      if (failed ? run.steps.some((each) => each.step === step) : state !== run.direction) continue;
      run.steps.push({ step, name, tookMs, switchedMs, failed });
      // A cut is written before it is reported.
      run.beganMs = Math.min(run.beganMs, switchedMs ?? Infinity);
    }
    return runs;
  }
}
