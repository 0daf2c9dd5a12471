/** Which of its forms `railkeeper sim` takes: a tour, a timed run, a script or a prompt. */
import { createInterface } from 'node:readline';
import { setImmediate } from 'node:timers/promises';
import type { Simulation } from '../../../hal/sim/index.js';
import { bootSimulation } from '../../device/simulated.js';
import { complain, print } from '../ask.js';
import { EXIT } from '../exit.js';
import { withProgress } from '../progress.js';
import { plural } from '../../words/values.js';
import { jsonLine } from '../table.js';
import { WARM_UP_MS } from '../target.js';
import { findBoard } from './boards.js';
import { prompt } from './prompt.js';
import { isQuit, Session } from './session.js';
import { logSupplies } from './supplies.js';
import { hints, playTour } from './tour.js';

export interface SimOptions {
  for?: number;
  tour?: boolean;
  json?: boolean;
}

const SLICE_MS = 100;

/** `--for` must end even when whoever started us holds our input open and sends nothing. */
const INPUT_WAIT_MS = 500;

async function runFor(simulation: Simulation, ms: number, json: boolean): Promise<void> {
  const stop = simulation.onLine((line) => json && console.log(jsonLine(line)));
  await withProgress('Simulating', async (update) => {
    const leftMs = (): number => ms - simulation.nowUs / 1000;
    while (leftMs() > 0.001) {
      simulation.run(Math.min(leftMs(), SLICE_MS));
      update(`${Math.floor((100 * (ms - leftMs())) / ms)} %`);
      await setImmediate();
    }
  });
  stop();
}

async function showBoard(session: Session, ms: number, json: boolean): Promise<boolean> {
  const { name, chips, tables } = session.simulation.board;
  if (json) return session.run('status');
  print({
    text: `${name}: ${plural(chips.length, 'chip')}, after ${ms / 1000} s of simulated time`,
    colour: 'bold',
  });
  let ok = true;
  for (const command of [
    'status',
    ...(tables.sequence ? ['power', 'supplies'] : []),
    'events',
    'faults',
  ]) {
    print('');
    ok = (await session.run(command)) && ok;
  }
  return ok;
}

/** Gives whether every command worked, or nothing if there was none. */
async function runPiped(session: Session, patient: boolean): Promise<boolean | undefined> {
  const lines = createInterface({ input: process.stdin, crlfDelay: Infinity });
  const timer = patient ? undefined : setTimeout(() => lines.close(), INPUT_WAIT_MS);
  process.stdin.once('data', () => clearTimeout(timer));
  let ok: boolean | undefined;
  for await (const line of lines) {
    if (line.trim() === '') continue;
    ok ??= true;
    if (isQuit(line)) break;
    ok = (await session.play(line)) && ok;
  }
  clearTimeout(timer);
  process.stdin.destroy();
  return ok;
}

async function play(session: Session, options: SimOptions, ms: number): Promise<boolean> {
  const json = options.json === true;
  const onTerminal = process.stdin.isTTY && process.stdout.isTTY;
  if (options.tour) {
    const ok = await playTour(session, onTerminal);
    if (!onTerminal) return ok;
  } else if (!process.stdin.isTTY) {
    return (await runPiped(session, options.for === undefined)) ?? showBoard(session, ms, json);
  } else {
    const ok = await showBoard(session, ms, json);
    if (!onTerminal || options.for !== undefined) return ok;
  }
  if (!json) print('', ...hints(session.simulation.board));
  await prompt(session);
  return true;
}

/** Returns the exit code. */
export async function runSim(name: string, options: SimOptions): Promise<number> {
  const simulation = bootSimulation(await findBoard(name));
  const supplies = logSupplies(simulation);
  const ms = options.for ?? WARM_UP_MS;
  await runFor(simulation, ms, options.json === true);
  const session = new Session(simulation, supplies, options.json === true);
  try {
    await session.device.connected();
    const ok = await play(session, options, ms);
    for (const { rule, message } of simulation.breaches.slice(0, 1)) {
      complain(`The firmware broke a rule of the chip (${rule}): ${message}`);
    }
    return ok && simulation.breaches.length === 0 ? EXIT.ok : EXIT.failed;
  } finally {
    await session.close();
  }
}
