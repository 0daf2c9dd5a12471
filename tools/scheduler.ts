/** `railkeeper/scheduler`: the firmware's cooperative scheduler, for tasks of your own on any HAL. */
import { createScheduler as createCore, WHEN_WOKEN } from '../firmware/scheduler/scheduler.js';
import type { Hal } from '../hal/hal.js';
import { claimTimer } from './timer-owner.js';

const DEADLINE_US = 10_000;

export interface TaskOptions {
  name: string;
  /** Does a short piece of work. Returns the microseconds until its next step, or nothing to wait for `wake()`. */
  step(): number | void;
  /** How soon a step should run once it is due. Of the tasks that are due, the earliest deadline goes first. */
  deadlineUs?: number;
  /** The watchdog is fed only while this task has finished a step within this time. */
  watchUs?: number;
}

export interface Task {
  readonly name: string;
  /** Makes the task due now, unless it is backing off after a throw. */
  wake(): void;
  /** Its steps so far, and how many of them threw. */
  readonly runs: number;
  readonly failures: number;
  /** Its longest step, and the longest that one waited once it was due. */
  readonly longestUs: number;
  readonly latestUs: number;
}

export interface Scheduler {
  /** The task's first step is due at once. */
  add(options: TaskOptions): Task;
  /** The time since the scheduler was made. */
  uptimeUs(): number;
}

function checkTime(us: unknown, what: string): number {
  if (typeof us === 'number' && us >= 0 && us < Infinity) return us;
  throw new Error(`${what} must be a finite number of microseconds, 0 or more, not ${us}`);
}

/**
 * Takes the HAL's timer, and feeds its watchdog. A task that throws is given to `onError`, and
 * starts again after 10 ms, doubling to 2 s. What `onError` itself throws comes out of the HAL's timer.
 */
export function createScheduler(
  hal: Pick<Hal, 'nowUs' | 'wakeAfter' | 'feedWatchdog'>,
  onError: (error: unknown, task: string) => void,
): Scheduler {
  if (typeof onError !== 'function') {
    throw new Error(
      'createScheduler(hal, onError) needs a function that hears of tasks that throw',
    );
  }
  claimTimer(hal, 'scheduler');
  // The core would swallow what `onError` throws, so that is called once the wake-up is over.
  const thrown: Parameters<typeof onError>[] = [];
  const core = createCore({
    nowUs: () => hal.nowUs(),
    feedWatchdog: () => hal.feedWatchdog(),
    wakeAfter: (us, run) =>
      hal.wakeAfter(us, () => {
        run();
        for (const failure of thrown.splice(0)) onError(...failure);
      }),
  });
  core.start((task, error) => void thrown.push([error, task.name]));

  function add(options: TaskOptions): Task {
    const { name, deadlineUs = DEADLINE_US, watchUs } = options;
    if (typeof options.step !== 'function')
      throw new Error(`The task ${name} has no step function`);
    const task = core.add({
      name,
      priority: core.tasks.length,
      deadlineUs: checkTime(deadlineUs, `The deadlineUs of ${name}`),
      watchUs: watchUs === undefined ? undefined : checkTime(watchUs, `The watchUs of ${name}`),
      step() {
        const afterUs = options.step();
        if (afterUs === undefined) return WHEN_WOKEN;
        return core.uptimeUs() + checkTime(afterUs, `What the step of ${name} returns`);
      },
    });
    // The core takes a new task to have been due since the start.
    task.dueUs = WHEN_WOKEN;
    task.progressUs = core.uptimeUs();
    core.wake(task);
    return {
      name,
      wake: () => core.wake(task),
      get runs() {
        return task.runs;
      },
      get failures() {
        return task.failures;
      },
      get longestUs() {
        return task.longestUs;
      },
      get latestUs() {
        return task.latestUs;
      },
    };
  }

  return { add, uptimeUs: core.uptimeUs };
}
