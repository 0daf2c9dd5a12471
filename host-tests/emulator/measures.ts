/** The figures of docs/emulator.md, each from a board of its own. */
import { startFirmware } from '../../firmware/index.js';
import { Random, boardOverheads, createSimulation } from '../../hal/sim/index.js';
import type { Simulation } from '../../hal/sim/index.js';
import { isSample } from './i2c.js';
import { Load, applyFile, commandsFor, powerUp, reportingRails, runUntil, stats } from './loads.js';
import type { Machine } from './machine.js';
import { watchMemory, type Memory } from './memory.js';

export type Figures = Record<string, string | number>;

const QUIET_MS = 2000;
const SWEEP_READINGS = 20;
const BUSY_MS = 10_000;
const STORM_MS = 6000;
const PASTED = 14;

const ms = (us: number): number => Math.round(us / 100) / 10;

/** For a board with a `period`, whose scan rests between sweeps. */
function medianSweepUs(sim: Simulation): number {
  const sweepsUs = Array.from({ length: SWEEP_READINGS }, () => {
    sim.run(QUIET_MS / SWEEP_READINGS);
    return Number(stats(sim).done.sweepUs);
  });
  return sweepsUs.sort((a, b) => a - b)[SWEEP_READINGS / 2];
}

/** For a board that is scanned back to back. */
function meanSweepUs(sim: Simulation): number {
  const [before, fromUs] = [stats(sim).done, sim.nowUs];
  sim.run(QUIET_MS);
  const sweeps = Number(stats(sim).done.sweeps) - Number(before.sweeps);
  return (sim.nowUs - fromUs) / sweeps;
}

/** From a power-on, and then with nothing happening. */
export function measureStart({ sim, i2c }: Machine): Figures {
  let firstUs: number | undefined;
  i2c.listeners.add((transfer) => isSample(transfer) && (firstUs ??= transfer.endUs));
  const onUs = powerUp(sim);
  const { rows } = sim.command('doctor', 60_000);
  return {
    'First sample, ms': ms(firstUs!),
    ...(sim.board.domains.length > 0 && { 'Last enable on, ms': ms(onUs) }),
    'A sweep, ms': ms(sim.board.tables.periodUs ? medianSweepUs(sim) : meanSweepUs(sim)),
    ...Object.fromEntries(
      rows
        .filter(({ check }) => check === 'overhead' || check === 'steps')
        .map(({ check, result, message }) => [`doctor, ${check}`, `${result}: ${message}`]),
    ),
  };
}

const longestConsoleUs = (sim: Simulation): number =>
  Number(stats(sim).tasks.find(({ name }) => name === 'console')!.longestUs);

function memoryFigures({ slots, chunkBytes, systemBytes, freeBytes }: Memory): Figures {
  return {
    'Slots in use, at most': `${slots.used} of ${slots.size}`,
    'Chunk bytes in use, at most': `${chunkBytes.used} of ${chunkBytes.size}`,
    'Free RAM at its lowest, bytes': `${freeBytes}, with ${systemBytes} outside XS`,
  };
}

/** The longest steps since the power-on, after a long time under load and a stop. */
export function measureSteps(machine: Machine, seed: number): Figures {
  const { sim } = machine;
  const collectionsUs: number[] = [];
  const memory = watchMemory(machine, (us) => collectionsUs.push(us));
  powerUp(sim);
  const erasesBefore = machine.counts.erases;
  const load = new Load(sim, new Random(seed));
  sim.run(BUSY_MS);
  load.stop();
  const erases = machine.counts.erases - erasesBefore;
  if (sim.board.domains.length) sim.command('power off', 60_000);
  const steps = stats(sim).tasks.map((task) => [
    `Longest ${task.name} step, ms`,
    (Number(task.longestUs) / 1000).toFixed(2),
  ]);
  return {
    ...Object.fromEntries(steps),
    'Longest garbage collection, ms': ms(Math.max(0, ...collectionsUs)),
    'Garbage collections': collectionsUs.length,
    'Page erases under load': erases,
    ...memoryFigures(memory()),
  };
}

