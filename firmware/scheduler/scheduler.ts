/** Cooperative tasks: one bounded step for each wake-up, with deadlines and the watchdog. */
import type { Hal } from '../../hal/hal.js';

/** A step returns when it wants to run again, in microseconds of uptime, or one of these. */
export const AT_ONCE = 0;
export const WHEN_WOKEN = 9e15;
/** From a job: it is over, and its task's own step takes over again. */
export const FINISHED = -1;

const FEED_INTERVAL_US = 250_000;
const FIRST_BACKOFF_US = 10_000;
const LONGEST_BACKOFF_US = 2_000_000;

/** One bounded piece of work. Returns when to do the next. */
export type Job = () => number;

export interface TaskSpec {
  name: string;
  /** Lower runs first. */
  priority: number;
  /** How long it may be kept waiting before it goes ahead of higher priorities. */
  deadlineUs: number;
  step: Job;
  /** Makes the task critical: the watchdog starves if it makes no progress for this long. */
  watchUs?: number;
}

export interface Task extends TaskSpec {
  dueUs: number;
  /** Runs in place of `step` until it finishes: see `startJob`. */
  job: Job | undefined;
  abort?: () => void;
  runs: number;
  longestUs: number;
  latestUs: number;
  failures: number;
  progressUs: number;
  /** Steps before this time are too close to a throw to count as progress. */
  shakyUntilUs: number;
  backoffUs: number;
}

export interface Clock {
  /** Uptime at the start of the present step. */
  readonly nowUs: number;
  /** Uptime at this instant. */
  uptimeUs(): number;
}

export interface Scheduler extends Clock {
  readonly tasks: Task[];
  add(spec: TaskSpec): Task;
  /** Makes a task due now, from a step or from outside. A back-off is not cut short. */
  wake(task: Task): void;
  /** Starts the uptime, and requests the first wake-up. `onThrow` must only take note. */
  start(onThrow: (task: Task, error: unknown) => void): void;
}

/** Gives a task's next steps to a job. If that throws it is dropped, and `abort` lets go of what it held. */
export function startJob(task: Task, job: Job, abort?: () => void): number {
  task.job = job;
  task.abort = abort;
  return AT_ONCE;
}

function createTask(spec: TaskSpec): Task {
  // Espruino searches properties in order, so those that every step reads come first.
  return {
    dueUs: 0,
    deadlineUs: spec.deadlineUs,
    job: undefined,
    step: spec.step,
    runs: 0,
    longestUs: 0,
    latestUs: 0,
    progressUs: 0,
    shakyUntilUs: 0,
    backoffUs: 0,
    failures: 0,
    name: spec.name,
    priority: spec.priority,
    watchUs: spec.watchUs,
  };
}

/** Drops the job of a task that threw, and sets when it starts again. */
function restart(task: Task, nowUs: number): void {
  const abort = task.abort;
  const again = task.backoffUs && nowUs < task.shakyUntilUs + LONGEST_BACKOFF_US;
  task.backoffUs = again ? Math.min(2 * task.backoffUs, LONGEST_BACKOFF_US) : FIRST_BACKOFF_US;
  task.shakyUntilUs = nowUs + 2 * task.backoffUs;
  task.failures++;
  task.job = task.abort = undefined;
  task.dueUs = nowUs + task.backoffUs;
  if (abort) abort();
}

function allMakeProgress(tasks: Task[], nowUs: number): boolean {
  for (let i = 0, task; (task = tasks[i]); i++) {
    if (task.watchUs && nowUs - task.progressUs > task.watchUs) return false;
  }
  return true;
}

export function createScheduler(hal: Pick<Hal, 'nowUs' | 'wakeAfter' | 'feedWatchdog'>): Scheduler {
  const tasks: Task[] = [];
  let originUs = hal.nowUs();
  let feedUs = 0;
  /** Started, and between two steps. */
  let asleep = false;
  let reportThrow: (task: Task, error: unknown) => void;
  const scheduler = { nowUs: 0 } as Scheduler & { nowUs: number };

  function uptimeUs(): number {
    return hal.nowUs() - originUs;
  }

  /** The task furthest past its deadline, or else the highest priority that is due. */
  function choose(now: number): Task | undefined {
    let chosen: Task | undefined;
    let task: Task | undefined;
    let limitUs = now;
    let i = 0;
    do {
      // Most tasks are not due, and a loop with no body is the cheapest way past them on Espruino.
      while ((task = tasks[i++]) && task.dueUs > now);
      if (task && task.dueUs + task.deadlineUs < limitUs) {
        limitUs = (chosen = task).dueUs + task.deadlineUs;
      }
      chosen = chosen || task;
    } while (task);
    return chosen;
  }

  function waitUs(now: number): number {
    let nextUs = feedUs;
    for (let i = 0, task; (task = tasks[i]); i++) {
      if (task.dueUs < nextUs) nextUs = task.dueUs;
      if (nextUs <= now) return 0;
    }
    return nextUs > now ? nextUs - now : 0;
  }

  function fail(task: Task, error: unknown): void {
    try {
      restart(task, uptimeUs());
      reportThrow(task, error);
    } catch {
      // The back-off is set before anything that can throw, and the other tasks must go on.
      task.failures++;
    }
  }

  function run(): void {
    const start = (scheduler.nowUs = hal.nowUs() - originUs);
    const task = choose(start);
    let end = start;
    let next = WHEN_WOKEN;
    asleep = false;
    if (task) {
      if (start - task.dueUs > task.latestUs) task.latestUs = start - task.dueUs;
      task.dueUs = WHEN_WOKEN;
      task.runs++;
      try {
        next = task.job ? task.job() : task.step();
        if (start >= task.shakyUntilUs) task.progressUs = start;
      } catch (error) {
        fail(task, error);
      }
      end = hal.nowUs() - originUs;
      if (next < 0) task.job = task.abort = undefined;
      if (next < task.dueUs) task.dueUs = next < end ? end : next;
      if (end - start > task.longestUs) task.longestUs = end - start;
    }
    if (start >= feedUs) {
      feedUs = start + FEED_INTERVAL_US;
      if (allMakeProgress(tasks, start)) hal.feedWatchdog();
    }
    asleep = true;
    hal.wakeAfter(next > end ? waitUs(end) : 0, run);
  }

  function add(spec: TaskSpec): Task {
    const task = createTask(spec);
    let place = tasks.length;
    while (place && tasks[place - 1].priority > spec.priority) place--;
    tasks.splice(place, 0, task);
    return task;
  }

  function wake(task: Task): void {
    const now = uptimeUs();
    if (task.dueUs <= now || now < task.shakyUntilUs - task.backoffUs) return;
    task.dueUs = now;
    if (asleep) hal.wakeAfter(0, run);
  }

  function start(onThrow: (task: Task, error: unknown) => void): void {
    reportThrow = onThrow;
    originUs = hal.nowUs();
    asleep = true;
    hal.wakeAfter(0, run);
  }

  return Object.assign(scheduler, { uptimeUs, wake, tasks, add, start });
}
