/** `railkeeper decode`: a pasted fault log or configuration dump, in names and units. */
import { existsSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { decodeConfig, type Setting } from '../asc/config.js';
import { MAX_DUMP_BYTES, parseDump } from '../asc/dump.js';
import { hex } from '../asc/quantity.js';
import {
  decodeRecord,
  RECORD_BYTES,
  type DecodedRecord,
  type RecordChannel,
} from '../asc/record.js';
import { recordChannels } from '../board/comparators.js';
import { decodeText, readBounded } from '../board/text-file.js';
import { jsonLine, table, type Cell } from './table.js';
import { examples } from './target.js';

interface Options {
  as?: 'faults' | 'config';
  start?: number;
  board?: string;
  chip?: string;
  config?: string;
  json?: boolean;
}

const LOG_ROWS = 16;
/** The registers with or without the reserved last one, then up to 0x66, then the whole EEPROM. */
const CONFIG_LENGTHS = [101, 102, 103, 120];
const CONFIG_SPACE_BYTES = 256;

async function readStandardInput(): Promise<Buffer | undefined> {
  if (process.stdin.isTTY) console.error('Paste the dump, then press Enter and Ctrl-D.');
  let bytes = Buffer.alloc(0);
  for await (const piece of process.stdin) {
    bytes = Buffer.concat([bytes, piece as Buffer]);
    if (bytes.length > MAX_DUMP_BYTES) return undefined;
  }
  return bytes;
}

/** The words are the dump itself, or one file's name; with none, it comes on standard input. */
async function readDump(words: string[], start = 0): Promise<Uint8Array> {
  const isPiped = words.length === 0 || words.join() === '-';
  const isFile =
    words.length === 1 && (existsSync(words[0]) || /^[^\s]*[./\\][^\s]*$/.test(words[0]));
  if (!isPiped && !isFile) return parseDump(words.join(' '), start);
  const bytes = isPiped ? await readStandardInput() : readBounded(words[0], MAX_DUMP_BYTES);
  if (!bytes) throw new Error(`The dump is longer than the limit of ${MAX_DUMP_BYTES / 1024} kB.`);
  const text = decodeText(bytes);
  if (text === undefined) throw new Error('The dump is not text. Give the bytes in hex.');
  return parseDump(text, start);
}

function kindOf({ length }: Uint8Array, options: Options): 'faults' | 'config' {
  const isLog = length % RECORD_BYTES === 0 && length <= LOG_ROWS * RECORD_BYTES;
  if (options.as === 'faults' && !isLog) {
    throw new Error(
      `A fault log has 1 to ${LOG_ROWS} rows of ${RECORD_BYTES} bytes. This dump has ${length} bytes.`,
    );
  }
  if (options.as) return options.as;
  if (options.start !== undefined || CONFIG_LENGTHS.includes(length)) return 'config';
  if (isLog) return 'faults';
  throw new Error(
    `The dump has ${length} bytes. A fault log has rows of ${RECORD_BYTES}, and a whole configuration has 102 or 120. ` +
      'For part of a configuration, give its first address with --start.',
  );
}

function settingsOf(bytes: Uint8Array, start = 0): Setting[] {
  if (start + bytes.length > CONFIG_SPACE_BYTES) {
    throw new Error(
      `${bytes.length} bytes from 0x${hex(start, 2)} run past the last address, 0xff.`,
    );
  }
  const settings = decodeConfig(bytes, start);
  if (settings.length === 0) throw new Error('No setting lies wholly within these bytes.');
  return settings;
}

async function channelsOf(options: Options): Promise<RecordChannel[]> {
  if (options.chip && !options.board) throw new Error('--chip needs --board.');
  const dump = options.config ? settingsOf(await readDump([options.config])) : [];
  if (!options.board) return dump.length > 0 ? recordChannels(undefined, '', dump) : [];
  const { findBoard } = await import('./sim/boards.js');
  const board = await findBoard(options.board);
  const names = board.chips.map(({ name }) => name);
  const wanted = options.chip ?? (names.length === 1 ? names[0] : '');
  const chip = names.find((name) => name.toLowerCase() === wanted.toLowerCase());
  if (!chip)
    throw new Error(`Say which chip the dump is from: --chip with one of ${names.join(', ')}.`);
  return recordChannels(board, chip, dump);
}

const optional = (title: string): { title: string; optional: true } => ({ title, optional: true });

function nameOf(input: string, channels: RecordChannel[]): string | undefined {
  return channels.find((channel) => channel.input === input && channel.name !== input)?.name;
}

function recordText(
  { raw, state, userByte, signals, rails }: DecodedRecord,
  row: number,
  channels: RecordChannel[],
): string {
  if (state === 'invalid')
    return `Row ${row}: ${raw} is not a record, which would end in binary 101.`;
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
    `Row ${row}: ${raw}, user byte 0x${hex(userByte, 2)}`,
    table(['Monitor', optional('Channel'), 'A', 'B', optional('Verdict'), 'Note'], rows),
    `High: ${pins(true)}`,
    `Low: ${pins(false)}`,
  ].join('\n');
}

