/** The app's events, on their way to the journal. They never take the room that an alarm needs there. */
import type { Journal } from '../journal/journal.js';
import type { EventFields } from '../protocol/lines.js';
import { WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { draw, plainText, type Ration } from './limits.js';

const MESSAGE_CHARS = 160;
/** Ten lines a second take a fifth of the console. */
const REPORT_GAP_US = 100_000;
const OVERRUN_GAP_US = 1_000_000;
const WAITING_LIMIT = 24;
/** The journal is handed another event only while it has fewer than this to store. */
const SHORT_BACKLOG = 4;
const BACKLOG_POLL_US = 5000;
const LOSSES_GAP_US = 1_000_000;
/** The journal tells only so many kinds of event apart, and the app may not take them all. */
const TOPIC_LIMIT = 8;
/** A topic that has not come up for this long gives way to a new one. */
const TOPIC_US = 600_000_000;

export interface Reports {
  /** A message of the app's own. */
  report(message: string): void;
  /** News of the app's state. All but an overrun or a refusal may go past the limit on those that wait. */
  tell(event: EventFields): void;
  /** Counts an event that the app was too slow to be told of. */
  noteUnheard(): void;
  /** The journal is busy, so the app should not add to its work. */
  isBackedUp(): boolean;
  dueUs(): number;
  step(): void;
}

const isDigit = (char: string): boolean => char >= '0' && char <= '9';

/** A message without the words that begin or end in a digit. */
function gistOf(message: string): string {
  const isNumber = (word: string): boolean =>
    isDigit(word.charAt(0)) || isDigit(word.charAt(word.length - 1));
  return message
    .split(' ')
    .filter((word) => !isNumber(word))
    .join(' ');
}

export function createReports(journal: Pick<Journal, 'report' | 'backlog'>, clock: Clock): Reports {
  const waiting: EventFields[] = [];
  const messages: Ration = { gapUs: REPORT_GAP_US, wholeUs: 0 };
  const overruns: Ration = { gapUs: OVERRUN_GAP_US, wholeUs: 0 };
  const refusals: Ration = { gapUs: OVERRUN_GAP_US, wholeUs: 0 };
  const topics: { gist: string; lastUs: number }[] = [];
  let unsaid = 0;
  let unheard = 0;
  let lossesUs = 0;
  let nextUs = 0;

  function queue(event: EventFields, ration?: Ration): void {
    const hasRoom = waiting.length < (ration ? WAITING_LIMIT : 2 * WAITING_LIMIT);
    if (!waiting.length) nextUs = clock.nowUs;
    if (hasRoom && (!ration || draw(ration, clock.uptimeUs()))) waiting.push(event);
    else unsaid++;
  }

  function takeLosses(): EventFields {
    const message = unsaid + ' of its reports, and ' + unheard + ' events on their way to it';
    unsaid = unheard = 0;
    lossesUs = clock.nowUs + LOSSES_GAP_US;
    return { kind: 'app', state: 'dropped', message };
  }

  /** From 1, or 0 for all that find no room. */
  function topicOf(message: string): number {
    const gist = gistOf(message);
    let at = topics.map((topic) => topic.gist).indexOf(gist);
    if (at < 0 && topics.length < TOPIC_LIMIT) at = topics.length;
    if (at < 0) at = topics.map((topic) => clock.nowUs > topic.lastUs + TOPIC_US).indexOf(true);
    if (at >= 0) topics[at] = { gist, lastUs: clock.nowUs };
    return at + 1;
  }

  const isBackedUp = (): boolean => journal.backlog() >= SHORT_BACKLOG;

  return {
    isBackedUp,
    report: (message) =>
      queue({ kind: 'app', message: message.substr(0, MESSAGE_CHARS) }, messages),
    tell(event) {
      const { state } = event;
      queue(event, state === 'overrun' ? overruns : state === 'refused' ? refusals : undefined);
    },
    noteUnheard: () => void unheard++,
    dueUs: () =>
      waiting.length ? nextUs : unsaid || unheard ? Math.max(nextUs, lossesUs) : WHEN_WOKEN,
    step() {
      nextUs = clock.nowUs;
      if (isBackedUp()) nextUs += BACKLOG_POLL_US;
      else {
        const event = waiting.shift() || takeLosses();
        if (event.message) event.message = plainText(event.message, MESSAGE_CHARS);
        if (!event.state) event.topic = topicOf(event.message || '');
        journal.report(event);
      }
    },
  };
}
