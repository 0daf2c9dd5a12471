/** The one account of an incident. The dashboard, the report and its JSON all give this. */
import type { ChannelLine, EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import { eventDetail, eventSentence, recordSentence } from '../words/events.js';
import { isoDate } from '../words/values.js';
import type { Calendar } from './calendar.js';
import { NEAR_MS, type Incident } from './incidents.js';
import { isAlarm, orderOf, simultaneousWith, type Order } from './order.js';
import { detailRecord, nameRecord, type RecordDetail } from './records.js';
import { responseOf } from './response.js';
import { sortTraces, type Snapshot, type SortedTraces } from './snapshots.js';

/** `time` is in ISO form, where a host gave the board the time during that boot. */
export type Dated<T> = T & { time?: string };

export interface AlarmSamples extends SortedTraces {
  alarm: EventLine;
  agoMs: number[];
}

export interface Account {
  boot: number;
  uptimeMs: number;
  time?: string;
  /** Its first cause. */
  title: string;
  order?: Order;
  response: string[];
  /** It is only records, read so soon after a start that their fault may be from before. */
  foundAtStart: boolean;
  /** The chips whose fault log was full, and may have missed some of it. */
  fullLogs: string[];
  samples: AlarmSamples[];
  records: (Dated<RecordLine> & { decoded: RecordDetail })[];
  events: (Dated<EventLine> & { simultaneous?: string[] })[];
}

/** What is known of the board beside the incident itself. */
export interface Sources {
  /** All of its events, by `seq`. */
  journal: EventLine[];
  snapshots: Snapshot[];
  channels: ChannelLine[];
  calendar: Calendar;
}

const MAX_TITLE_ALARMS = 3;

/** An action with no alarm answers an input or a warning, and that is the news. */
function openingSentence(opening: EventLine, events: EventLine[]): string {
  const cause = events.findLast(
    ({ kind, name, seq }) =>
      ['input', 'warning'].includes(kind) && name === opening.name && seq < opening.seq,
  );
  if (opening.kind !== 'action' || !cause) return eventSentence(opening);
  return `${eventSentence(cause)}; ${eventDetail(opening)}`;
}

function titleOf(
  { opening, events }: Incident,
  order: Order | undefined,
  channels: ChannelLine[],
): string {
  const firsts = (order?.first ?? []).flatMap(
    (name) => events.find((event) => isAlarm(event) && event.name === name) ?? [],
  );
  if (firsts.length > 0 && isAlarm(opening)) {
    const more =
      firsts.length > MAX_TITLE_ALARMS ? `; and ${firsts.length - MAX_TITLE_ALARMS} more` : '';
    return firsts.slice(0, MAX_TITLE_ALARMS).map(eventSentence).join('; ') + more;
  }
  if (opening.type === 'event') return openingSentence(opening, events);
  return `${recordSentence(opening)}: ${nameRecord(opening.raw, opening.chip, channels).summary}`;
}

/** A log stays full until it is erased, which may be an hour after the event that says so. */
function fullLogsOf({ boot, startMs, endMs }: Incident, journal: EventLine[]): string[] {
  const full = new Set<string>();
  for (const event of journal) {
    const { kind, name = '?', state, uptimeMs, firstMs = uptimeMs, lastMs = uptimeMs } = event;
    if (kind !== 'log' || event.boot !== boot || firstMs > endMs + NEAR_MS) continue;
    if (state === 'full') full.add(name);
    if (state === 'erased' && lastMs < startMs) full.delete(name);
  }
  return [...full];
}

export function accountOf(incident: Incident, sources: Sources): Account {
  const { boot, startMs, opening, events, records } = incident;
  const { journal, snapshots, channels, calendar } = sources;
  const alarms = events.filter(isAlarm);
  const order = orderOf(events, records, channels);
  return {
    boot,
    uptimeMs: startMs,
    time: isoDate(calendar({ ...opening, uptimeMs: startMs })),
    title: titleOf(incident, order, channels),
    order,
    response: responseOf(incident),
    // Older firmware does not mark such records.
    foundAtStart: opening.type === 'record' && (opening.foundAtStart ?? startMs < NEAR_MS),
    fullLogs: fullLogsOf(incident, journal),
    samples: alarms.flatMap((alarm) => {
      const snapshot = !alarm.repeat && snapshots.find((each) => each.alarm === alarm.seq);
      return snapshot ? [{ alarm, agoMs: snapshot.agoMs, ...sortTraces(snapshot, alarms) }] : [];
    }),
    records: records.map((record) => ({
      ...record,
      time: isoDate(calendar(record)),
      decoded: detailRecord(record, channels),
    })),
    events: events.map((event) => {
      const others = isAlarm(event) ? simultaneousWith(event, alarms) : [];
      return {
        ...event,
        time: isoDate(calendar(event)),
        simultaneous: others.length ? others : undefined,
      };
    }),
  };
}

/** Of the alarms with which the incident began, the last has seen the most. */
export function mostTelling(samples: AlarmSamples[]): AlarmSamples | undefined {
  const first = samples.at(0);
  const isEarly = ({ alarm }: AlarmSamples): boolean =>
    !!first && alarm.uptimeMs - first.alarm.uptimeMs < first.agoMs[0] / 2;
  return samples.findLast(isEarly) ?? first;
}
