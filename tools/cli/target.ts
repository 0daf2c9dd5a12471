/** The options that every bench command shares: which board to talk to, and how to print. */
import { Option, type Command } from 'commander';
import type { Connection, Device } from '../device/index.js';
import { UNCHECKED } from '../device/protocol.js';
import { withProgress } from './progress.js';
import { harmless } from './table.js';

export type Format = 'table' | 'json' | 'csv';

export interface TargetOptions {
  port?: string;
  sim?: string;
  server?: string;
  json?: boolean;
  csv?: boolean;
}

/** A simulated board runs this long first, so that it has started and powered up. */
export const WARM_UP_MS = 1000;

export const formatOf = (options: TargetOptions): Format =>
  options.json ? 'json' : options.csv ? 'csv' : 'table';

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  railkeeper ${line}`).join('\n')}`;

export const namesBoard = ({ port, sim, server }: TargetOptions): boolean =>
  Boolean(port || sim || server);

export const WHICH_BOARD = 'say which board, with --port PATH or --sim BOARD or --server URL';

export function addBoardOptions(command: Command): Command {
  return command
    .addOption(
      new Option('-p, --port <path>', 'serial port, such as /dev/ttyUSB0 or COM3').conflicts('sim'),
    )
    .option('--sim <board>', 'a fresh simulation of a board file, or of demo or standalone')
    .addOption(
      new Option(
        '--server <url>',
        'go through "railkeeper serve"; --port or #N picks its board, and a change needs RAILKEEPER_TOKEN',
      ).conflicts('sim'),
    );
}

export function addTargetOptions(command: Command): Command {
  return addBoardOptions(command)
    .addOption(new Option('--json', 'one JSON object a line').conflicts('csv'))
    .option('--csv', 'comma-separated values under a heading')
    .hook('preAction', () => {
      if (!namesBoard(command.opts<TargetOptions>())) command.error(`error: ${WHICH_BOARD}`);
    });
}

async function openDirect(options: TargetOptions, pace: 'real' | 'virtual'): Promise<Device> {
  if (options.port) return (await import('../device/serial.js')).openSerial(options.port);
  const [{ openSimulated }, { findSimulated }] = await Promise.all([
    import('../device/simulated.js'),
    import('./sim/boards.js'),
  ]);
  const { board, code } = await findSimulated(options.sim!);
  return openSimulated(board, { pace, warmUpMs: WARM_UP_MS, code });
}

async function open(
  options: TargetOptions,
  pace: 'real' | 'virtual',
): Promise<Connection | Device> {
  if (options.server) {
    const { openRemote } = await import('../device/remote.js');
    return openRemote(options.server, { port: options.port, token: process.env.RAILKEEPER_TOKEN });
  }
  const device = await openDirect(options, pace);
  // Commands run in order, so the board has the time before any other, also after a restart.
  device.onState((state) => state === 'connected' && void device.tellTime());
  return device;
}

/** `command` is the one that `work` will ask for. If it is an `off`, it does not wait for the connection. */
export async function withDevice<T>(
  options: TargetOptions,
  work: (device: Connection) => Promise<T>,
  pace: 'real' | 'virtual' = 'virtual',
  command = '',
): Promise<T> {
  const device = await open(options, pace);
  const stopAhead = 'sendAhead' in device ? device.sendAhead(command) : undefined;
  try {
    const { name } = device.link;
    const info = await withProgress(`Connecting to ${name}`, () =>
      device.firstConnected().finally(stopAhead),
    );
    if (info.unchecked) console.error(harmless(`${name} ${UNCHECKED}.`));
    return await work(device);
  } finally {
    await device.close();
  }
}
