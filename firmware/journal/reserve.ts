/**
 * When pages are erased. An erase stops the processor, and with it protection. So a board that protects
 * itself erases a reserve of pages while all is off, and draws on that while it runs. Any board
 * replaces its last spare at once, so that the evidence of a failure never waits for an erase.
 */
import { eventsCovered, reservePages } from '../protocol/reserve.js';
import { WHEN_WOKEN, type Job, type Scheduler, type Task } from '../scheduler/scheduler.js';
import { eventPageToGiveUp } from './floods.js';
import {
  PAGE_BAD,
  PAGE_SPARE,
  PAGE_STUCK,
  PAGE_UNUSED,
  STREAM_RECORDS,
  countPages,
  pageAfter,
  type Ring,
} from './ring.js';
import { SACRIFICE_LIMIT, prepareNeededSpare, prepareSpare, secondChance } from './spares.js';

/** Between looks at whether all is off. Two must find it so, and a fault's evidence is stored by then. */
const LOOK_US = 500_000;
/** Between looks at whether the last spare can be replaced. */
const RETRY_US = 100_000;
/** The longest that a start waits: sixteen erases of 600 ms, which is the most that ESP-IDF allows one. */
const START_PATIENCE_US = 10_000_000;

export interface ReserveStatus {
  /** The erased pages, and about how many events can be stored before the next erase. */
  pages: number;
  events: number;
  /** The board has protection, so it erases more than one page ahead. */
  isKept: boolean;
  wornOut: boolean;
}

export interface Reserve {
  /** For a journal with nothing to store: a job that erases a page, or when to ask again. */
  tend(): Job | number;
  hold(held: boolean): void;
  isErasingAhead(): boolean;
  status(): ReserveStatus;
}

/** True if there is junk to erase, or the reserve is short, and the flash seems to work. */
function isShort(ring: Ring): boolean {
  const failing = ring.wornOut || ring.writesFail || ring.failedErases >= SACRIFICE_LIMIT;
  if (failing || !ring.owners.length) return false;
  const junk = ring.owners.indexOf(PAGE_UNUSED) >= 0;
  return junk || countPages(ring, PAGE_SPARE) < reservePages(ring.owners.length);
}

/** The page to erase ahead, or -1. Records keep as many pages as they do in a flood of events. */
function pageToEraseAhead(ring: Ring): number {
  const junk = ring.owners.indexOf(PAGE_UNUSED);
  if (junk >= 0) return junk;
  const failed = Math.max(secondChance(ring, PAGE_STUCK), secondChance(ring, PAGE_BAD));
  if (failed >= 0) return failed;
  const records = countPages(ring, STREAM_RECORDS) > (ring.owners.length - 1) >> 1;
  return records ? pageAfter(ring, STREAM_RECORDS, -1) : eventPageToGiveUp(ring, true);
}

export function createReserve(
  ring: Ring,
  scheduler: Scheduler,
  task: Task,
  isAllOff?: () => boolean,
): Reserve {
  let held = false;
  /** When a board that was last seen off will have been so for long enough, or 0. */
  let restedUs = 0;
  /** When a start that waits gives up, or 0. */
  let patienceUs = 0;

  function eraseAhead(nowUs: number, allOff: () => boolean): Job | number {
    const short = isShort(ring);
    if (!short || !allOff()) {
      restedUs = patienceUs = 0;
      return short ? nowUs + LOOK_US : WHEN_WOKEN;
    }
    restedUs = restedUs || nowUs + LOOK_US;
    if (!patienceUs && (held || nowUs < restedUs)) return nowUs + LOOK_US;
    const page = pageToEraseAhead(ring);
    if (page >= 0) return prepareSpare(ring, page, nowUs);
    restedUs = patienceUs = 0;
    return WHEN_WOKEN;
  }

  function tend(): Job | number {
    const nowUs = scheduler.nowUs;
    if (!ring.owners.length || ring.wornOut) return WHEN_WOKEN;
    if (ring.owners.indexOf(PAGE_SPARE) >= 0)
      return isAllOff ? eraseAhead(nowUs, isAllOff) : WHEN_WOKEN;
    return ((!held || patienceUs) && prepareNeededSpare(ring, nowUs)) || nowUs + RETRY_US;
  }

  function isErasingAhead(): boolean {
    const nowUs = scheduler.nowUs;
    const wanted = !!isAllOff && (!!task.job || isShort(ring)) && isAllOff();
    if (!wanted || (!task.job && pageToEraseAhead(ring) < 0)) {
      patienceUs = 0;
      return false;
    }
    patienceUs = patienceUs || nowUs + START_PATIENCE_US;
    scheduler.wake(task);
    return nowUs < patienceUs;
  }

  return {
    tend,
    isErasingAhead,
    hold(value) {
      held = value;
    },
    status() {
      const pages = countPages(ring, PAGE_SPARE);
      const events = eventsCovered(pages, ring.storage.flash.pageBytes);
      return { pages, events, isKept: !!isAllOff, wornOut: ring.wornOut };
    },
  };
}