/** The longest time for which any rail or current goes without a sample, from a `restart` that ends in one. */
function unsampled(machine: Machine, what: string, restart: () => void): Figures {
  const { sim, i2c } = machine;
  const lastUs = new Map<string, number>();
  let longestUs = 0;
  let switches = 0;
  powerUp(sim);
  i2c.listeners.add((transfer) => {
    if (!isSample(transfer)) return;
    const channel = `${transfer.address} ${transfer.read[0] & 0x7f}`;
    longestUs = Math.max(longestUs, transfer.endUs - (lastUs.get(channel) ?? Infinity));
    lastUs.set(channel, transfer.endUs);
  });
  sim.onSwitch(() => switches++);
  sim.run(200);
  restart();
  const restartUs = sim.nowUs;
  sim.run(20);
  runUntil(sim, 'sample', () => Math.min(...lastUs.values()) > restartUs + 20_000);
  sim.run(1000);
  return { [`Unsampled over ${what}, ms`]: ms(longestUs), 'Outputs switched by it': switches };
}

export function measureRestart(machine: Machine): Figures {
  return unsampled(machine, 'a restart', () => machine.divert('esp_restart'));
}

/** The board's own file is applied to it while it runs. */
export function measureApply(machine: Machine): Figures {
  const { sim, image } = machine;
  let [tookUs, longestUs, erases] = [0, 0, 0];
  const figures = unsampled(machine, 'an apply', () => {
    const [fromUs, erasesBefore] = [sim.nowUs, machine.counts.erases];
    applyFile(sim, image.text, () => (longestUs = longestConsoleUs(sim)));
    [tookUs, erases] = [sim.nowUs - fromUs, machine.counts.erases - erasesBefore];
  });
  if (sim.command('board', 60_000).done.origin !== 'apply') throw new Error('It was dropped');
  return {
    ...figures,
    'From its first line to its last answer, ms': ms(tookUs),
    'Longest console step while it arrives, ms': ms(longestUs),
    'Page erases in it': erases,
  };
}

/** Commands that are pasted in one go just as rails leave their limits. */
export function measurePaste({ sim }: Machine): Figures {
  powerUp(sim);
  const commands = commandsFor(sim)
    .filter((command) => command !== 'doctor')
    .slice(0, PASTED);
  const from = sim.lines.length;
  const answers = (): string[] =>
    sim.lines.slice(from).flatMap((line) => (line.type === 'done' ? String(line.command) : []));
  for (const name of reportingRails(sim).slice(0, 4))
    sim.rail(name).force(sim.rail(name).value * 2);
  sim.triggerFault();
  sim.run(10);
  sim.type(commands.map((command) => `${command}\n`).join(''));
  sim.runUntil(() => answers().length >= PASTED, 30_000);
  const lost = commands.filter((command, n) => answers()[n] !== command.split(' ')[0]);
  return { [`Commands lost, of ${commands.length} pasted in an alarm`]: lost.length };
}

function lostInStorm(sim: Simulation): number {
  powerUp(sim);
  for (const { name } of sim.board.rails) sim.rail(name).force(0);
  sim.run(STORM_MS);
  return Number(stats(sim).done.lostEvents);
}

/** Every rail fails at once: on the emulated chip, and in the simulator with its estimate of the overhead. */
export function measureStorm(machine: Machine): Figures {
  const { sim } = machine;
  const memory = watchMemory(machine, () => {});
  const { board } = sim;
  const simulated = createSimulation(board, { overheadUs: boardOverheads(board) });
  simulated.boot((hal) => startFirmware(hal, board));
  return {
    'Events lost when every rail fails': lostInStorm(sim),
    'The same in the simulator': lostInStorm(simulated),
    ...memoryFigures(memory()),
  };
}
