/** The journal's task: stores one line a step, and only then prints it. */
import type { EventLine, RecordLine } from '../protocol/lines.js';
import { announceLine } from '../console/port.js';
import type { Core } from '../core.js';
import { AT_ONCE, WHEN_WOKEN, wake, type Task } from '../scheduler/scheduler.js';
import {
  PAGE_SPARE,
  STREAM_EVENTS,
  STREAM_RECORDS,
  recall,
  remember,
  type Post,
  type Saved,
} from './journal.js';
import { mount } from './mount.js';
import { append, prepareSpare } from './pages.js';
import { flushRepeats, isNews, spend } from './repeats.js';
import { nextPart } from './snapshot.js';

/** Repeats are printed without being stored, so their numbers are reserved this many at a time. */
const SEQ_RESERVE = 10_000;
const LONGEST_PART_GAP_US = 20_000;
const PROTECTION_POLL_US = 200;
/** Between looks at whether an erase would still be in the way, or a failing flash works again. */
const LATER_US = 100_000;
/** Mounts that may throw before the firmware goes on without its flash. */
const MOUNT_TRIES = 3;

function startBoot(core: Core, found: Saved[]): void {
  const journal = core.journal;
  Object.assign(found[STREAM_EVENTS], journal.saved[STREAM_EVENTS]);
  journal.saved = found;
  journal.lastSeq = Math.max(journal.lastSeq, recall<number>(core, 'seq limit') || 0);
  journal.bootCount = (recall<number>(core, 'boot count') || 0) + 1;
  remember(core, 'boot count', journal.bootCount);
  const reason = core.hal.resetReason();
  journal.queue.unshift({ event: { kind: 'boot', reason }, uptimeUs: 0 });
  journal.mounted = true;
  for (let i = 0; i < core.tasks.length; i++) wake(core, core.tasks[i]);
}

/** Stores a line in the events stream, with that stream's state if it has changed. */
function appendEvent(core: Core, seq: number, text: string): boolean | undefined {
  const journal = core.journal;
  let state = journal.dirty ? JSON.stringify(journal.saved[STREAM_EVENTS]) : '';
  // A state too large to share an entry goes in one of its own.
  if (text && state.length + text.length > core.hal.flash.pageBytes / 4) state = '';
  const stored = append(core, STREAM_EVENTS, seq, state + '\n' + text);
  if (stored && state) journal.dirty = false;
  if (stored && text) spend(core, text.length);
  return stored;
}

/** False if it is to be tried again. */
function storePost(core: Core, item: Post): boolean {
  const journal = core.journal;
  const event = item.event;
  const fields = event || item.record;
  const seq = journal.lastSeq + (fields ? 1 : 0);
  const uptimeMs = Math.floor(item.uptimeUs / 1000);
  const head = { type: event ? 'event' : 'record', seq, boot: journal.bootCount, uptimeMs };
  if (event && !item.sorted && !event.count && !isNews(core, event)) event.repeat = true;
  item.sorted = true;
  const line = Object.assign(head, fields) as EventLine | RecordLine;
  const text = fields ? JSON.stringify(line) : '';
  let stored: boolean | undefined = true;
  if (!event)
    stored = append(core, STREAM_RECORDS, seq, JSON.stringify(item.cursors) + '\n' + text);
  else if (!event.repeat) stored = appendEvent(core, seq, text);
  else {
    if (seq > (recall<number>(core, 'seq limit') || 0))
      remember(core, 'seq limit', seq + SEQ_RESERVE);
    if (journal.dirty) stored = appendEvent(core, seq, '');
  }
  if (stored === undefined) return false;
  item.succeeded = stored;
  if (!event) {
    // A record that is not stored stays in the chip, to be fetched again.
    wake(core, core.harvestTask);
    if (!stored) return true;
    Object.assign(journal.saved[STREAM_RECORDS], item.cursors);
  }
  journal.lastSeq = seq;
  if (!stored) line.stored = false;
  if (fields && !(event && event.count)) announceLine(core, stored ? text : JSON.stringify(line));
  if (item.snapshot && stored && !event!.repeat && spend(core, 0)) {
    item.snapshot.alarmSeq = seq;
    journal.snapshots.push(item.snapshot);
  }
  return true;
}

function storeSnapshotPart(core: Core): void {
  const snapshot = core.journal.snapshots[0];
  const part = snapshot.part || JSON.stringify(nextPart(core, snapshot));
  const stored = appendEvent(core, snapshot.alarmSeq, part);
  snapshot.part = stored === undefined ? part : undefined;
  if (stored === false || (stored && snapshot.told === core.channels.counts.length)) {
    core.journal.snapshots.shift();
  }
}

export function tendJournal(core: Core, task: Task<Core>): number {
  const journal = core.journal;
  if (!journal.mounted) {
    if (task.failures >= MOUNT_TRIES) {
      journal.owners = new Uint8Array(0);
      journal.heads = [-1, -1];
    }
    task.job = mount(core, (found) => startBoot(core, found));
    return AT_ONCE;
  }
  if (core.nowUs < core.protectingUs) return core.nowUs + PROTECTION_POLL_US;
  if (journal.flushUs && core.nowUs >= journal.flushUs) flushRepeats(core);
  if (journal.queue.length) {
    if (storePost(core, journal.queue[0])) journal.queue.shift();
    return AT_ONCE;
  }
  if (journal.dirty) {
    return appendEvent(core, journal.lastSeq, '') === false ? core.nowUs + LATER_US : AT_ONCE;
  }
  if (journal.snapshots.length) {
    storeSnapshotPart(core);
    // A part or two for each sweep, or a snapshot would hold up the next alarm.
    return core.nowUs + Math.min(core.sweepUs, LONGEST_PART_GAP_US);
  }
  if (journal.owners.length && journal.owners.indexOf(PAGE_SPARE) < 0) {
    // An erase stops everything for tens of milliseconds, so it waits until no rail is moving.
    task.job = core.hurry ? undefined : prepareSpare(core);
    return task.job ? AT_ONCE : core.nowUs + LATER_US;
  }
  return journal.flushUs || WHEN_WOKEN;
}
