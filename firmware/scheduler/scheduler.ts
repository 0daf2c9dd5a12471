/**
 * Cooperative tasks: one bounded step for each wake-up, with deadlines and the watchdog.
 *
 * One task leads: the scan. While it has work, the others are the background and share a third of
 * the time, however slow the engine is. A task that is urged goes ahead of both for one step.
 * One that urges itself and waits gives up a turn, or slow wake-ups would leave the rest none.
 */
import type { Hal } from '../../hal/hal.js';
import { POSTPONED } from '../protocol/outcome.js';
import { BACKGROUND_CREDIT_US, SCAN_SHARE } from '../protocol/timing.js';
import {
  allMakeProgress,
  createTask,
  restart,
  type Job,
  type Task,
  type TaskSpec,
} from './task.js';

/** A step returns when it wants to run again, in microseconds of uptime, or one of these. */
export const AT_ONCE = 0;
export const WHEN_WOKEN = 9e15;
/** From a job: it is over, and its task's own step takes over again. */
export const FINISHED = -1;

/** The lead has work if it is due within this time, as while it waits for a conversion. */
const LEAD_NEAR_US = 300;
/** After a step that blocked for long, the background owes no more than this. */
const DEEPEST_DEBT_US = -250_000;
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
  add(spec: TaskSpec): Task;
  /** Makes a task due now, from a step or from outside. A back-off is not cut short. */
  wake(task: Task): void;
  /** Has the task's next step go first, whenever that is due. */
  urge(task: Task): void;
  /** The present step has waited for the hardware. That is no work, so the background owes nothing for it. */
  excuseStep(): void;
  /** No background step starts before then. */
  keepClear(untilUs: number): void;
  /** Has a quick look, which makes no transfer, taken ahead of every step. */
  beforeEachStep(look: () => void): void;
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
  let lead: Task | undefined;
  let urgedCount = 0;
  /** Time that the background may spend; it is earned by the lead's steps. */
  let creditUs = 0;
  let clearUntilUs = 0;
  /** No background task is due before this, so most steps need not look through them. */
  let soonestUs = 0;
  let lastEndUs = 0;
  let excused = false;
  /** Counts the turns for which no urged task was ready. */
  let turn = 0;
  let look: (() => void) | undefined;
  /** Started, and between two steps. */
  let asleep = false;
  let reportThrow: (task: Task, error: unknown) => void;
  const scheduler = { nowUs: 0 } as Scheduler & { nowUs: number };

  function uptimeUs(): number {
    return hal.nowUs() - originUs;
  }

  /** The task furthest past its deadline, or else the highest priority that is due. */
  function mostDue(now: number): Task | undefined {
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

  function findSoonest(): void {
    soonestUs = WHEN_WOKEN;
    for (let i = 0, task; (task = tasks[i]); i++) {
      if (task.dueUs < soonestUs && task !== lead) soonestUs = task.dueUs;
    }
  }

  function firstUrged(now: number): Task | undefined {
    let task: Task | undefined;
    let i = 0;
    while ((task = tasks[i++]) && !(task.urged && task.dueUs <= now && task.yieldsTurn !== turn));
    return task;
  }

  /** When the background may next start a step. */
  function backgroundUs(now: number): number {
    if (!lead || lead.dueUs > now + LEAD_NEAR_US) creditUs = BACKGROUND_CREDIT_US;
    else if (creditUs <= 0 || lead.urged) return WHEN_WOKEN;
    return clearUntilUs;
  }

  function choose(now: number): Task | undefined {
    if (soonestUs > now && !urgedCount && lead && lead.dueUs <= now) return lead;
    const urged = urgedCount && firstUrged(now);
    if (urged) return urged;
    turn++;
    if (backgroundUs(now) <= now) return mostDue(now);
    return lead && lead.dueUs <= now ? lead : undefined;
  }

  function waitUs(now: number): number {
    const openUs = backgroundUs(now);
    let nextUs = feedUs;
    for (let i = 0, task; (task = tasks[i]); i++) {
      if (task.dueUs < nextUs) {
        nextUs =
          task.dueUs >= openUs || task === lead || task.urged
            ? task.dueUs
            : Math.min(openUs, nextUs);
      }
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

  /** Runs one step, and returns when it ended. */
  function stepOnce(task: Task, start: number): number {
    const urged = task.urged;
    // The time that the engine takes to wake up counts as part of the step.
    const fromUs = task.dueUs > lastEndUs ? task.dueUs : lastEndUs;
    let next = WHEN_WOKEN;
    if (start - task.dueUs > task.latestUs) task.latestUs = start - task.dueUs;
    if (urged) urgedCount--;
    task.urged = excused = false;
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
    if (next < 0) task.job = task.abort = undefined;
    if (next < task.dueUs) task.dueUs = next < end ? end : next;
    if (end - start > task.longestUs) task.longestUs = end - start;
    if (task !== lead) {
      findSoonest();
      if (task.urged && next > start && task.dueUs >= next) task.yieldsTurn = turn;
    }
    if (task === lead)
      creditUs = Math.min(creditUs + (end - fromUs) / SCAN_SHARE, BACKGROUND_CREDIT_US);
    else if (!urged && !excused) creditUs = Math.max(creditUs - (end - fromUs), DEEPEST_DEBT_US);
    return end;
  }

  function run(): void {
    const start = (scheduler.nowUs = hal.nowUs() - originUs);
    asleep = false;
    if (look) look();
    const task = choose(start);
    const end = task ? stepOnce(task, start) : start;
    if (start >= feedUs) {
      feedUs = start + FEED_INTERVAL_US;
      if (allMakeProgress(tasks, start)) hal.feedWatchdog();
    }
    asleep = true;
    hal.wakeAfter(lead && lead.dueUs <= end ? 0 : waitUs(end), run);
  }

  function add(spec: TaskSpec): Task {
    const task = createTask(spec);
    let place = tasks.length;
    while (place && tasks[place - 1].priority > spec.priority) place--;
    tasks.splice(place, 0, task);
    if (spec.leads) lead = task;
    soonestUs = 0;
    return task;
  }

  function wake(task: Task): void {
    const now = asleep ? uptimeUs() : scheduler.nowUs;
    if (task.dueUs <= now || now < task.shakyUntilUs - task.backoffUs) return;
    task.dueUs = now;
    if (now < soonestUs) soonestUs = now;
    if (asleep) hal.wakeAfter(0, run);
  }

  function urge(task: Task): void {
    if (!task.urged) urgedCount++;
    task.urged = true;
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
    urge,
    tasks,
    add,
    start,
    excuseStep: () => (excused = true),
    keepClear: (untilUs: number) => (clearUntilUs = untilUs),
    beforeEachStep: (given: () => void) => (look = given),
  });
}
