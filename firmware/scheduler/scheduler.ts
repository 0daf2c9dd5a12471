/**
 * Cooperative tasks: one bounded step for each wake-up. The policy has three classes.
 *
 * An urgent step goes first, and no background step starts just before one is due. The scan runs
 * whenever nothing else may. All other work is the background: it runs by earliest deadline, and
 * gets a third of the time while the scan has work, however slow the engine is.
 */
import type { Hal } from '../../hal/hal.js';
import { POSTPONED } from '../protocol/outcome.js';
import { BACKGROUND_CREDIT_US, SCAN_SHARE, URGENT_CLEARANCE_US } from '../protocol/timing.js';
import { allMakeProgress, backoffEndUs, createTask, restart } from './task.js';
import type { Job, Task, TaskSpec } from './task.js';

/** A step returns when it wants to run again, in microseconds of uptime, or one of these. */
export const AT_ONCE = 0;
export const WHEN_WOKEN = 9e15;
/** From a job: it is over, and its task's own step takes over again. */
export const FINISHED = -1;

/** The scan has work if it is due within this time, as while it waits for a conversion. */
const SCAN_NEAR_US = 300;
/** After a step that blocked for long, the background owes no more than this. */
const DEEPEST_DEBT_US = -250_000;
/** More than an alarm needs to be confirmed, or a fall-back to reach its first setpoint. */
const URGENT_WAITS = 12;
const POSTPONED_US = 500;
const FEED_INTERVAL_US = 250_000;

export type { Job, Task };

export interface Clock {
  /** Uptime at the start of the present step. */
  readonly nowUs: number;
  /** Uptime at this instant. */
  uptimeUs(): number;
}

export interface Scheduler extends Clock {
  readonly tasks: Task[];
  /** The longest step that the hardware did not hold up, with its wake-up, and its task's name. */
  readonly longestStep: { us: number; task: string };
  add(spec: TaskSpec): Task;
  /** Makes a task due now, from a step or from outside. A back-off is not cut short. */
  wake(task: Task): void;
  /**
   * Makes the task's next step urgent, whenever that is due. A task can keep itself urgent through
   * only so many waits; then it takes one turn in its own class. They count from when another last made it so.
   */
  makeUrgent(task: Task): void;
  /**
   * Reports an error that a task has caught, as if it had thrown it, but lets the task go on. While
   * it would have been waiting out a throw, nothing is reported, and this is false.
   */
  noteThrow(task: Task, error: unknown): boolean;
  /** The hardware has held up the present step, as an erase or a time-out does. That is nobody's share. */
  noteStall(): void;
  /** Has a task take a quick look, which makes no transfer, ahead of every step. */
  beforeEachStep(task: Task, look: () => void): void;
  /** Starts the uptime, and requests the first wake-up. `onThrow` must only take note. */
  start(onThrow: (task: Task, error: unknown) => void): void;
}

/** Gives a task's next steps to a job. If that throws it is dropped, and `abort` lets go of what it held. */
export function startJob(task: Task, job: Job, abort?: () => void): number {
  task.job = job;
  task.abort = abort;
  return AT_ONCE;
}

