/** What a bench offers beside the console, at a simulated board's prompt: a meter and some of the tools. */
import { Command } from 'commander';
import { VERSION } from '../../build/paths.js';
import { reflash, type SimulatedDevice } from '../../device/simulated.js';
import { channelOf } from '../../sim/words.js';
import { UNITS } from '../../words/values.js';
import { addApplyOptions } from '../apply.js';
import { print } from '../ask.js';
import { EXIT } from '../exit.js';
import { addPlanOptions, planOf } from '../margin/options.js';
import { jsonLine } from '../table.js';
import { findBoard, findSimulated } from './boards.js';

/** After a restart into another file: time for the firmware to start, and to say what it finds. */
const START_MS = 250;

export interface BenchCommand {
  usage: string;
  does: string;
  /** It changes the board, as a command to the firmware may. */
  isDeed?: boolean;
  /** Returns whether it went well. */
  run(device: SimulatedDevice, words: string[], json: boolean): Promise<boolean>;
}

/** Throws what is wrong with the words, and prints nothing. */
const parse = (command: Command, words: string[]): Command =>
  command
    .helpOption(false)
    .exitOverride(({ message }) => {
      throw new Error(message.replace(/^error: /, ''));
    })
    .configureOutput({ outputError: () => {} })
    .parse(words, { from: 'user' });

export const BENCH_COMMANDS: BenchCommand[] = [
  {
    usage: 'meter NAME',
    does: "A channel's true value, as a meter on the board shows it",
    async run({ simulation }, words, json) {
      if (words.length !== 1) throw new Error(`Usage: ${this.usage}`);
      const { name, unit } = channelOf(simulation.board, words[0]);
      const { symbol, digits } = UNITS[unit];
      const value = Math.round(simulation.channel(name).value * 10) / 10;
      if (json) console.log(jsonLine({ type: 'meter', name, [unit]: value }));
      else print(`The meter shows ${(value / 1000).toFixed(digits + 1)} ${symbol} for ${name}.`);
      return true;
    },
  },
  {
    usage: 'apply FILE [--try] [--force] [--dry-run]',
    does: 'Give the unit another board file. The simulated hardware stays as it is',
    isDeed: true,
    async run(device, words, json) {
      const command = parse(addApplyOptions(new Command()), words);
      const { applyFile } = await import('../apply/run.js');
      return applyFile(device, await findBoard(command.args[0]), { ...command.opts(), json });
    },
  },
  {
    usage: 'board',
    does: 'Print the board file that the unit runs',
    async run(device, words, json) {
      if (words.length > 0) throw new Error(`Usage: ${this.usage}`);
      await (await import('../apply/show.js')).showBoardFile(device, json);
      return true;
    },
  },
  {
    usage: 'reflash FILE|blank',
    does: 'Restart into a new image, which wins over what was applied',
    isDeed: true,
    async run(device, words) {
      if (words.length !== 1) throw new Error(`Usage: ${this.usage}`);
      if (device.simulation.unplugged) throw new Error('The board is unplugged. Use plug first.');
      const { board, code } = words[0] === 'blank' ? {} : await findSimulated(words[0]);
      reflash(device.simulation, board, code?.app);
      await device.wait(START_MS);
      await device.connected();
      return true;
    },
  },
  {
    usage: 'margin-test RAIL... | --all',
    does: 'The margin test, with its options but for --run and --junit',
    isDeed: true,
    async run(device, words, json) {
      const plan = planOf(parse(addPlanOptions(new Command()), words));
      const { marginTest } = await import('../margin/report.js');
      await device.command('info');
      return (await marginTest(device, plan, json ? 'json' : 'table')) === EXIT.ok;
    },
  },
  {
    usage: 'report [--out FILE]',
    does: "Write the board's report to a new file",
    async run(device, words, json) {
      const { out } = parse(new Command().option('-o, --out <file>'), words).opts<{
        out?: string;
      }>();
      const { gather, writeReport } = await import('../report/run.js');
      const { dossier, whole } = await gather(device, VERSION);
      writeReport(dossier, { out, json });
      return whole;
    },
  },
];
