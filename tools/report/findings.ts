/** What a report says. The page and the JSON are both made from this. */
import type {
  ChannelLine,
  CheckLine,
  DoneLine,
  EventLine,
  RecordLine,
} from '../../firmware/protocol/lines.js';
import { mergeBySeq, rowsOf, toInfo } from '../device/protocol.js';
import type { DeviceInfo, Reply, Row } from '../device/protocol.js';
import { calendarOf, type Calendar } from '../evidence/calendar.js';
import { repliesOf, type Dossier } from '../evidence/dossier.js';
import { findIncidents, NEAR_MS, type Incident } from '../evidence/incidents.js';
import { isAlarm, orderOf, simultaneousWith, type Order } from '../evidence/order.js';
import { detailRecord, nameRecord, type RecordDetail } from '../evidence/records.js';
import { responseOf } from '../evidence/response.js';
import { pairSettings, type SettingPair } from '../evidence/settings.js';
import { joinSnapshots, sortTraces } from '../evidence/snapshots.js';
import type { Snapshot, SortedTraces } from '../evidence/snapshots.js';
import { troublesOf, type Trouble } from '../evidence/troubles.js';
import { eventSentence, recordSentence } from '../words/events.js';
import { isoDate } from '../words/values.js';

/** `time` is in ISO form, where a host gave the board the time during that boot. */
export type Dated<T> = T & { time?: string };

export interface AlarmSamples extends SortedTraces {
  alarm: EventLine;
  agoMs: number[];
}

export interface IncidentFindings {
  /** From 1, oldest first. */
  number: number;
  boot: number;
  uptimeMs: number;
  time?: string;
  title: string;
  order?: Order;
  response: string[];
  /** It is only a record, read so soon after a start that its fault may be from before. */
  foundAtStart: boolean;
  samples: AlarmSamples[];
  records: (Dated<RecordLine> & { decoded: RecordDetail })[];
  events: (Dated<EventLine> & { simultaneous?: string[] })[];
}

type Rows<T extends Row['type']> = Extract<Row, { type: T }>[];

export interface Findings {
  device: DeviceInfo;
  /** What is wrong now. Left out when the board's present state is not known. */
  troubles?: Trouble[];
  /** Newest first. */
  incidents: IncidentFindings[];
  readings: Rows<'reading'>;
  power?: DoneLine;
  domains: Rows<'domain'>;
  inputs: Rows<'input'>;
  outputs: Rows<'output'>;
  checks: CheckLine[];
  settings: SettingPair[];
  counters?: DoneLine;
  events: Dated<EventLine>[];
}

const MAX_TITLE_ALARMS = 3;

function titleOf(
  { opening }: Incident,
  order: Order | undefined,
  events: EventLine[],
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
  if (opening.type === 'event') return eventSentence(opening);
  return `${recordSentence(opening)}: ${nameRecord(opening.raw, opening.chip, channels).summary}`;
}

function examine(
  incident: Incident,
  number: number,
  snapshots: Snapshot[],
  channels: ChannelLine[],
  calendar: Calendar,
): IncidentFindings {
  const { boot, startMs, events, records } = incident;
  const alarms = events.filter(isAlarm);
  const order = orderOf(events, records, channels);
  return {
    number,
    boot,
    uptimeMs: startMs,
    time: isoDate(calendar({ boot, uptimeMs: startMs })),
    title: titleOf(incident, order, events, channels),
    order,
    response: responseOf(incident),
    foundAtStart: incident.opening.type === 'record' && startMs < NEAR_MS,
    samples: alarms.flatMap((alarm) => {
      const snapshot = alarm.repeat
        ? undefined
        : snapshots.find((each) => each.alarm === alarm.seq);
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

export function findingsOf({ lines, anchor }: Dossier): Findings {
  const replies = repliesOf(lines).filter(({ done }) => done.ok);
  const device = replies.map(toInfo).findLast((info) => info !== undefined);
  if (!device) throw new Error('There is no answer to "info" here, so the channels are unknown.');
  const newest = (command: string): Reply | undefined =>
    replies.findLast(({ done }) => done.command === command);
  const rowsIn = <T extends Row['type']>(command: string, type: T): Rows<T> => {
    const reply = newest(command);
    return reply ? rowsOf(reply, type) : [];
  };
  const everywhere = <T extends Row['type']>(type: T): Rows<T> =>
    lines.filter((line): line is Rows<T>[number] => line.type === type);

  // A repeat that was heard live is in the journal as part of a count.
  const events = mergeBySeq(everywhere('event').filter(({ repeat }) => !repeat));
  const calendar = calendarOf(events, anchor);
  const snapshots = joinSnapshots(everywhere('snapshot'));
  const configs = new Map(everywhere('config').map((row) => [row.chip, row]));
  const state = {
    readings: rowsIn('status', 'reading'),
    power: newest('power')?.done,
    domains: rowsIn('power', 'domain'),
    inputs: rowsIn('input', 'input'),
  };
  const latches = rowsIn('power', 'latch');
  return {
    device,
    troubles: newest('status') && troublesOf({ ...state, ...device, latches }),
    incidents: findIncidents([...events, ...mergeBySeq(everywhere('record'))])
      .map((incident, index) => examine(incident, index + 1, snapshots, device.channels, calendar))
      .reverse(),
    ...state,
    outputs: rowsIn('output', 'output'),
    checks: rowsIn('doctor', 'check'),
    settings: [...configs.values()].flatMap((row) => pairSettings(row, device.channels)),
    counters: newest('stats')?.done,
    events: events.map((event) => ({ ...event, time: isoDate(calendar(event)) })),
  };
}
