/** The options that every bench command shares: which board to talk to, and how to print. */
import { Option, type Command } from 'commander';
import type { Device } from '../device/index.js';
import { withProgress } from './progress.js';

export type Format = 'table' | 'json' | 'csv';

export interface TargetOptions {
  port?: string;
  sim?: string;
  json?: boolean;
  csv?: boolean;
}

/** A simulated board runs this long first, so that it has started and powered up. */
export const WARM_UP_MS = 1000;

export const formatOf = (options: TargetOptions): Format =>
  options.json ? 'json' : options.csv ? 'csv' : 'table';

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  railkeeper ${line}`).join('\n')}`;

export function addTargetOptions(command: Command): Command {
  return command
    .addOption(
      new Option('-p, --port <path>', 'serial port, such as /dev/ttyUSB0 or COM3').conflicts('sim'),
    )
    .option('--sim <board>', 'a fresh simulation of a board file, or of demo or standalone')
    .addOption(new Option('--json', 'one JSON object a line').conflicts('csv'))
    .option('--csv', 'comma-separated values under a heading')
    .hook('preAction', () => {
      const { port, sim } = command.opts<TargetOptions>();
      if (!port && !sim) command.error('error: say which board, with --port PATH or --sim BOARD');
    });
}

async function open(options: TargetOptions, pace: 'real' | 'virtual'): Promise<Device> {
  if (options.port) return (await import('../device/serial.js')).openSerial(options.port);
  const [{ openSimulated }, { findBoard }] = await Promise.all([
    import('../device/simulated.js'),
    import('./sim/boards.js'),
  ]);
  return openSimulated(await findBoard(options.sim!), { pace, warmUpMs: WARM_UP_MS });
}

export async function withDevice<T>(
  options: TargetOptions,
  work: (device: Device) => Promise<T>,
  pace: 'real' | 'virtual' = 'virtual',
): Promise<T> {
  const device = await open(options, pace);
  try {
    await withProgress(`Connecting to ${device.link.name}`, () => device.firstConnected());
    return await work(device);
  } finally {
    await device.close();
  }
}
