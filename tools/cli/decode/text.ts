/** Decoded records and settings, for a terminal. */
import type { Setting } from '../../asc/config.js';
import { hex } from '../../asc/quantity.js';
import type { DecodedRecord, RecordChannel } from '../../asc/record.js';
import { optional } from '../render/view.js';
import { harmless, table, type Cell } from '../table.js';

function nameOf(input: string, channels: RecordChannel[]): string | undefined {
  return channels.find((channel) => channel.input === input && channel.name !== input)?.name;
}

export function recordText(
  { raw, state, userByte, signals, rails }: DecodedRecord,
  title: string,
  channels: RecordChannel[],
): string {
  if (state === 'invalid')
    return `${harmless(title)}: ${raw} is not a record, which would end in binary 101.`;
  const monitors = signals.filter(({ name }) => /MON.*A$/.test(name)).reverse();
  const rows = monitors.map(({ name, high, uncertain }): Cell[] => {
    const input = name.slice(0, -1);
    const b = signals.find((signal) => signal.name === `${input}B`)!;
    const { verdict, reason } = rails.find((rail) => rail.input === input) ?? {};
    const colour = verdict === 'under' || verdict === 'over' ? 'red' : undefined;
    const note = uncertain ? 'uncertain: the data sheet may have IMON1 and HIMON swapped' : reason;
    return [
      input,
      nameOf(input, channels),
      Number(high),
      Number(b.high),
      { text: verdict ?? '', colour },
      note,
    ];
  });
  const pins = (level: boolean): string =>
    signals
      .filter(({ name, high }) => !name.includes('MON') && high === level)
      .map(({ name }) => name)
      .reverse()
      .join(' ') || 'none';
  return [
    `${harmless(title)}: ${raw}, user byte 0x${hex(userByte, 2)}`,
    table(['Monitor', optional('Channel'), 'A', 'B', optional('Verdict'), 'Note'], rows),
    `High: ${pins(true)}`,
    `Low: ${pins(false)}`,
  ].join('\n');
}

export function settingsText(settings: Setting[], channels: RecordChannel[]): string {
  const rows = settings.map(({ address, name, block, text, value }): Cell[] => [
    `0x${hex(address, 2)}`,
    name,
    nameOf(block.replace('TRIM', 'VMON'), channels),
    { text, colour: value === null ? 'red' : undefined },
  ]);
  return table(['Address', 'Setting', optional('Channel'), 'Value'], rows);
}
