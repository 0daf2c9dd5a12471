/** What protection did in an incident, and how fast. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import { eventSentence, isFolded } from '../words/events.js';
import { duration, plural } from '../words/values.js';
import type { Incident } from './incidents.js';

function actionSentence(action: EventLine, { events }: Incident): string {
  const alarm = events.findLast(
    ({ kind, name, uptimeMs }) =>
      kind === 'alarm' && name === action.name && uptimeMs <= action.uptimeMs,
  );
  // Without the firmware's own measurement, the journal's stamps still give a time.
  if (action.tookMs !== undefined || !alarm) return `${eventSentence(action)}.`;
  return `${eventSentence(action)}, ${duration(action.uptimeMs - alarm.uptimeMs)} after the alarm.`;
}

/** The first time that each domain reached `off` after protection had acted. */
function stopSentences(first: EventLine, { events }: Incident): string[] {
  const stops = new Map<string | undefined, EventLine>();
  for (const event of events) {
    const isStop = event.kind === 'power' && event.state === 'off' && !isFolded(event);
    if (isStop && event.uptimeMs >= first.uptimeMs && !stops.has(event.domain)) {
      stops.set(event.domain, event);
    }
  }
  return [...stops].map(
    ([domain, { uptimeMs }]) =>
      `${domain ?? 'The board'} was off ${duration(uptimeMs - first.uptimeMs)} after the stop began.`,
  );
}

/** A repeat that was heard live comes again later, as part of a count. */
function timesOf(events: EventLine[]): number {
  const heard = events.filter(({ repeat }) => repeat).length;
  const counted = events.reduce((sum, { count }) => sum + (count ?? 0), 0);
  return events.filter((each) => !each.repeat && !isFolded(each)).length + Math.max(heard, counted);
}

/** Sentences: the first action for each cause, the stop, and how it ended. */
export function responseOf(incident: Incident): string[] {
  const ofKind = (kind: string): EventLine[] =>
    incident.events.filter((event) => event.kind === kind);
  const actions = new Map<string, EventLine>();
  for (const action of ofKind('action')) {
    const key = `${action.name} ${action.state} ${action.domain}`;
    if (!actions.has(key)) actions.set(key, action);
  }
  const stop = [...actions.values()].find((each) => each.state === 'power-down' && !isFolded(each));
  const retries = timesOf(ofKind('retry'));
  const sentences = [
    ...[...actions.values()].map((action) => actionSentence(action, incident)),
    ...(stop ? stopSentences(stop, incident) : []),
    ...(retries > 0 ? [`It tried again ${retries === 1 ? 'once' : plural(retries, 'time')}.`] : []),
    ...new Set(ofKind('latch').map((latch) => `${eventSentence(latch)}.`)),
  ];
  return sentences.length > 0 ? sentences : ['The journal shows no protective action.'];
}
