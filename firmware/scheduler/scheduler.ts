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

/** A passing state machine. Its closures cost memory only while it lasts. */
export type Job = () => number;

export interface Task<Context> {
  dueUs: number;
  /** How long it may be kept waiting before it goes ahead of higher priorities. */
  deadlineUs: number;
  /** Runs in place of `step` until it finishes. A restart drops it. */
  job: Job | undefined;
  step(context: Context, task: Task<Context>): number;
  runs: number;
  longestUs: number;
  latestUs: number;
  progressUs: number;
  /** Steps before this time are too close to a throw to count as progress. */
  shakyUntilUs: number;
  failures: number;
  name: string;
  /** Lower runs first. */
  priority: number;
  /** Makes the task critical: the watchdog starves if it makes no progress for this long. */
  watchUs?: number;
  backoffUs?: number;
  /** Lets go of what the job holds, if the job throws. */
  abort?: () => void;
}

export interface Scheduler<Context> {
  /** Uptime at the start of the present step. */
  nowUs: number;
  hal: Hal;
  originUs: number;
  tasks: Task<Context>[];
  /** The function for the HAL's timer, while no step runs. */
  sleeper?: () => void;
}

export function uptimeUs<Context>(scheduler: Scheduler<Context>): number {
  return scheduler.hal.nowUs() - scheduler.originUs;
}

export function addTask<Context>(
  scheduler: Scheduler<Context>,
  name: string,
  priority: number,
  deadlineUs: number,
  step: Task<Context>['step'],
): Task<Context> {
  // Espruino searches properties in order, so those that every step reads come first.
  const task: Task<Context> = {
    dueUs: 0,
    deadlineUs,
    job: undefined,
    step,
    runs: 0,
    longestUs: 0,
    latestUs: 0,
    progressUs: 0,
    shakyUntilUs: 0,
    failures: 0,
    name,
    priority,
  };
  const tasks = scheduler.tasks;
  let place = tasks.length;
  while (place && tasks[place - 1].priority > priority) place--;
  tasks.splice(place, 0, task);
  return task;
}

/** Makes a task due now, from a step or from outside. A back-off is not cut short. */
export function wake<Context>(scheduler: Scheduler<Context>, task?: Task<Context>): void {
  const now = uptimeUs(scheduler);
  if (!task || task.dueUs <= now || now < task.shakyUntilUs - (task.backoffUs || 0)) return;
  task.dueUs = now;
  if (scheduler.sleeper) scheduler.hal.wakeAfter(0, scheduler.sleeper);
}

/** Drops the job of a task that threw, and sets when it starts again. */
function restart<Context>(scheduler: Scheduler<Context>, task: Task<Context>): void {
  const now = uptimeUs(scheduler);
  const abort = task.abort;
  const again = task.backoffUs && now < task.shakyUntilUs + LONGEST_BACKOFF_US;
  task.backoffUs = again ? Math.min(2 * task.backoffUs!, LONGEST_BACKOFF_US) : FIRST_BACKOFF_US;
  task.shakyUntilUs = now + 2 * task.backoffUs;
  task.failures++;
  task.job = task.abort = undefined;
  task.dueUs = now + task.backoffUs;
  if (abort) abort();
}

function feedWatchdog<Context>(scheduler: Scheduler<Context>): void {
  for (let i = 0; i < scheduler.tasks.length; i++) {
    const task = scheduler.tasks[i];
    if (task.watchUs && scheduler.nowUs - task.progressUs > task.watchUs) return;
  }
  scheduler.hal.feedWatchdog();
}

/** Requests the first wake-up. `onThrow` must only take note. */
export function startScheduler<Context extends Scheduler<Context>>(
  context: Context,
  onThrow: (context: Context, task: Task<Context>, error: unknown) => void,
): void {
  const hal = context.hal;
  const tasks = context.tasks;
  const originUs = context.originUs;
  let feedUs = 0;

  /** The task furthest past its deadline, or else the highest priority that is due. */
  function choose(now: number): Task<Context> | undefined {
    let chosen: Task<Context> | undefined;
    let task: Task<Context> | undefined;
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

  function fail(task: Task<Context>, error: unknown): void {
    try {
      restart(context, task);
      onThrow(context, task, error);
    } catch {
      // The back-off is set before anything that can throw, and the other tasks must go on.
      task.failures++;
    }
  }

  function run(): void {
    const start = (context.nowUs = hal.nowUs() - originUs);
    const task = choose(start);
    let end = start;
    let next = WHEN_WOKEN;
    context.sleeper = undefined;
    if (task) {
      if (start - task.dueUs > task.latestUs) task.latestUs = start - task.dueUs;
      task.dueUs = WHEN_WOKEN;
      task.runs++;
      try {
        next = task.job ? task.job() : task.step(context, task);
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
      feedWatchdog(context);
    }
    hal.wakeAfter(next > end ? waitUs(end) : 0, (context.sleeper = run));
  }

  hal.wakeAfter(0, (context.sleeper = run));
}
