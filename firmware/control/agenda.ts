/**
 * A list of small state machines that one task runs. Each run returns what ends its wait: a time, the
 * scan's next frame, any change in control, or WHEN_WOKEN for news of its own.
 */
import { AT_ONCE, WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';

export const NEXT_FRAME = -1;
export const ON_CHANGE = 8e15;
/** A step starts no further item after this long. */
const STEP_US = 1200;
/** After an exception, an item is run again this much later. */
const AFTER_THROW_US = 50_000;

export interface Scheduled {
  dueUs: number;
}

export interface Agenda {
  readonly items: Scheduled[];
  run(item: Scheduled, index: number): number;
  /** The earliest time that an item waits for, and whether one waits for a frame. */
  dueUs: number;
  needsFrames: boolean;
  /** News since the last pass: NEXT_FRAME or ON_CHANGE. A change also ends every wait for a time or a frame. */
  news?: number;
}

/** Runs the items that are due, as far as one step has time for. */
export function runAgenda(agenda: Agenda, clock: Clock, caught: (error: unknown) => void): void {
  const nowUs = clock.nowUs;
  const upToUs = agenda.news === ON_CHANGE ? ON_CHANGE : nowUs;
  // A pass that took several steps ends before the next frame counts, so that the last items get their turn.
  const framed = agenda.news === ON_CHANGE || (!!agenda.news && agenda.dueUs !== AT_ONCE);
  let late = false;
  if (!framed && nowUs < agenda.dueUs) return;
  if (framed) agenda.news = undefined;
  agenda.dueUs = WHEN_WOKEN;
  agenda.needsFrames = false;
  for (let i = 0, item; (item = agenda.items[i]); i++) {
    if (item.dueUs === WHEN_WOKEN) continue;
    if (item.dueUs === NEXT_FRAME ? framed : item.dueUs <= upToUs) {
      item.dueUs = late ? AT_ONCE : nowUs + AFTER_THROW_US;
      try {
        if (!late) item.dueUs = agenda.run(item, i);
      } catch (error) {
        caught(error);
      }
      late = late || clock.uptimeUs() > nowUs + STEP_US;
    }
    if (item.dueUs === NEXT_FRAME) agenda.needsFrames = true;
    else if (item.dueUs < agenda.dueUs) agenda.dueUs = item.dueUs;
  }
}
