/** A task's record, and what happens to it when its step throws. */

const FIRST_BACKOFF_US = 10_000;
const LONGEST_BACKOFF_US = 2_000_000;

/** One bounded piece of work. Returns when to do the next. */
export type Job = () => number;

export interface TaskSpec {
  name: string;
  /** Decides between two urgent tasks, or two equal deadlines. Lower runs first. */
  priority: number;
  /** In the background, its deadline is this long after it is due. */
  deadlineUs: number;
  step: Job;
  /** Makes the task critical: the watchdog starves if it makes no progress for this long. */
  watchUs?: number;
  isScan?: boolean;
}

export interface Task extends TaskSpec {
  dueUs: number;
  /** Its next step is urgent; and how many urgent steps in a row have ended in a wait. */
  urgent: boolean;
  urgentWaits: number;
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

export function createTask(spec: TaskSpec): Task {
  // Espruino searches properties in order, so those that every step reads come first.
  return {
    dueUs: 0,
    urgent: false,
    urgentWaits: 0,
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

export function backoffEndUs(task: Task): number {
  return task.shakyUntilUs - task.backoffUs;
}

/** Drops the job of a task that threw, and sets when it starts again. */
export function restart(task: Task, nowUs: number): void {
  const abort = task.abort;
  const again = task.backoffUs && nowUs < task.shakyUntilUs + LONGEST_BACKOFF_US;
  task.backoffUs = again ? Math.min(2 * task.backoffUs, LONGEST_BACKOFF_US) : FIRST_BACKOFF_US;
  task.shakyUntilUs = nowUs + 2 * task.backoffUs;
  task.failures++;
  task.job = task.abort = undefined;
  task.dueUs = backoffEndUs(task);
  if (abort) abort();
}

export function allMakeProgress(tasks: Task[], nowUs: number): boolean {
  for (let i = 0, task; (task = tasks[i]); i++) {
    const onlyWaiting = task.dueUs <= nowUs && task.progressUs >= task.shakyUntilUs;
    if (task.watchUs && nowUs - task.progressUs > task.watchUs && !onlyWaiting) return false;
  }
  return true;
}
