/** `status` and `info`. */
import type { ChannelLine, ReadingLine } from '../../../firmware/protocol/lines.js';
import { rowsOf, type DeviceInfo } from '../../device/index.js';
import { toneOfChip } from '../../words/tones.js';
import { colourOf, flagged, optional, right, type Block, type View } from './view.js';
import {
  hexByte,
  measurement,
  quantity,
  readingNote,
  sourceOf,
  span,
  unitOf,
  uptime,
} from '../../words/values.js';

const channelOf = (info: DeviceInfo, name: string): ChannelLine | undefined =>
  info.channels.find((channel) => channel.name === name);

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
      optional('Description'),
    ],
    rows: readings.map((reading) => {
      const channel = channelOf(info, reading.name);
      const unit = unitOf(reading);
      const peak = (value: number | undefined): string =>
        peaks ? quantity(value, unit).split(' ')[0] : '';
      return [
        reading.name,
        reading.doubt ? { text: reading.state, colour: 'red' } : flagged(reading.state),
        measurement(reading) || '-',
        span(channel?.under, channel?.over, unit),
        peak(reading.min),
        peak(reading.max),
        readingNote(reading),
        channel?.description,
      ];
    }),
  };
}

export const status: View = {
  blocks: (answer) => [readingsTable(rowsOf(answer, 'reading'), answer.info)],
  fields:
    'name state value unit atLeast under over min max setpoint average ageMs reason doubt description'.split(
      ' ',
    ),
  records: (answer) =>
    rowsOf(answer, 'reading').map((reading) => {
      const unit = unitOf(reading);
      const { under, over, description } = channelOf(answer.info, reading.name) ?? {};
      return { ...reading, unit, value: unit && reading[unit], under, over, description };
    }),
};

export const info: View = {
  blocks: ({ info: device }) => [
    { text: device.board, colour: 'bold' },
    `Railkeeper ${device.version}, ${device.fingerprint ? `board tables ${device.fingerprint}` : 'no board file'}, boot ${device.boot}, up ${uptime(device.uptimeMs)}`,
    ...(device.unitId ? [`Unit ${device.unitId}`] : []),
    '',
    {
      columns: ['Chip', 'Bus', 'Address', 'State', 'Protection', 'Memory', right('Bus errors')],
      rows: device.chips.map((chip) => [
        chip.name,
        chip.bus,
        hexByte(chip.address),
        { text: chip.state, colour: colourOf(toneOfChip(chip.state)) ?? 'dim' },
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
        optional('Description'),
      ],
      rows: device.channels.map((channel) => [
        channel.name,
        sourceOf(channel),
        quantity(channel.nominal, channel.unit),
        span(channel.under, channel.over, channel.unit),
        span(channel.warnUnder, channel.warnOver, channel.unit),
        span(channel.trimMin, channel.trimMax, channel.unit),
        channel.description,
      ]),
    },
  ],
  fields:
    'name chip input unit nominal under warnUnder warnOver over trimMin trimMax tripA tripB between description'.split(
      ' ',
    ),
  records: (answer) =>
    answer.info.channels.map((channel) => ({ ...channel, between: channel.between?.join(' ') })),
};
