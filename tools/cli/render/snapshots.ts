/** The samples that led up to each alarm. */
import type { ChannelLine } from '../../../firmware/protocol/lines.js';
import { rowsOf } from '../../device/index.js';
import { isAlarm } from '../../evidence/order.js';
import { joinSnapshots, sortTraces, type Snapshot, type Trace } from '../../evidence/snapshots.js';
import { eventSentence, INTERRUPTED, UNPROVEN } from '../../words/events.js';
import { date, isoDate, isOutside, quantity, signOf, stampOf, UNITS } from '../../words/values.js';
import type { Cell } from '../table.js';
import { calendarFor, known } from './journal.js';
import { right, tableOr, wrapped, type Answer, type Block, type View } from './view.js';

const channelOf = ({ info }: Answer, name: string): ChannelLine | undefined =>
  info.channels.find((channel) => channel.name === name);

function movedTable(agoMs: number[], traces: Trace[], answer: Answer): Block {
  const count = traces.reduce((most, { values }) => Math.max(most, values.length), agoMs.length);
  const titles = Array.from({ length: count }, (_, index) => {
    const ago = agoMs[index - count + agoMs.length];
    return right(ago === undefined ? '?' : ago === 0 ? '0' : `-${ago}`);
  });
  const rows = traces.map(({ name, values }): Cell[] => {
    const channel = channelOf(answer, name);
    const cells = values.map((value): Cell => {
      if (value === null) return '-';
      const outside = isOutside(value, channel, signOf(channel));
      return {
        text: quantity(value, channel?.unit).split(' ')[0],
        colour: outside ? 'red' : undefined,
      };
    });
    const padding = Array<Cell>(count - values.length).fill('');
    return [name, channel && UNITS[channel.unit].symbol, ...padding, ...cells];
  });
  return tableOr('Nothing moved.', ['Name', 'Unit', ...titles], rows);
}

function lastValues(what: string, traces: Trace[], answer: Answer): Block[] {
  const title = what[0].toUpperCase() + what.slice(1);
  const texts = traces.map(
    ({ name, values }) =>
      `${name} ${quantity(values.at(-1), channelOf(answer, name)?.unit) || 'unknown'}`,
  );
  return texts.length > 0 ? [{ columns: [wrapped(title)], rows: [[texts.join(', ')]] }] : [];
}

function snapshotBlocks(snapshot: Snapshot, answer: Answer): Block[] {
  const alarms = known(answer, 'event').filter(isAlarm);
  const alarm = alarms.find(({ seq }) => seq === snapshot.alarm);
  const { moved, steady, unproven, interrupted } = sortTraces(snapshot, alarms);
  const day = alarm && date(calendarFor(answer)(alarm));
  return [
    { text: `Alarm ${snapshot.alarm}: what moved in the milliseconds before it`, colour: 'bold' },
    ...(alarm ? [`${eventSentence(alarm)} (${day ? `${day} UTC` : stampOf(alarm)})`] : []),
    movedTable(snapshot.agoMs, moved, answer),
    ...lastValues('steady', steady, answer),
    ...lastValues(UNPROVEN, unproven, answer),
    ...lastValues(INTERRUPTED, interrupted, answer),
  ];
}

const snapshotsOf = (answer: Answer): Snapshot[] => joinSnapshots(rowsOf(answer, 'snapshot'));

export const snapshots: View = {
  blocks(answer) {
    const blocks = snapshotsOf(answer).flatMap((each) => ['', ...snapshotBlocks(each, answer)]);
    return blocks.length > 0 ? blocks.slice(1) : ['No snapshots.'];
  },
  fields: ['alarm', 'name', 'agoMs', 'value', 'unit', 'alarmTime'],
  records(answer) {
    const calendar = calendarFor(answer);
    const events = known(answer, 'event');
    return snapshotsOf(answer).flatMap(({ alarm, agoMs, traces }) => {
      const event = events.find(({ seq }) => seq === alarm);
      const alarmTime = event && isoDate(calendar(event));
      return traces.flatMap(({ name, values, ageMs }) =>
        values.map((value, index) => ({
          alarm,
          name,
          agoMs:
            (index === values.length - 1 ? ageMs : undefined) ?? agoMs.at(index - values.length),
          value,
          unit: channelOf(answer, name)?.unit,
          alarmTime,
        })),
      );
    });
  },
  needs: (answer) => (answer.rows.length > 0 ? ['events'] : []),
};
