/** Which of its forms `railkeeper sim` takes: a tour, a timed run, a script or a prompt. */
import { once } from 'node:events';
import { fstatSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { Simulation } from '../../../hal/sim/index.js';
import { bootSimulation } from '../../device/simulated.js';
import { Recording } from '../../sim/recording.js';
import { complain, print } from '../ask.js';
import { EXIT } from '../exit.js';
import { failureLine } from '../failure.js';
import { withProgress } from '../progress.js';
import { plural } from '../../words/values.js';
import { jsonLine } from '../table.js';
import { WARM_UP_MS } from '../target.js';
import { findSimulated } from './boards.js';
import { linesOf } from './lines.js';
import { checkPlotFile, writePlot } from './plot-file.js';
import { prompt } from './prompt.js';
import { isQuit, Session } from './session.js';
import { logSupplies } from './supplies.js';
import { hints, playTour } from './tour.js';

export interface SimOptions {
  for?: number;
  tour?: boolean;
  json?: boolean;
  plot?: string;
  blank?: boolean;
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
  const { name, chips, domains } = session.simulation.board;
  if (!session.device.info?.fingerprint) return session.run('info');
  if (json) return session.run('status');
  print({
    text: `${name}: ${plural(chips.length, 'chip')}, after ${ms / 1000} s of simulated time`,
    colour: 'bold',
  });
  let ok = true;
  for (const command of [
    'status',
    ...(domains.length > 0 ? ['power', 'supplies'] : []),
    'events',
    'faults',
  ]) {
    print('');
    ok = (await session.run(command)) && ok;
  }
  return ok;
}

const speaksSoon = (input: Readable): Promise<boolean> =>
  once(input, 'readable', { signal: AbortSignal.timeout(INPUT_WAIT_MS) }).then(
    () => true,
    () => false,
  );

/** Gives whether every command worked, or nothing if there was none. */
async function runPiped(session: Session, patient: boolean): Promise<boolean | undefined> {
  const { stdin } = process;
  let ok: boolean | undefined;
  try {
    if (!patient && !(await speaksSoon(stdin))) return undefined;
    for await (const { text, number } of linesOf(stdin)) {
      if (text.trim() === '') continue;
      ok ??= true;
      if (isQuit(text)) break;
      ok = (await session.play(text, number)) && ok;
    }
    return ok;
  } finally {
    stdin.destroy();
  }
}

async function play(session: Session, options: SimOptions, ms: number): Promise<boolean> {
  const json = options.json === true;
  const onTerminal = process.stdin.isTTY && process.stdout.isTTY;
  if (options.tour) {
    const ok = await playTour(session, onTerminal);
    if (!onTerminal) return ok;
  } else if (!process.stdin.isTTY) {
    // A file always ends, so a busy machine cannot make us pass over its script.
    const patient = options.for === undefined || fstatSync(0).isFile();
    return (await runPiped(session, patient)) ?? showBoard(session, ms, json);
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
  if (options.plot !== undefined) checkPlotFile(options.plot);
  const { board, code } = await findSimulated(name);
  const simulation = bootSimulation(board, code, options.blank);
  const recording = new Recording(simulation);
  const supplies = logSupplies(simulation);
  const ms = options.for ?? WARM_UP_MS;
  await runFor(simulation, ms, options.json === true);
  const session = new Session(recording, supplies, options.json === true);
  try {
    await session.device.connected();
    const ok = await play(session, options, ms);
    for (const { rule, message } of simulation.breaches.slice(0, 1)) {
      const breach = `The firmware broke a rule of the chip (${rule}): ${message}`;
      if (options.json) console.log(failureLine('sim', breach));
      complain(breach);
    }
    const { met, failed } = session.expectations;
    if (failed > 0) {
      complain(`${failed} of ${plural(met + failed, 'expectation')} not met.`);
      return EXIT.unhealthy;
    }
    if (met > 0 && !options.json) print('', `${plural(met, 'expectation')} met.`);
    return ok && simulation.breaches.length === 0 ? EXIT.ok : EXIT.failed;
  } finally {
    await session.close();
    if (options.plot !== undefined) writePlot(options.plot, recording);
  }
}