function printFaults(bytes: Uint8Array, channels: RecordChannel[], json?: boolean): void {
  const records = Array.from({ length: bytes.length / RECORD_BYTES }, (_, row) =>
    decodeRecord(bytes.subarray(row * RECORD_BYTES, (row + 1) * RECORD_BYTES), channels),
  );
  const count = (state: DecodedRecord['state']): number =>
    records.filter((each) => each.state === state).length;
  if (count('invalid') === records.length) {
    throw new Error(
      'No row ends in binary 101, so this is not a fault log. For registers, add --start with the first address.',
    );
  }
  if (json) return console.log(jsonLine(records));
  records.forEach(
    (record, row) =>
      record.state === 'erased' || console.log(`${recordText(record, row, channels)}\n`),
  );
  console.log(
    `Rows: ${count('written')} written, ${count('erased')} erased, ${count('invalid')} invalid.`,
  );
  if (count('written') > 0 && channels.length === 0) {
    console.log(
      'A bit is 1 above its trip point; in window mode, A is 1 inside the window. Add --config for verdicts.',
    );
  }
}

async function decode(words: string[], options: Options): Promise<void> {
  const channels = await channelsOf(options);
  const bytes = await readDump(words, options.start);
  if (bytes.length >= RECORD_BYTES && bytes.every((byte) => byte === 0xff)) {
    throw new Error(
      'Every byte is 0xff, as on a bus where no chip answers. A fault log must first be opened with READ_FAULT_ENABLE.',
    );
  }
  if (kindOf(bytes, options) === 'faults') return printFaults(bytes, channels, options.json);
  const settings = settingsOf(bytes, options.start);
  if (options.json) return console.log(jsonLine(settings));
  const rows = settings.map(({ address, name, block, text, value }): Cell[] => [
    `0x${hex(address, 2)}`,
    name,
    nameOf(block.replace('TRIM', 'VMON'), channels),
    { text, colour: value === null ? 'red' : undefined },
  ]);
  console.log(table(['Address', 'Setting', optional('Channel'), 'Value'], rows));
}

function parseAddress(text: string): number {
  if (/^(0x[0-9a-f]{1,2}|0)$/i.test(text)) return Number(text);
  throw new InvalidArgumentError('Give it in hex, such as 0x16.');
}

export function addDecode(program: Command): void {
  program
    .command('decode')
    .description("turn a dump of a chip's fault log or configuration into names and units")
    .argument('[dump...]', 'hex bytes, or a file of them (default: standard input)')
    .addOption(
      new Option('--as <kind>', 'what the dump is (default: told by its length)').choices([
        'faults',
        'config',
      ]),
    )
    .option('--start <address>', 'the first address of a partial configuration', parseAddress)
    .option('--config <dump>', "the chip's configuration, to tell under from over in a fault log")
    .option('--board <file>', 'a board file, for the names of the channels')
    .option('--chip <name>', 'which chip of that board')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        'decode 2a800001555505',
        'decode log.txt --config registers.txt --board board.yaml',
        'decode --start 0x1f 0x8a 0xd2 0x55',
      ),
    )
    .action(decode);
}
