/** `status` and `info`. */
import type { ChannelLine, ReadingLine, Unit } from '../../../firmware/protocol/lines.js';
import { rowsOf, type DeviceInfo } from '../../device/index.js';
import { flagged, optional, right, type Block, type View } from './view.js';
import { hexByte, measurement, quantity, unitOf, uptime, volts } from '../../words/values.js';

/** `0.950 to 1.050 V`, or the one end that there is. */
function span(low: number | undefined, high: number | undefined, unit: Unit | undefined): string {
  if (low === undefined) return high === undefined ? '' : `up to ${quantity(high, unit)}`;
  if (high === undefined) return `from ${quantity(low, unit)}`;
  return `${quantity(low, unit).split(' ')[0]} to ${quantity(high, unit)}`;
}

const channelOf = (info: DeviceInfo, name: string): ChannelLine | undefined =>
  info.channels.find((channel) => channel.name === name);

function noteOf(reading: ReadingLine): string {
  const { reason, doubt, setpoint, average } = reading;
  return [
    reason,
    doubt && `${doubt} check fails`,
    setpoint !== undefined && `set to ${volts(setpoint)}`,
    average !== undefined && `avg ${quantity(average, 'milliamps')}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export const isFaulty = (reading: ReadingLine): boolean =>
  ['under', 'over', 'unknown'].includes(reading.state) || reading.doubt !== undefined;

export function readingsTable(readings: ReadingLine[], info: DeviceInfo, peaks = true): Block {
  return {
    columns: [
      'Name',
      'State',
      right('Value'),
      right('Limits', true),
      right('Min', true),
      right('Max', true),
      optional('Note'),
    ],
    rows: readings.map((reading) => {
      const channel = channelOf(info, reading.name);
      const unit = unitOf(reading);
      const peak = (value: number | undefined): string =>
        peaks ? quantity(value, unit).split(' ')[0] : '';
      return [
        reading.name,
        flagged(reading.state),
        measurement(reading) || '-',
        span(channel?.under, channel?.over, unit),
        peak(reading.min),
        peak(reading.max),
        noteOf(reading),
      ];
    }),
  };
}

export const status: View = {
  blocks: (answer) => [readingsTable(rowsOf(answer, 'reading'), answer.info)],
  fields:
    'name state value unit atLeast under over min max setpoint average ageMs reason doubt'.split(
      ' ',
    ),
  records: (answer) =>
    rowsOf(answer, 'reading').map((reading) => {
      const unit = unitOf(reading);
      const { under, over } = channelOf(answer.info, reading.name) ?? {};
      return { ...reading, unit, value: unit && reading[unit], under, over };
    }),
  unhealthy: (answer) => rowsOf(answer, 'reading').some(isFaulty),
};

export const info: View = {
  blocks: ({ info: device }) => [
    { text: device.board, colour: 'bold' },
    `Railkeeper ${device.version}, board tables ${device.fingerprint}, boot ${device.boot}, up ${uptime(device.uptimeMs)}`,
    '',
    {
      columns: ['Chip', 'Bus', 'Address', 'State', 'Protection', 'Memory', right('Bus errors')],
      rows: device.chips.map((chip) => [
        chip.name,
        chip.bus,
        hexByte(chip.address),
        { text: chip.state, colour: chip.state === 'ready' ? 'green' : 'red' },
        chip.protection,
        chip.memory,
        chip.busErrors,
      ]),
    },
    '',
    {
      columns: [
        'Name',
        'Input',
        right('Nominal', true),
        right('Limits', true),
        right('Warning', true),
        right('VID range', true),
      ],
      rows: device.channels.map((channel) => [
        channel.name,
        `${channel.chip} ${channel.input}`,
        quantity(channel.nominal, channel.unit),
        span(channel.under, channel.over, channel.unit),
        span(channel.warnUnder, channel.warnOver, channel.unit),
        span(channel.trimMin, channel.trimMax, channel.unit),
      ]),
    },
  ],
  fields:
    'name chip input unit nominal under warnUnder warnOver over trimMin trimMax tripA tripB'.split(
      ' ',
    ),
  records: (answer) => answer.info.channels,
};
