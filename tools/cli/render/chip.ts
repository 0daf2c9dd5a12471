/** What is read from one chip, and the bring-up checks. */
import type { ConfigLine } from '../../../firmware/protocol/lines.js';
import { rowsOf, type DeviceInfo } from '../../device/index.js';
import { pairSettings } from '../../evidence/settings.js';
import type { Cell } from '../table.js';
import { nameRecord, RECORD_FIELDS, type NamedRecord } from '../../evidence/records.js';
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
import { plural } from '../../words/values.js';

function configBlocks(row: ConfigLine, info: DeviceInfo): Block[] {
  const pairs = pairSettings(row, info.channels);
  const differing = pairs.filter((pair) => pair.differs).length;
  return [
    {
      columns: [`Setting of ${row.chip}`, optional('Channel'), 'Live', 'EEPROM', optional('')],
      rows: pairs.map(({ setting, channel, live, eeprom, differs }): Cell[] => [
        setting,
        channel,
        { text: live ?? '-', colour: differs ? 'yellow' : undefined },
        eeprom ?? '-',
        { text: differs ? 'differs' : '', colour: 'yellow' },
      ]),
    },
    `${row.chip}: the live registers differ from the EEPROM in ${plural(differing, 'setting')}.`,
  ];
}

export const config: View = {
  blocks: (answer) => rowsOf(answer, 'config').flatMap((row) => configBlocks(row, answer.info)),
  fields: ['chip', 'setting', 'channel', 'live', 'eeprom', 'differs'],
  records: (answer) =>
    rowsOf(answer, 'config').flatMap((row) => pairSettings(row, answer.info.channels)),
};

function volatileRecord({ words, info, done }: Answer): NamedRecord & { chip: string } {
  const chip = info.chips.find(({ name }) => name.toLowerCase() === words[1])?.name ?? words[1];
  return { chip, ...nameRecord(done.raw ?? '', chip, info.channels) };
}

export const volatile: View = {
  blocks(answer) {
    const { chip, summary, atFault, details } = volatileRecord(answer);
    return [
      { text: `Volatile record of ${chip}: ${summary}`, colour: atFault ? 'red' : undefined },
      ...details.map((detail) => `  ${detail}`),
    ];
  },
  // `decode` must know whose record it is.
  done: (answer) =>
    answer.done.ok ? { ...answer.done, name: volatileRecord(answer).chip } : answer.done,
  fields: ['chip', ...RECORD_FIELDS],
  records(answer) {
    const { chip, fields } = volatileRecord(answer);
    return [{ chip, ...fields }];
  },
};

const asText = (raw: string): string =>
  Buffer.from(raw, 'hex')
    .toString('latin1')
    .replace(/[^ -~]/g, '.');

export const tag: View = {
  blocks: (answer) => [
    tableOr(
      'Done.',
      [right('Row'), 'Bytes', 'As text'],
      rowsOf(answer, 'tag').map(({ row, raw }) => [
        row,
        raw.replace(/..(?!$)/g, '$& '),
        asText(raw),
      ]),
    ),
  ],
  fields: ['chip', 'row', 'raw', 'text'],
  records: (answer) => rowsOf(answer, 'tag').map((row) => ({ ...row, text: asText(row.raw) })),
};

const countOf = (answer: Answer, result: string): number =>
  rowsOf(answer, 'check').filter((check) => check.result === result).length;

export const doctor: View = {
  blocks: (answer) => [
    {
      columns: ['Result', 'Name', 'Check', wrapped('Finding')],
      rows: rowsOf(answer, 'check').map((row) => [
        flagged(row.result),
        row.name,
        row.check,
        row.message,
      ]),
    },
    `${countOf(answer, 'pass')} passed, ${plural(countOf(answer, 'warn'), 'warning')}, ${countOf(answer, 'fail')} failed.`,
  ],
  fields: ['result', 'name', 'check', 'message'],
};
