/** What the journal holds: events, fault records and snapshots. */
import type { ChannelLine, RecordLine, SnapshotLine } from '../../../firmware/protocol/lines.js';
import { rowsOf, type DeviceInfo, type Unasked } from '../../device/index.js';
import type { Cell, Colour } from '../table.js';
import { nameRecord, RECORD_FIELDS } from './record.js';
import {
  flagged,
  optional,
  right,
  tableOr,
  wrapped,
  type Answer,
  type Block,
  type View,
} from './view.js';
import { eventDetail, eventSentence } from '../../words/events.js';
import { measurement, plural, quantity, unitOf, UNITS, uptime } from '../../words/values.js';

/** Fits the common kinds of event. */
const KIND_CHARS = 8;

const STAMP = [right('Seq'), right('Boot'), right('Uptime')];

export const events: View = {
  blocks: (answer) => [
    tableOr(
      'No events.',
      [...STAMP, 'Event', optional('Name'), right('Value', true), wrapped('Detail')],
      rowsOf(answer, 'event').map((event) => [
        event.seq,
        event.boot,
        uptime(event.uptimeMs),
        flagged(event.kind),
        event.name,
        measurement(event),
        eventDetail(event),
      ]),
    ),
  ],
  fields: 'seq boot uptimeMs kind name state value unit atLeast reason message count'.split(' '),
  records: (answer) =>
    rowsOf(answer, 'event').map((event) => {
      const unit = unitOf(event);
      return { ...event, unit, value: unit && event[unit] };
    }),
};

function recordRows(record: RecordLine, info: DeviceInfo): Cell[][] {
  const { summary, atFault, details } = nameRecord(record.raw, record.chip, info);
  const text = record.maybeDuplicate ? `${summary} (may repeat an earlier record)` : summary;
  return [
    [
      record.seq,
      record.boot,
      uptime(record.uptimeMs),
      record.chip,
      { text, colour: atFault ? 'red' : undefined },
    ],
    ...details.map((detail): Cell[] => ['', '', '', '', { text: detail, colour: 'dim' }]),
  ];
}

export const faults: View = {
  blocks: (answer) => [
    tableOr(
      'No fault records.',
      [...STAMP, 'Chip', wrapped('What the chip saw')],
      rowsOf(answer, 'record').flatMap((record) => recordRows(record, answer.info)),
    ),
  ],
  fields: ['seq', 'boot', 'uptimeMs', 'chip', ...RECORD_FIELDS, 'maybeDuplicate'],
  records: (answer) =>
    rowsOf(answer, 'record').map((record) => ({
      ...record,
      ...nameRecord(record.raw, record.chip, answer.info).fields,
    })),
};

interface Snapshot {
  alarm: number;
  agoMs: number[];
  samples: SnapshotLine['samples'];
}

function joinParts(answer: Answer): Snapshot[] {
  const whole = new Map<number, Snapshot>();
  for (const { alarm, agoMs, samples } of rowsOf(answer, 'snapshot')) {
    const before = whole.get(alarm);
    whole.set(alarm, {
      alarm,
      agoMs: agoMs ?? before?.agoMs ?? [],
      samples: [...(before?.samples ?? []), ...samples],
    });
  }
  return [...whole.values()];
}

function snapshotBlocks({ alarm, agoMs, samples }: Snapshot, info: DeviceInfo): Block[] {
  const count = samples.reduce((most, row) => Math.max(most, row.length - 1), agoMs.length);
  // The times are in the first part, which the journal may have given up for newer entries.
  const titles = Array.from({ length: count }, (_, index) => {
    const ago = agoMs[index - count + agoMs.length];
    return right(ago === undefined ? '?' : ago === 0 ? '0' : `-${ago}`);
  });
  const channelOf = (name: string): ChannelLine | undefined =>
    info.channels.find((each) => each.name === name);
  const steady = samples
    .filter((row) => row.length === 2)
    .map(([name, value]) => `${name} ${quantity(value, channelOf(name)?.unit) || 'unknown'}`);
  const moving = samples.filter((row) => row.length !== 2);
  const rows = moving.map(([name, ...values]): Cell[] => {
    const channel = channelOf(name);
    const cells = values.map((value): Cell => {
      if (value === null) return '-';
      const outside = value < (channel?.under ?? -Infinity) || value > (channel?.over ?? Infinity);
      return {
        text: quantity(value, channel?.unit).split(' ')[0],
        colour: outside ? 'red' : undefined,
      };
    });
    return [
      name,
      channel && UNITS[channel.unit].symbol,
      ...Array<Cell>(count - values.length).fill(''),
      ...cells,
    ];
  });
  return [
    { text: `Alarm ${alarm}: what moved in the milliseconds before it`, colour: 'bold' },
    tableOr('Nothing moved.', ['Name', 'Unit', ...titles], rows),
    ...(steady.length > 0 ? [{ columns: [wrapped('Steady')], rows: [[steady.join(', ')]] }] : []),
  ];
}

export const snapshots: View = {
  blocks(answer) {
    const blocks = joinParts(answer).flatMap((snapshot) => [
      '',
      ...snapshotBlocks(snapshot, answer.info),
    ]);
    return blocks.length > 0 ? blocks.slice(1) : ['No snapshots.'];
  },
  fields: ['alarm', 'name', 'agoMs', 'value', 'unit'],
  records: (answer) =>
    joinParts(answer).flatMap(({ alarm, agoMs, samples }) =>
      samples.flatMap(([name, ...values]) => {
        const unit = answer.info.channels.find((channel) => channel.name === name)?.unit;
        return values.map((value, index) => ({
          alarm,
          name,
          agoMs: agoMs.at(index - values.length),
          value,
          unit,
        }));
      }),
    ),
};

/** An unasked line, as one line of text. */
export function unaskedLine(line: Unasked, info: DeviceInfo): { text: string; colour?: Colour } {
  if (line.type === 'dropped') {
    return {
      text: `${plural(line.count, 'line')} did not fit the device's queue; see "events".`,
      colour: 'yellow',
    };
  }
  const [kind, sentence] =
    line.type === 'event'
      ? [line.kind, eventSentence(line)]
      : ['record', `${line.chip} logged a fault: ${nameRecord(line.raw, line.chip, info).summary}`];
  return {
    ...flagged(kind),
    text: `[${uptime(line.uptimeMs).padStart(8)}] ${kind.padEnd(KIND_CHARS)} ${sentence}`,
  };
}
