/** How long each step of a power sequence took, the last time that it went up and down. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import type { StepTime } from './views.js';

/** More than a board file allows. It bounds what a faulty device can make us keep. */
const MAX_STEPS = 1024;

export class StepTimes {
  private readonly newest = new Map<string, EventLine>();

  add(event: EventLine): void {
    if (event.kind !== 'step' || event.count !== undefined) return;
    const key = JSON.stringify([event.domain, event.step, event.state]);
    const before = this.newest.get(key);
    const isNewer = before && (event.boot - before.boot || event.uptimeMs - before.uptimeMs) >= 0;
    if (before ? isNewer : this.newest.size < MAX_STEPS) this.newest.set(key, event);
  }

  clear(): void {
    this.newest.clear();
  }

  list(): StepTime[] {
    return [...this.newest.values()]
      .flatMap(({ domain, step, name, state, tookMs }): StepTime[] =>
        step === undefined || tookMs === undefined || (state !== 'up' && state !== 'down')
          ? []
          : [{ domain, step, name, direction: state, tookMs }],
      )
      .sort((a, b) => a.step - b.step);
  }
}
