// The examples from published power trees, on XS, and the scripts that come with examples. One is for an ESP32-S3.
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import type { Simulation } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { Session } from '../../tools/cli/sim/session.js';
import { WARM_UP_MS } from '../../tools/cli/target.js';
import { Recording } from '../../tools/sim/recording.js';
import { expectSame, runsAlike } from './alike.js';
import { startBench } from './bench.js';
import { imageOf, sourceOf, traceOf } from './harness.js';
import { ok, until, type Scenario } from './play.js';
import { whyNoEngine, type Launcher } from './programs.js';

// The tools give each command a random id, which its answer repeats.
const ids = vi.hoisted(() => ({ next: 0 }));
vi.mock('../../tools/device/check.js', async (original) => ({
  ...(await original()),
  randomId: () => ids.next++,
}));

/** A protected rail in each domain. */
const VICTIMS = { cyclone10gx: ['VCCPT'], 'switch-asic': ['V3P3_SYS', 'VDDCORE'] };

const stepsOf = (domains: Board['domains']) => domains.flatMap(({ steps }) => steps);
const outputsOf = (domains: Board['domains']) => stepsOf(domains).flatMap((step) => step.outputs);
const switchedOn = (sim: Simulation) =>
  outputsOf(sim.board.domains).filter((name) => sim.outputIsOn(name));

function start(sim: Simulation) {
  expect(ok(sim, 'power on').done.state).toBe('on');
  sim.run(100);
  expect(switchedOn(sim)).toEqual(outputsOf(sim.board.domains));
}

const startAndStop: Scenario['play'] = ({ sim }) => {
  const steps = stepsOf(sim.board.domains);
  const stepOf = (output: string) => steps.findIndex((step) => step.outputs.includes(output));
  const [up, down]: number[][] = [[], []];
  sim.onSwitch((output, on) => (on ? up : down).push(stepOf(output)));
  start(sim);
  ok(sim, 'power off');
  const inOrder = outputsOf(sim.board.domains).map(stepOf);
  expect([up, down]).toEqual([inOrder, inOrder.toReversed()]);
  expect(sim.lines.filter((line) => line.kind === 'alarm')).toEqual([]);
};

const faultOn =
  (rail: string): Scenario['play'] =>
  ({ sim }) => {
    const { domains } = sim.board;
    const home = domains.find((domain) => stepsOf([domain]).some((it) => it.rails.includes(rail)))!;
    const spared = domains.filter((it) => it !== home && !it.needs.includes(home.name!));
    start(sim);
    const tooHigh = 1.15 * sim.rail(rail).millivolts;
    until(sim, { kind: 'latch', name: rail }, () => sim.rail(rail).force(tooHigh));
    sim.run(100);
    expect(switchedOn(sim)).toEqual(outputsOf(spared));
    sim.rail(rail).release();
    sim.run(300);
    ok(sim, 'clear');
    start(sim);
  };

for (const [name, rails] of Object.entries(VICTIMS)) {
  const board = await findBoard(name);
  const plays: [string, Scenario['play']][] = [
    ['starts in order and stops in reverse', startAndStop],
    ...rails.map((rail): [string, Scenario['play']] => [
      `survives a fault on ${rail}`,
      faultOn(rail),
    ]),
  ];
  runsAlike(
    plays.map(([what, play]) => [`${name} ${what}`, { board, play }]),
    ['moddable'],
  );
}

/** Plays a script as `railkeeper sim` does, and requires each of its expectations to be met. */
async function playScript(board: Board, launch: Launcher, lines: string[]) {
  ids.next = 100_000_000;
  const bench = startBench(board, launch, { logTransfers: true });
  const log = vi.spyOn(console, 'log').mockReturnValue();
  try {
    const recording = new Recording(bench.sim);
    bench.sim.run(WARM_UP_MS);
    const session = new Session(recording, [], true);
    await session.device.connected();
    for (const [at, line] of lines.entries())
      expect(await session.run(line, at + 1), line).toBe(true);
    await session.close();
    const met = lines.filter((line) => line.startsWith('expect')).length;
    expect(session.expectations).toEqual({ met, failed: 0 });
    return traceOf(bench);
  } finally {
    log.mockRestore();
    bench.stop();
  }
}

test.for(['amplifier', 'atca-module'])(
  '%s meets its script, on XS as on Node',
  { timeout: 900_000 },
  async (name, { skip }) => {
    const reason = whyNoEngine('moddable');
    if (reason) skip(reason);
    const board = await findBoard(name);
    const lines = readFileSync(`examples/${name}.sim`, 'utf8').split('\n');
    const expected = await playScript(board, await sourceOf(board, 'moddable'), lines);
    const found = await playScript(board, await imageOf(board, 'moddable'), lines);
    for (const what of ['console', 'transfers', 'pins', 'flash', 'notes'] as const) {
      expectSame(what, found[what], expected[what]);
    }
  },
);
