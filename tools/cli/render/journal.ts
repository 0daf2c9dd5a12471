/** The journal's events and fault records. */
import type { EventLine, RecordLine } from '../../../firmware/protocol/lines.js';
import { rowsOf, type DeviceInfo, type Unasked } from '../../device/index.js';
import { calendarOf, type Calendar } from '../../evidence/calendar.js';
import { findIncidents, type JournalLine } from '../../evidence/incidents.js';
import { areSimultaneous, isAlarm, orderOf, simultaneousWith } from '../../evidence/order.js';
import { nameRecord, RECORD_FIELDS } from '../../evidence/records.js';
import { eventDetail, eventSentence, eventSubject } from '../../words/events.js';
import { isFolded, recordNotes } from '../../words/events.js';
import { toneOfLine } from '../../words/tones.js';
import { date, isoDate, listed, measurement, plural, unitOf, uptime } from '../../words/values.js';
import type { Cell, Colour } from '../table.js';
import { colourOf, optional, right, tableOr, wrapped, type Answer, type View } from './view.js';

/** Fits the common kinds of event. */
const KIND_CHARS = 8;

const STAMP = [right('Seq'), right('Boot'), right('Uptime'), optional('Time (UTC)')];

const stampCells = (line: JournalLine, calendar: Calendar): Cell[] => [
  line.seq,
  line.boot,
  uptime(line.uptimeMs),
  date(calendar(line)),
];

/** The events or records of the answer and of its context, each once. */
export function known<T extends 'event' | 'record'>(
  answer: Answer,
  type: T,
): Extract<JournalLine, { type: T }>[] {
  const lines = rowsOf({ ...answer, rows: [...(answer.context ?? []), ...answer.rows] }, type);
  const bySeq = new Map(lines.map((line) => [(line as JournalLine).seq, line]));
  return [...bySeq.values()] as Extract<JournalLine, { type: T }>[];
}

export const calendarFor = (answer: Answer): Calendar =>
  calendarOf(known(answer, 'event'), answer.anchor);

function withTimes<T extends JournalLine>(lines: T[], answer: Answer): (T & { time?: string })[] {
  const calendar = calendarFor(answer);
  return lines.map((line) => ({ ...line, time: isoDate(calendar(line)) }));
}

/** By `seq`: which alarms came with an alarm, and what a chip's record says of their order. */
function orderNotes(answer: Answer): Map<number, string> {
  const notes = new Map<number, string>();
  const lines = [...known(answer, 'event'), ...known(answer, 'record')];
  for (const { events, records } of findIncidents(lines)) {
    const alarms = events.filter(isAlarm);
    const order = orderOf(events, records, answer.info.channels);
    for (const alarm of alarms) {
      const others = simultaneousWith(alarm, alarms);
      if (others.length === 0) continue;
      const isFirstOfItsName = alarms.find(({ name }) => name === alarm.name) === alarm;
      const isSplit =
        isFirstOfItsName && order?.records.length && order.groups[0].includes(alarm.name ?? '');
      const split = isSplit
        ? `; by record ${order.records[0]}, ${listed(order.first, 'or')} tripped first`
        : '';
      notes.set(alarm.seq, `; simultaneous with ${listed(others)}${split}`);
    }
  }
  return notes;
}

export const events: View = {
  blocks(answer) {
    const calendar = calendarFor(answer);
    const notes = orderNotes(answer);
    const cellsOf = (event: EventLine): Cell[] => [
      ...stampCells(event, calendar),
      { text: event.kind, colour: colourOf(toneOfLine(event)) },
      eventSubject(event),
      isFolded(event) ? '' : measurement(event),
      eventDetail(event) + (notes.get(event.seq) ?? ''),
    ];
    const columns = [...STAMP, 'Event', optional('Name'), right('Value', true), wrapped('Detail')];
    return [tableOr('No events.', columns, rowsOf(answer, 'event').map(cellsOf))];
  },
  fields: [
    ...'seq boot uptimeMs kind name state value unit atLeast reason message count'.split(' '),
    ...'time firstMs lastMs sinceMs simultaneous domain step tookMs switchedMs limit'.split(' '),
  ],
  records(answer) {
    const alarms = known(answer, 'event').filter(isAlarm);
    return withTimes(rowsOf(answer, 'event'), answer).map((event) => {
      const unit = unitOf(event);
      const simultaneous = alarms.some(({ seq }) => seq === event.seq)
        ? simultaneousWith(event, alarms)
        : [];
      return { ...event, unit, value: unit && event[unit], simultaneous: simultaneous.join(' ') };
    });
  },
  lines: (answer) => withTimes(rowsOf(answer, 'event'), answer),
  needs(answer) {
    const rows = rowsOf(answer, 'event');
    const alarms = rows.filter(isAlarm);
    const isPart = answer.words.length > 1;
    // The part that was left out may hold the boot's `clock`, or an alarm that came with these.
    const reachesBack = isPart && (alarms.length > 0 || hasEarlierBoot(rows, answer));
    const overlap = alarms.some((a) => alarms.some((b) => areSimultaneous(a, b)));
    return [...(reachesBack ? ['events' as const] : []), ...(overlap ? ['faults' as const] : [])];
  },
};

const hasEarlierBoot = (lines: JournalLine[], { info }: Answer): boolean =>
  lines.some(({ boot }) => boot !== info.boot);

function recordRows(record: RecordLine, info: DeviceInfo, calendar: Calendar): Cell[][] {
  const { summary, atFault, details } = nameRecord(record.raw, record.chip, info.channels);
  const text = summary + recordNotes(record);
  const indent = [...STAMP.map(() => ''), ''];
  return [
    [...stampCells(record, calendar), record.chip, { text, colour: atFault ? 'red' : undefined }],
    ...details.map((detail): Cell[] => [...indent, { text: detail, colour: 'dim' }]),
  ];
}

export const faults: View = {
  blocks(answer) {
    const calendar = calendarFor(answer);
    const rows = rowsOf(answer, 'record').flatMap((record) =>
      recordRows(record, answer.info, calendar),
    );
    return [tableOr('No fault records.', [...STAMP, 'Chip', wrapped('What the chip saw')], rows)];
  },
  fields: [
    ...['seq', 'boot', 'uptimeMs', 'chip'],
    ...RECORD_FIELDS,
    ...['maybeDuplicate', 'time', 'foundAtStart', 'count'],
  ],
  records: (answer) =>
    withTimes(rowsOf(answer, 'record'), answer).map((record) => ({
      ...record,
      ...nameRecord(record.raw, record.chip, answer.info.channels).fields,
    })),
  lines: (answer) => withTimes(rowsOf(answer, 'record'), answer),
  needs: (answer) => (hasEarlierBoot(rowsOf(answer, 'record'), answer) ? ['events'] : []),
};

/** An unasked line, as one line of text. */
export function unaskedLine(line: Unasked, info: DeviceInfo): { text: string; colour?: Colour } {
  if (line.type === 'dropped') {
    const fate = line.reason ? 'did not arrive whole' : "did not fit the device's queue";
    return {
      text: `${plural(line.count, 'line')} ${fate}; see "events".`,
      colour: 'yellow',
    };
  }
  const [kind, sentence] =
    line.type === 'event'
      ? [line.kind, eventSentence(line)]
      : [
          'record',
          `${line.chip} logged a fault: ${nameRecord(line.raw, line.chip, info.channels).summary}${recordNotes(line)}`,
        ];
  return {
    text: `[${uptime(line.uptimeMs).padStart(8)}] ${kind.padEnd(KIND_CHARS)} ${sentence}`,
    colour: colourOf(toneOfLine(line)),
  };
}
