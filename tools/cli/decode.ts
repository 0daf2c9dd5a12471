/** `railkeeper decode`: a pasted fault log or configuration dump, in names and units. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { DecodeOptions } from './decode/run.js';
import { examples } from './target.js';

function parseAddress(text: string): number {
  if (/^(0x[0-9a-f]{1,2}|0)$/i.test(text)) return Number(text);
  throw new InvalidArgumentError('Give it in hex, such as 0x16.');
}

export function addDecode(program: Command): void {
  program
    .command('decode')
    .description("turn a dump of a chip's fault log or configuration into names and units")
    .argument(
      '[dump...]',
      'hex bytes, or a file of them or of our own --json (default: standard input)',
    )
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
        'decode faults.json --config config.json',
        'decode --start 0x1f 0x8a 0xd2 0x55',
      ),
    )
    .action(async (words: string[], options: DecodeOptions) => {
      const { decode } = await import('./decode/run.js');
      await decode(words, options);
    });
}
