/** Decodes what was given, with the names and trip points of the chip that it came from. */
import { decodeRecord, type DecodedRecord, type RecordChannel } from '../../asc/record.js';
import type { Board } from '../../board/board.js';
import { recordChannels } from '../../board/comparators.js';
import { findNamed } from '../../words/names.js';
import { harmless, jsonLine } from '../table.js';
import { readDump, type DumpOptions } from './dump.js';
import type { Saved } from './saved.js';
import { recordText, settingsText } from './text.js';

export interface DecodeOptions extends DumpOptions {
  board?: string;
  chip?: string;
  config?: string;
  json?: boolean;
}

type ChannelsOf = (chip: string | undefined) => RecordChannel[];

const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function chipOnBoard({ chips }: Board, wanted: string | undefined): string {
  if (wanted !== undefined) return findNamed(chips, wanted, 'chip').name;
  if (chips.length === 1) return chips[0].name;
  const names = chips.map(({ name }) => name).join(', ');
  throw new Error(`Say which chip the dump is from: --chip with one of ${names}.`);
}

async function channelsFor(saved: Saved, options: DecodeOptions): Promise<ChannelsOf> {
  const given = options.config ? await readDump([options.config], { as: 'config' }) : undefined;
  if (given?.configs.length === 0) throw new Error(`${options.config} holds no configuration.`);
  const configs = (given ?? saved).configs.filter(({ live }) => live);
  const board = options.board
    ? await (await import('../sim/boards.js')).findBoard(options.board)
    : undefined;
  return (named) => {
    const chip = board ? chipOnBoard(board, named ?? options.chip) : (named ?? options.chip);
    const listed = saved.channels.filter((channel) => channel.chip === chip);
    if (listed.length > 0 && !given && !board) return listed;
    const own = configs.filter((each) => !each.chip || !chip || sameName(each.chip, chip));
    if (!chip && new Set(own.map((each) => each.chip)).size > 1) {
      throw new Error('That configuration is of several chips. Say which with --chip.');
    }
    const settings = own.at(-1)?.settings ?? [];
    return board || settings.length > 0 ? recordChannels(board, chip ?? '', settings) : [];
  };
}

function printRecords({ records }: Saved, channelsOf: ChannelsOf, json?: boolean): void {
  const decoded = records.map(({ raw, chip }) => decodeRecord(raw, channelsOf(chip)));
  if (json)
    return console.log(jsonLine(decoded.map((each, at) => ({ ...each, chip: records[at].chip }))));
  for (const [at, { title, chip }] of records.entries()) {
    if (decoded[at].state === 'erased') continue;
    console.log(`${recordText(decoded[at], title, channelsOf(chip))}\n`);
  }
  const count = (state: DecodedRecord['state']): number =>
    decoded.filter((each) => each.state === state).length;
  console.log(
    `Rows: ${count('written')} written, ${count('erased')} erased, ${count('invalid')} invalid.`,
  );
  if (count('written') > 0 && records.every(({ chip }) => channelsOf(chip).length === 0)) {
    console.log(
      'A bit is 1 above its trip point; in window mode, A is 1 inside the window. Add --config for verdicts.',
    );
  }
}

function printConfigs({ configs }: Saved, channelsOf: ChannelsOf, json?: boolean): void {
  const texts = configs.map(({ title, settings, chip }) =>
    [title && harmless(title), settingsText(settings, channelsOf(chip))].filter(Boolean).join('\n'),
  );
  const all = configs.flatMap(({ settings, chip, live }) =>
    settings.map((setting) =>
      chip ? { ...setting, chip, memory: live ? 'live' : 'eeprom' } : setting,
    ),
  );
  console.log(json ? jsonLine(all) : texts.join('\n\n'));
}

export async function decode(words: string[], options: DecodeOptions): Promise<void> {
  const whole = await readDump(words, options);
  const wanted = options.chip;
  const isNamed = [...whole.records, ...whole.configs].some(({ chip }) => chip !== undefined);
  if (wanted && !options.board && !options.config && !isNamed)
    throw new Error('--chip needs --board.');
  const isWanted = ({ chip }: { chip?: string }): boolean =>
    !wanted || !chip || sameName(chip, wanted);
  const saved = {
    ...whole,
    records: options.as === 'config' ? [] : whole.records.filter(isWanted),
    configs: whole.configs.filter(isWanted),
  };
  const channelsOf = await channelsFor(saved, options);
  if (saved.records.length > 0) return printRecords(saved, channelsOf, options.json);
  if (saved.configs.length > 0 && options.as !== 'faults') {
    return printConfigs(saved, channelsOf, options.json);
  }
  const what = {
    faults: 'fault record',
    config: 'configuration',
    either: 'fault record or configuration',
  };
  throw new Error(
    `That JSON holds no ${what[options.as ?? 'either']}${wanted ? ` of ${wanted}` : ''}.`,
  );
}
