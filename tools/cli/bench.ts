/** The commands that pass one request to the device's console. The device checks the words. */
import type { Command } from 'commander';
import type { ChipLine } from '../../firmware/protocol/lines.js';
import type { Connection } from '../device/index.js';
import { NOT_FITTED } from '../words/tones.js';
import { EXIT } from './exit.js';
import { addTargetOptions, examples, formatOf, withDevice, type TargetOptions } from './target.js';

interface BenchCommand {
  /** The name, then commander's form of the arguments. */
  usage: string;
  does: string;
  /** Without the option that names the board. The first also runs on the simulated `board`. */
  examples: string[];
  board?: string;
  /** With no argument, it is asked of each of these chips. */
  perChip?: (chip: ChipLine) => boolean;
}

const COMMANDS: BenchCommand[] = [
  {
    usage: 'status [name]',
    does: 'show each reading against its limits',
    examples: ['status', 'status --csv'],
  },
  { usage: 'info', does: 'show who the device is, its chips and its channels', examples: ['info'] },
  {
    usage: 'vid <rail> <voltage...>',
    does: 'move a rail to a voltage, or to a code of its VID table',
    examples: ['vid core 0.95V', 'vid core code 0x12'],
  },
  {
    usage: 'margin <rail> <percent...>',
    does: 'move a rail by a percentage for a time (60 s by default)',
    examples: ['margin core -3%', 'margin core +3% 30s', 'margin core off'],
  },
  {
    usage: 'calibrate [name] [value...]',
    does: 'correct a channel to what a meter shows now, drop that with off, or list them',
    examples: ['calibrate core 1.004V', 'calibrate asic 41.5C', 'calibrate core off', 'calibrate'],
  },
  {
    usage: 'power [domain] [on|off|step] [n]',
    does: 'run the power sequence or its first N steps, or show its state and why',
    examples: ['power off', 'power', 'power step 2', 'power main on'],
    board: 'standalone',
  },
  {
    usage: 'output [name] [on|off]',
    does: 'list the named outputs, or switch one',
    examples: ['output', 'output fan on'],
    board: 'standalone',
  },
  {
    usage: 'input',
    does: 'list the named inputs',
    examples: ['input'],
    board: 'switch-asic',
  },
  {
    usage: 'clear [domain]',
    does: "drop every latch, or one domain's; switches nothing on",
    examples: ['clear', 'clear main'],
    board: 'standalone',
  },
  {
    usage: 'faults [after-seq]',
    does: 'list the fault records, decoded into names',
    examples: ['faults', 'faults --csv'],
  },
  {
    usage: 'events [after-seq]',
    does: "list the journal's events",
    examples: ['events', 'events 120'],
  },
  {
    usage: 'snapshots [alarm-seq]',
    does: 'show the samples that led up to each alarm',
    examples: ['snapshots', 'snapshots 42'],
  },
  {
    usage: 'config [chip]',
    does: "show a chip's live settings against its EEPROM",
    examples: ['config', 'config u1 --csv'],
    perChip: () => true,
  },
  {
    usage: 'volatile [chip]',
    does: "decode a chip's volatile fault record",
    examples: ['volatile', 'volatile u1'],
    perChip: (chip) => chip.memory !== 'tags',
  },
  {
    usage: 'tag <chip> [action...]',
    does: 'read, write or erase user tags (a chip in user-tag mode)',
    examples: ['tag u2', 'tag u2 write 0 534e3030303432', 'tag u2 erase'],
    board: 'standalone',
  },
  {
    usage: 'doctor',
    does: 'run the bring-up checks; harmless on a live board',
    examples: ['doctor'],
  },
  { usage: 'peaks <reset>', does: 'start minimum and maximum afresh', examples: ['peaks reset'] },
  { usage: 'stats', does: "show the firmware's task timing and counters", examples: ['stats'] },
];

async function run(spec: BenchCommand, command: Command): Promise<void> {
  // Commander would take `-3%` for an option, so unknown options are sorted out here.
  const unknown = command.args.find((word) => /^-[^\d.]/.test(word));
  if (unknown) command.error(`error: unknown option '${unknown}'`);
  const options = command.opts<TargetOptions>();
  const { ask, show } = await import('./ask.js');
  const { askVerdict } = await import('./verdict.js');
  const askAll = async (device: Connection): Promise<void> => {
    const everyChip = spec.perChip && command.args.length === 0;
    const chips = device.info!.chips.filter(
      (chip) => chip.state !== NOT_FITTED && spec.perChip?.(chip),
    );
    if (everyChip && chips.length === 0) throw new Error('No chip of this board has that to show.');
    const requests = everyChip ? chips.map((chip) => [chip.name]) : [command.args];
    let shown = false;
    for (const words of requests) {
      if (shown && formatOf(options) === 'table') console.log();
      const answer = await ask(device, [command.name(), ...words].join(' '));
      const verdict = await askVerdict(device, answer).catch((error: unknown) => {
        // What the board has said, or done, is shown even if it then falls silent.
        show(answer, formatOf(options), !shown);
        throw error;
      });
      const code = show(answer, formatOf(options), !shown, verdict);
      shown ||= answer.done.ok;
      if (code !== EXIT.ok) process.exitCode = code;
    }
  };
  await withDevice(options, askAll, 'virtual', [command.name(), ...command.args].join(' '));
}

export function addBenchCommands(program: Command): void {
  for (const spec of COMMANDS) {
    const command = addTargetOptions(program.command(spec.usage))
      .description(spec.does)
      .allowUnknownOption(/^(margin|calibrate) /.test(spec.usage))
      .addHelpText(
        'after',
        examples(
          `${spec.examples[0]} --sim ${spec.board ?? 'demo'}`,
          ...spec.examples.map((example) => `${example} --port /dev/ttyUSB0`),
        ),
      );
    command.action(() => run(spec, command));
  }
}