export function createScheduler(hal: Pick<Hal, 'nowUs' | 'wakeAfter' | 'feedWatchdog'>): Scheduler {
  const tasks: Task[] = [];
  let originUs = hal.nowUs();
  let feedUs = 0;
  let scan: Task | undefined;
  let urgentCount = 0;
  /** Time that the background may spend; it is earned by the scan's steps. */
  let creditUs = 0;
  /** When the first of the tasks other than the scan is due, so that most steps need not look through them. */
  let soonestUs = 0;
  let lastEndUs = 0;
  const longestStep = { us: 0, task: '' };
  let stalled = false;
  let running: Task | undefined;
  let looker: Task | undefined;
  let look: (() => void) | undefined;
  /** Started, and between two steps. */
  let asleep = false;
  let reportThrow: (task: Task, error: unknown) => void;
  const scheduler = { nowUs: 0 } as Scheduler & { nowUs: number };

  function uptimeUs(): number {
    return hal.nowUs() - originUs;
  }

  /** The background task that is due and has the earliest deadline. */
  function earliestDeadline(now: number): Task | undefined {
    let chosen: Task | undefined;
    let task: Task | undefined;
    let earliestUs = WHEN_WOKEN;
    let i = 0;
    do {
      // Most tasks are not due, and a loop with no body is the cheapest way past them on Espruino.
      while ((task = tasks[i++]) && task.dueUs > now);
      if (task && task !== scan && task.dueUs + task.deadlineUs < earliestUs) {
        earliestUs = (chosen = task).dueUs + task.deadlineUs;
      }
    } while (task);
    return chosen;
  }

  function findSoonest(): void {
    soonestUs = WHEN_WOKEN;
    for (let i = 0, task; (task = tasks[i]); i++) {
      if (task.dueUs < soonestUs && task !== scan) soonestUs = task.dueUs;
    }
  }

  /** The urgent task of the highest priority that is due by then. */
  function urgentBy(us: number): Task | undefined {
    let task: Task | undefined;
    let i = 0;
    while (urgentCount && (task = tasks[i++]) && !(task.urgent && task.dueUs <= us));
    return task;
  }

  function backgroundMayRun(now: number): boolean {
    if (!scan || scan.dueUs > now + SCAN_NEAR_US) creditUs = BACKGROUND_CREDIT_US;
    return creditUs > 0 && !(urgentCount && urgentBy(now + URGENT_CLEARANCE_US));
  }

  function choose(now: number): Task | undefined {
    return (
      (urgentCount && urgentBy(now)) ||
      (soonestUs <= now && backgroundMayRun(now) && earliestDeadline(now)) ||
      (scan && scan.dueUs <= now ? scan : undefined)
    );
  }

  function waitUs(now: number): number {
    let nextUs = backgroundMayRun(now) && soonestUs < feedUs ? soonestUs : feedUs;
    if (scan && scan.dueUs < nextUs) nextUs = scan.dueUs;
    for (let i = 0, task; urgentCount && (task = tasks[i]); i++) {
      if (task.urgent && task.dueUs < nextUs) nextUs = task.dueUs;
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

  function noteThrow(task: Task, error: unknown): boolean {
    const dueUs = task.dueUs;
    const isNew = scheduler.nowUs >= backoffEndUs(task);
    if (isNew) fail(task, error);
    task.dueUs = dueUs;
    return isNew;
  }

  /** Runs one step, and returns when it ended. */
  function stepOnce(task: Task, start: number): number {
    const urgent = task.urgent;
    // The time that the engine takes to wake up, or to collect garbage first, counts as part of the step.
    const fromUs = task.dueUs > lastEndUs ? task.dueUs : lastEndUs;
    let next = WHEN_WOKEN;
    if (start - task.dueUs > task.latestUs) task.latestUs = start - task.dueUs;
    if (urgent) urgentCount--;
    else task.urgentWaits = 0;
    task.urgent = stalled = false;
    running = task;
    task.dueUs = WHEN_WOKEN;
    task.runs++;
    try {
      next = task.job ? task.job() : task.step();
      if (start >= task.shakyUntilUs) task.progressUs = start;
    } catch (error) {
      if (error === POSTPONED) next = uptimeUs() + POSTPONED_US;
      else fail(task, error);
    }
    const end = (lastEndUs = hal.nowUs() - originUs);
    const tookUs = end - fromUs;
    if (next < 0) task.job = task.abort = undefined;
    if (next < task.dueUs) task.dueUs = next < end ? end : next;
    if (end - start > task.longestUs) task.longestUs = end - start;
    if (tookUs > longestStep.us && !stalled) {
      longestStep.us = tookUs;
      longestStep.task = task.name;
    }
    if (urgent && next > start) task.urgentWaits++;
    running = undefined;
    if (task === scan) {
      creditUs += tookUs / SCAN_SHARE;
      if (creditUs > BACKGROUND_CREDIT_US) creditUs = BACKGROUND_CREDIT_US;
    } else {
      if (!urgent) creditUs = stalled ? 0 : Math.max(creditUs - tookUs, DEEPEST_DEBT_US);
      findSoonest();
    }
    return end;
  }

  function run(): void {
    const start = (scheduler.nowUs = hal.nowUs() - originUs);
    asleep = false;
    if (look) {
      running = looker;
      look();
      running = undefined;
    }
    const task = choose(start);
    const end = task ? stepOnce(task, start) : start;
    if (start >= feedUs) {
      feedUs = start + FEED_INTERVAL_US;
      if (allMakeProgress(tasks, start)) hal.feedWatchdog();
    }
    asleep = true;
    hal.wakeAfter(scan && scan.dueUs <= end ? 0 : waitUs(end), run);
  }

  function add(spec: TaskSpec): Task {
    const task = createTask(spec);
    let place = tasks.length;
    while (place && tasks[place - 1].priority > spec.priority) place--;
    tasks.splice(place, 0, task);
    if (spec.isScan) scan = task;
    soonestUs = 0;
    return task;
  }

  function wake(task: Task): void {
    const now = asleep ? uptimeUs() : scheduler.nowUs;
    if (task.dueUs <= now || task.dueUs === backoffEndUs(task)) return;
    task.dueUs = now;
    if (now < soonestUs && task !== scan) soonestUs = now;
    if (asleep) hal.wakeAfter(0, run);
  }

  function makeUrgent(task: Task): void {
    if (task !== running) task.urgentWaits = 0;
    if (task.urgent || task.urgentWaits >= URGENT_WAITS) return;
    urgentCount++;
    task.urgent = true;
  }

  function start(onThrow: (task: Task, error: unknown) => void): void {
    reportThrow = onThrow;
    originUs = hal.nowUs();
    asleep = true;
    hal.wakeAfter(0, run);
  }

  return Object.assign(scheduler, {
    uptimeUs,
    wake,
    makeUrgent,
    noteThrow,
    tasks,
    longestStep,
    add,
    start,
    noteStall: () => (stalled = true),
    beforeEachStep(task: Task, given: () => void) {
      looker = task;
      look = given;
    },
  });
}
