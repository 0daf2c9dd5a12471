/**
 * The `board` task. It tells of a change of file, watches a new file until it has proved itself, ends
 * a try, and carries out a change. A life that has none of this to do has no such task.
 */
import { isStarting } from '../monitor/monitor.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import type { Tables } from '../protocol/tables.js';
import { PRIORITY_CONSOLE } from '../scheduler/priorities.js';
import { AT_ONCE, FINISHED, WHEN_WOKEN, startJob, type Task } from '../scheduler/scheduler.js';
import { damaged } from '../store/records.js';
import { hasMark, setMark, writeLabel, type Slot } from '../store/slots.js';
import { fallBackOf, imageMark } from '../store/store.js';
import { awaitRest, handOver, type Change } from './handover.js';
import { boardEvents, toldKey, toldOf, type Told } from './news.js';
import { objectToLines, refuseOtherApp } from './objections.js';
import type { ApplyParts } from './parts.js';
import { flashFailed, readOutline, type Outline, type Upload } from './upload.js';

/** Longer than a task can stall, and the watchdog then wait. */
const PROBATION_US = 20_000_000;
export const TRY_US = 600_000_000;
const LOOK_US = 20_000;

export interface Wish {
  /** What the file's records must add up to. */
  digest: number;
  isTrial: boolean;
  isForced: boolean;
}

export interface Keeper {
  /** The journal has been read. */
  onMounted(): void;
  /** Checks a file that has arrived whole, and restarts into it. */
  change(upload: Upload, wish: Wish): Progress;
}

function isOutline(result: Outline | Outcome): result is Outline {
  return !(result as Outcome).error;
}

export function createKeeper(parts: ApplyParts): Keeper {
  const { store, scheduler, journal, monitor, control } = parts;
  const running = store.running;
  let task: Task | undefined;
  /** What the journal is to remember, once it has the events that tell of it. */
  let telling: Told | undefined;

  function isUp(): boolean {
    return !(monitor && isStarting(monitor)) && scheduler.tasks.every((each) => !each.failures);
  }

  function endTry(own: Task, slot: Slot): number {
    const kept = fallBackOf(store);
    const read = kept && readOutline(parts, kept, kept.length);
    const change: Change = {
      next: store.image.tables,
      object: () => undefined,
      commit() {
        setMark(slot, 'try-over');
        setMark(slot, 'cleared');
        return {};
      },
      onEnd: () => undefined,
      isAnswering: () => false,
    };
    return startJob(own, function (): number {
      const outline = read && read();
      if (read && !outline) return AT_ONCE;
      if (outline && isOutline(outline)) change.next = outline.tables;
      return startJob(own, handOver(parts, own, change, FINISHED));
    });
  }

  function step(): number {
    const nowUs = scheduler.nowUs;
    // An event is told again after a power cut, unless it is known to be stored.
    if (telling && !journal.backlog()) {
      journal.remember(toldKey(), telling);
      telling = undefined;
    }
    const soonUs = telling ? nowUs + PROGRESS_POLL_US : WHEN_WOKEN;
    if (!running || !task) return soonUs;
    if (!hasMark(running, 'up') && (nowUs >= PROBATION_US || isUp())) setMark(running, 'up');
    if (nowUs < PROBATION_US)
      return Math.min(soonUs, hasMark(running, 'up') ? PROBATION_US : nowUs + LOOK_US);
    setMark(running, 'proven');
    if (!running.isTrial) return soonUs;
    return nowUs < TRY_US ? Math.min(soonUs, TRY_US) : endTry(task, running);
  }

  function wakeTask(): Task {
    const spec = { name: 'board', priority: PRIORITY_CONSOLE, deadlineUs: 2000, step };
    scheduler.wake((task = task || scheduler.add(spec)));
    return task;
  }

  function onMounted(): void {
    const before = journal.recall(toldKey());
    const events = boardEvents(store, parts.leftOutputs, before);
    events.forEach((event) => journal.reportInFull(event));
    const told = toldOf(store, before && !events.length ? before.sinceBoot : journal.bootCount());
    if (events.length) telling = told;
    else journal.remember(toldKey(), told);
    if (telling || (running && !hasMark(running, 'proven'))) wakeTask();
  }

  function commit(upload: Upload, { fingerprint }: Tables, isTrial: boolean): Outcome {
    const { slot, length } = upload;
    const serial = store.slots[0].serial + 1;
    const label = { serial, image: imageMark(store.image), length, fingerprint, isTrial };
    // The restart that follows must not count against the file that may be fallen back to.
    if (running) setMark(running, 'up');
    if (writeLabel(slot, label)) return { fingerprint };
    // It may only have read back wrongly, and must not run at a later start.
    slot.marks = [];
    upload.stored = 0;
    setMark(slot, 'damaged');
    return flashFailed();
  }

  function startHandOver(upload: Upload, wish: Wish, outline: Outline): Progress {
    const own = wakeTask();
    const next = outline.tables;
    let outcome: Outcome | undefined;
    let isAnswering = true;
    const onEnd = (given: Outcome): void => void (outcome = outcome || given);
    const change: Change = {
      next,
      object(unrest) {
        if (wish.isForced) return undefined;
        return unrest.error
          ? unrest
          : outline.objection || (control && objectToLines(control, next));
      },
      commit: () => commit(upload, next, wish.isTrial),
      onEnd,
      isAnswering: () => isAnswering,
    };
    const onThrow = (): void => onEnd(refusal('internal-error', 'the change threw; see events'));
    startJob(own, handOver(parts, own, change, FINISHED), onThrow);
    return function (): number | Outcome {
      if (!outcome) return scheduler.nowUs + PROGRESS_POLL_US;
      isAnswering = false;
      // The next command is not begun.
      scheduler.wake(own);
      scheduler.makeUrgent(own);
      return outcome;
    };
  }

  function change(upload: Upload, wish: Wish): Progress {
    const rest = awaitRest(parts);
    const read = readOutline(parts, upload.slot, upload.length);
    let state: Progress;

    function check(): number | Outcome {
      const outline = read();
      if (!outline || !isOutline(outline)) return outline || AT_ONCE;
      if (outline.digest !== wish.digest) return damaged();
      const otherApp = refuseOtherApp(store.image.tables, outline.tables);
      if (otherApp) return otherApp;
      if (task && task.job) return refusal('busy', 'a try is ending; try again');
      state = startHandOver(upload, wish, outline);
      return AT_ONCE;
    }

    // The readings are judged at rest.
    state = function (): number | Outcome {
      const unrest = rest();
      if (typeof unrest === 'number' || (unrest.error && !wish.isForced)) return unrest;
      journal.flushCounts();
      state = check;
      return AT_ONCE;
    };
    return () => state();
  }

  return { onMounted, change };
}
