/** How the account of an incident is laid out, in the report and on the dashboard alike. */
import type { ChannelLine, EventLine, Stamped } from '../../firmware/protocol/lines.js';
import { mostTelling, type Account, type AlarmSamples, type Dated } from '../evidence/account.js';
import { momentOf, recordKey } from '../evidence/incidents.js';
import { isAlarm } from '../evidence/order.js';
import type { Trace } from '../evidence/snapshots.js';
import { INTERRUPTED, RECORD_CAVEAT, UNPROVEN } from '../words/events.js';
import { BLAND_RECORDS, countRecords, recordsSentence } from '../words/records.js';
import { sentenceAtSwitch } from '../words/steps.js';
import { toneOfLine } from '../words/tones.js';
import { date, duration, listed, plural, quantity, stampOf } from '../words/values.js';
import { figure, folded, note, pill, table, tag, terms, type Part, type Tag } from './html.js';
import { plotTrace } from './plot.js';

/** A longer list of events starts folded. */
const OPEN_EVENTS = 16;

type Records = Account['records'];

export const dateOf = ({ time }: { time?: string }): string => date(Date.parse(time ?? ''));

export const whenOf = (moment: Dated<Pick<Stamped, 'boot' | 'uptimeMs'>>): string =>
  moment.time ? `${dateOf(moment)} UTC` : stampOf(moment);

function samplesOf(samples: AlarmSamples, account: Account, channels: ChannelLine[]): Tag {
  const { alarm, agoMs, moved, steady, unproven, interrupted } = samples;
  const channelOf = ({ name }: Trace): ChannelLine | undefined =>
    channels.find((channel) => channel.name === name);
  const valueOf = (trace: Trace, value: number | null | undefined): string =>
    quantity(value, channelOf(trace)?.unit) || 'none';
  const lastValues = (what: string, traces: Trace[]): Part =>
    traces.length > 0 &&
    folded(
      `${plural(traces.length, 'channel')} ${what}`,
      traces.map((trace) => `${trace.name} ${valueOf(trace, trace.values.at(-1))}`).join(' · '),
    );
  const alarms = account.events.filter(isAlarm);
  const distanceMs = ({ uptimeMs }: EventLine): number => Math.abs(uptimeMs - alarm.uptimeMs);
  const nearestFirst = [alarm, ...alarms.toSorted((a, b) => distanceMs(a) - distanceMs(b))];
  const alarmOf = ({ name }: Trace): EventLine | undefined =>
    nearestFirst.find((each) => each.name === name);
  const rank = (trace: Trace): number => alarmOf(trace)?.uptimeMs ?? Number.MAX_VALUE;
  const causeFirst = moved.toSorted((a, b) => rank(a) - rank(b));
  const plots = causeFirst.map((trace) =>
    plotTrace(trace, agoMs, alarm, channelOf(trace), alarmOf(trace)),
  );
  const count = moved.reduce((most, { values }) => Math.max(most, values.length), 0);
  const times = Array.from({ length: count }, (_, at) => (at in agoMs ? `${-agoMs[at]} ms` : '?'));
  const figures = causeFirst.map((trace) => [
    trace.name,
    ...trace.values.map((value) => figure(valueOf(trace, value))),
  ]);
  const kept = moved.map((trace) => alarmOf(trace)?.limit !== undefined);
  return folded(
    `Samples before the alarm of ${alarm.name} (${stampOf(alarm)})`,
    [
      tag('div', 'plots', plots),
      note(
        'The alarm is at 0 ms.',
        alarm.sinceMs !== undefined &&
          ` The fault began at most ${duration(alarm.uptimeMs - alarm.sinceMs)} before it, in the shaded time.`,
        kept.includes(true) && ' A red dashed line is the limit that was broken.',
        kept.includes(false) && ' Grey ones are limits as they are set now.',
      ),
      moved.length > 0 && folded('The figures', table(['', ...times], figures)),
      lastValues('steady', steady),
      lastValues(UNPROVEN, unproven),
      lastValues(INTERRUPTED, interrupted),
    ],
    samples === mostTelling(account.samples),
  );
}

