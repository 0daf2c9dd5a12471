/** The config task. Every write to a chip's configuration is one of its jobs, so no two overlap. */
import type { Monitor } from '../monitor/monitor.js';
import { PRIORITY_CONFIG } from '../scheduler/priorities.js';
import { AT_ONCE, WHEN_WOKEN, startJob, type Job, type Scheduler } from '../scheduler/scheduler.js';

export interface Writer {
  /**
   * Adds a source of work. While there is no job, each is asked in turn: it starts one and returns
   * AT_ONCE, or returns when to be asked again. One that is `first` goes ahead of the others.
   */
  addSource(source: Job, first?: boolean): void;
  startJob(job: Job, abort: () => void): void;
  wake(): void;
  /** Has its next step go ahead of the scan, for protection. */
  makeUrgent(): void;
}

export function createWriter(
  scheduler: Scheduler,
  monitor: Pick<Monitor, 'chips' | 'service'>,
): Writer {
  const sources: Job[] = [];

  function step(): number {
    // The guard would stay shut for a chip that is only waiting for its turn to be brought up.
    if (monitor.chips.some(monitor.service.isQueued)) return WHEN_WOKEN;
    let nextUs = WHEN_WOKEN;
    for (let i = 0; i < sources.length && nextUs > AT_ONCE; i++)
      nextUs = Math.min(nextUs, sources[i]());
    return nextUs;
  }

  const task = scheduler.add({ name: 'config', priority: PRIORITY_CONFIG, deadlineUs: 500, step });
  return {
    addSource: (source, first) => sources.splice(first ? 0 : sources.length, 0, source),
    startJob: (job, abort) => startJob(task, job, abort),
    wake: () => scheduler.wake(task),
    makeUrgent: () => scheduler.makeUrgent(task),
  };
}
