/** One incident on the report's page. */
import type { ChannelLine, EventLine, Stamped } from '../../firmware/protocol/lines.js';
import type { Trace } from '../evidence/snapshots.js';
import {
  eventSentence,
  RECORD_CAVEAT,
  recordSentence,
  BLAND_RECORDS,
  INTERRUPTED,
  UNPROVEN,
} from '../words/events.js';
import { toneOfLine } from '../words/tones.js';
import { date, duration, listed, plural, quantity, stampOf } from '../words/values.js';
import type { AlarmSamples, Dated, IncidentFindings } from './findings.js';
import { figure, folded, markup, pill, table, type Markup, type Part } from './html.js';
import { plotTrace } from './plot.js';

/** A longer list of events starts folded. */
const OPEN_EVENTS = 16;

export const dateOf = ({ time }: { time?: string }): string => date(Date.parse(time ?? ''));

export const whenOf = (moment: Dated<Pick<Stamped, 'boot' | 'uptimeMs'>>): string =>
  moment.time ? `${dateOf(moment)} UTC` : stampOf(moment);

function samplesOf(samples: AlarmSamples, channels: ChannelLine[], open: boolean): Markup {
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
  const causeFirst = moved.toSorted(
    (a, b) => Number(b.name === alarm.name) - Number(a.name === alarm.name),
  );
  const count = moved.reduce((most, { values }) => Math.max(most, values.length), 0);
  const times = Array.from({ length: count }, (_, at) => (at in agoMs ? `${-agoMs[at]} ms` : '?'));
  const figures = causeFirst.map((trace) => [
    trace.name,
    ...trace.values.map((value) => figure(valueOf(trace, value))),
  ]);
  const span =
    alarm.sinceMs === undefined
      ? ''
      : ` The fault began within the shaded ${duration(alarm.uptimeMs - alarm.sinceMs)}.`;
  return folded(
    `Samples before the alarm of ${alarm.name} (${stampOf(alarm)})`,
    [
      markup`<div class="plots">${causeFirst.map((trace) => plotTrace(trace, agoMs, alarm, channelOf(trace)))}</div>`,
      markup`<p class="dim">The alarm is at 0 ms.${span} Dashed lines are the limits as they are set now.</p>`,
      moved.length > 0 && folded('The figures', table(['', ...times], figures)),
      lastValues('steady', steady),
      lastValues(UNPROVEN, unproven),
      lastValues(INTERRUPTED, interrupted),
    ],
    open,
  );
}

function recordOf(record: IncidentFindings['records'][number]): Markup {
  const { written, channels, unjudged, signals } = record.decoded;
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
  return folded(`${recordSentence(record)}: ${verdict}`, [
    table(['Channel', 'Input', 'Comparators'], rows),
    markup`<p class="dim">${signals.map((signal) => signal.join(' ')).join(' · ')}</p>`,
    markup`<p class="dim">Record ${record.seq}, read from the chip at ${whenOf(record)}. ${RECORD_CAVEAT}</p>`,
  ]);
}

export const eventCells = (event: EventLine & { simultaneous?: string[] }): Part[] => [
  pill(toneOfLine(event), event.kind),
  eventSentence(event) +
    (event.simultaneous ? `; simultaneous with ${listed(event.simultaneous)}` : ''),
];

export function incidentSection(incident: IncidentFindings, channels: ChannelLine[]): Markup {
  const { number, title, order, response, foundAtStart, samples, records, events } = incident;
  const fromStart = ({ uptimeMs, firstMs }: EventLine): string => {
    const ms = (firstMs ?? uptimeMs) - incident.uptimeMs;
    return `${ms < 0 ? '-' : '+'}${duration(Math.abs(ms))}`;
  };
  const noOrder = foundAtStart
    ? 'The record was read just after a start, so its fault may be from before that start.'
    : 'The journal holds no single alarm here, so it shows no order.';
  // The last of a burst of alarms has seen the most.
  const telling =
    samples.findLast(
      ({ alarm }) => alarm.uptimeMs - samples[0].alarm.uptimeMs < samples[0].agoMs[0] / 2,
    ) ?? samples[0];
  const bland = records.filter(({ decoded }) => !decoded.channels.some(({ outside }) => outside));
  const rows = events.map((event) => [figure(fromStart(event)), ...eventCells(event)]);
  return markup`<section id="incident-${number}">
<h3>${number}. ${title}</h3>
<p class="dim">${incident.time ? `${whenOf(incident)}, ` : 'No date: '}${stampOf(incident)}</p>
<dl><dt>What came first</dt><dd>${order?.sentence ?? noOrder}</dd>
<dt>What protection did</dt><dd>${response.map((sentence) => markup`<div>${sentence}</div>`)}</dd></dl>
${samples.map((each) => samplesOf(each, channels, each === telling))}
${order && samples.length === 0 && markup`<p class="dim">The journal holds no samples of this incident.</p>`}
${records.filter((record) => !bland.includes(record)).map(recordOf)}
${bland.length > 1 ? folded(`${plural(bland.length, 'record')} ${BLAND_RECORDS}`, bland.map(recordOf)) : bland.map(recordOf)}
${rows.length > 0 && folded(plural(rows.length, 'event'), table(['Time', 'Kind', 'What happened'], rows), rows.length <= OPEN_EVENTS)}
</section>\n`;
}