/** Records of one chip with the same bytes. */
function recordOf(same: Records): Tag {
  const [first] = same;
  const { written, channels, unjudged, signals } = first.decoded;
  const outside = channels.filter((channel) => channel.outside);
  const doubt = unjudged ? `, and no verdict on ${plural(unjudged, 'rail')}` : '';
  const found = outside.map(({ name, meaning }) => `${name} ${meaning}`).join(', ');
  const verdict = written
    ? (found || 'no rail past a trip point') + doubt
    : 'its bytes are not valid';
  const rows = channels.map((each) => [
    each.outside ? pill('fault', each.name) : each.name,
    each.input,
    each.meaning,
  ]);
  const last = same.length > 1 && `, and the last like it at ${whenOf(same[same.length - 1])}`;
  return folded(`${recordsSentence(same)}: ${verdict}`, [
    table(['Channel', 'Input', 'Comparators'], rows),
    note(signals.map((signal) => signal.join(' ')).join(' · ')),
    note(`Record ${first.seq}, read from the chip at ${whenOf(first)}`, last, `. ${RECORD_CAVEAT}`),
  ]);
}

/** Eight chips all record one fault, and most of them have nothing to say of it. */
function recordsOf(records: Records): Part {
  const groups = new Map<string, Records>(records.map((record) => [recordKey(record), []]));
  for (const record of records) groups.get(recordKey(record))?.push(record);
  const isBland = ([{ decoded }]: Records): boolean =>
    !decoded.channels.some((each) => each.outside);
  const bland = [...groups.values()].filter(isBland);
  const title = `${plural(countRecords(bland.flat()), 'record')} ${BLAND_RECORDS}`;
  return [
    [...groups.values()].filter((same) => !isBland(same)).map(recordOf),
    bland.length > 1 ? folded(title, bland.map(recordOf)) : bland.map(recordOf),
  ];
}

export const kindPill = (event: EventLine): Tag => pill(toneOfLine(event), event.kind);

function eventsOf({ events, uptimeMs }: Account, mayOpen: boolean): Part {
  const rows = events.map((event) => {
    const ms = momentOf(event) - uptimeMs;
    const others = event.simultaneous && `; simultaneous with ${listed(event.simultaneous)}`;
    return [
      figure(`${ms < 0 ? '-' : '+'}${duration(Math.abs(ms))}`),
      kindPill(event),
      [sentenceAtSwitch(event), others],
    ];
  });
  const content = table(['Time', 'Kind', 'What happened'], rows);
  const open = mayOpen && rows.length <= OPEN_EVENTS;
  return content && folded(plural(rows.length, 'event'), content, open);
}

function whyNoOrder({ foundAtStart, records, events }: Account): string {
  if (records.at(0)?.foundAtStart)
    return 'The chip held this before the firmware started, so the time of its fault is unknown.';
  if (foundAtStart)
    return 'The record was read just after a start, so its fault may be from before that start.';
  return events.some(({ kind }) => kind === 'alarm')
    ? 'The journal holds these alarms only as a count, so it shows no order.'
    : 'No channel raised an alarm.';
}

/** All below its title and date. Beside a timeline, its events start folded. */
export function incidentBody(account: Account, channels: ChannelLine[], hasTimeline = false): Part {
  const { order, response, fullLogs, samples, records } = account;
  const full = `The fault log of ${listed(fullLogs)} was full, so records may be missing.`;
  return [
    terms(
      ['What came first', order?.sentence ?? whyNoOrder(account)],
      ['What protection did', response.map((sentence) => tag('div', '', sentence))],
      ['Missing', fullLogs.length > 0 && full],
    ),
    samples.map((each) => samplesOf(each, account, channels)),
    order && samples.length === 0 && note('The board has given no samples of this incident.'),
    recordsOf(records),
    eventsOf(account, !hasTimeline),
  ];
}
