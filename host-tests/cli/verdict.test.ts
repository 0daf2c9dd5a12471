/** What the CLI says of a board that is not well, and its exit code. */
import { describe, expect, test, vi } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation, type Simulation } from '../../hal/sim/index.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import * as simulated from '../../tools/device/simulated.js';
import { judge } from '../../tools/evidence/verdict.js';
import { compileBoard } from '../../tools/index.js';
import { rail } from '../evidence/lines.js';
import { railkeeper } from './bench.js';

const { openSimulated } = simulated;

const BOARD = `
period: 10 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  io: { input: VMON5, nominal: 3.3 V, tolerance: ±5 %, onFault: power-down }
  aux: { input: VMON6, nominal: 1.8 V, tolerance: ±5 % }
outputs:
  io_en: { output: HVOUT1, route: true }
  aux_en: { output: HVOUT2, route: true }
domains:
  a: { steps: [{ output: io_en, rails: io, offDeadline: 500 ms }] }
  b: { steps: [{ output: aux_en, rails: aux }] }
`;

function boot(before: (sim: Simulation) => void = () => {}): Simulation {
  const board = compileBoard(BOARD);
  const sim = createSimulation(board);
  before(sim);
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(1000);
  return sim;
}

/** Runs a command line against a board that the test keeps. */
async function cli(sim: Simulation, line: string): ReturnType<typeof railkeeper> {
  const open = vi
    .spyOn(simulated, 'openSimulated')
    .mockImplementation(() => openSimulated(sim, { pace: 'virtual' }));
  return railkeeper(...line.split(' '), '--sim', 'demo').finally(() => open.mockRestore());
}

test("an output that a warning's action holds leaves the board well", async () => {
  const board =
    compileBoard(`${BOARD.replace('outputs:', 'outputs:\n  fan: { pin: 23 }')}temperatures:
  asic: { input: TMON1, warnOver: 20 C, onWarning: { action: output, output: fan, state: on } }`);
  const sim = createSimulation(board);
  sim.boot((hal) => startFirmware(hal, board));
  sim.temperature('asic').force(50_000);
  sim.run(1000);
  expect((await cli(sim, 'output')).out).toContain('a warning on asic');
  expect(await codesOf(sim, ['status', 'output'])).toEqual([0, 0]);
});

async function codesOf(sim: Simulation, lines = ['status', 'power', 'doctor']): Promise<number[]> {
  const codes: number[] = [];
  for (const line of lines) codes.push((await cli(sim, line)).code);
  return codes;
}

const lastLine = (out: string): unknown => JSON.parse(out.trim().split('\n').at(-1)!);

describe('a rail that is switched off and stays live', () => {
  test('is not well for as long as that lasts, across a restart', async () => {
    const sim = boot();
    expect(await codesOf(sim)).toEqual([0, 0, 0]);
    sim.rail('io').backFeed(3300);
    expect((await cli(sim, 'power off')).code).not.toBe(0);
    sim.run(5000);
    expect(await codesOf(sim)).toEqual([4, 4, 4]);
    expect((await cli(sim, 'power')).out).toMatch(
      /Fault: io is switched off, but still at 3\.\d+ V/,
    );
    sim.restart();
    sim.run(2000);
    expect(await codesOf(sim)).toEqual([4, 4, 4]);
    sim.rail('io').backFeed(0);
    sim.run(1000);
    expect(await codesOf(sim)).toEqual([0, 0, 0]);
  });

  test('counts against its own domain only, also if it comes up long after the stop', async () => {
    const sim = boot();
    expect(await codesOf(sim, ['power off'])).toEqual([0]);
    sim.run(2000);
    sim.rail('io').backFeed(1000);
    sim.run(500);
    const lines = ['power a', 'status io', 'power b', 'status aux'];
    expect(await codesOf(sim, lines)).toEqual([4, 4, 0, 0]);
    expect(lastLine((await cli(sim, 'status --json')).out)).toMatchObject({
      ok: true,
      well: false,
      troubles: [{ tone: 'fault', kind: 'live-rail', name: 'io', domain: 'a' }],
    });
  });

  test('is not called so on its way down, before its deadline', () => {
    const sim = boot();
    sim.rail('io').backFeed(3300);
    const doubts = (): unknown[] => sim.command('status io').rows.flatMap((row) => row.doubt ?? []);
    sim.rail('io').force(4000);
    for (const endUs = sim.nowUs + 450_000; sim.nowUs < endUs;) expect(doubts()).toEqual([]);
    sim.run(400);
    expect(doubts()).toEqual(['discharge']);
  });
});

describe('a journal that cannot store', () => {
  const spoil = (sim: Simulation): void => {
    for (let page = 0; page < 16; page++) sim.flash.badPages.add(page);
  };

  test('is not well, and counts the events that it loses', async () => {
    const sim = boot(spoil);
    sim.rail('aux').force(1500);
    sim.run(1500);
    sim.rail('aux').release();
    sim.run(3000);
    const unstored = sim.lines.filter((line) => line.stored === false && line.type === 'event');
    expect(unstored.map(({ kind }) => kind)).toContain('alarm');
    expect(sim.command('stats').done.lostEvents).toBe(unstored.length);
    expect(await codesOf(sim, ['status', 'power', 'doctor', 'events'])).toEqual([4, 4, 4, 4]);
    const { out } = await cli(sim, 'report --out -');
    expect(out).toContain('the flash takes no entry');
    expect(out).not.toContain('Nothing was wrong');
  });

  test('lets power off work, and say that it was not saved', async () => {
    const sim = boot();
    expect((await cli(sim, 'power b off')).out).not.toContain('saved');
    spoil(sim);
    const { out, code } = await cli(sim, 'power off');
    expect([code, out]).toEqual([4, expect.stringMatching(/is off[^]*could not be saved/)]);
    expect(sim.rail('io').millivolts).toBeLessThan(330);
    expect(lastLine((await cli(sim, 'power off --json')).out)).toMatchObject({ stored: false });
  });

  test('leaves a warning of its gap once it stores again', () => {
    expect(judge({ stats: { journal: 'ok', lostEvents: 2 } })).toMatchObject({
      well: true,
      troubles: [{ tone: 'warning', text: expect.stringContaining('2 events lost') }],
    });
  });
});

test('a latch shows in status as in power, though every reading is off or good', async () => {
  const sim = boot();
  sim.rail('io').force(4000);
  sim.run(300);
  sim.rail('io').release();
  sim.run(2000);
  expect(await codesOf(sim, ['status', 'power', 'doctor', 'power b'])).toEqual([4, 4, 4, 0]);
  expect(await codesOf(sim, ['clear', 'status'])).toEqual([0, 0]);
});

test('a domain that waits for one that was asked off is well', async () => {
  const sim = simulated.bootSimulation(await findBoard('server'));
  sim.run(3000);
  const [first] = sim.board.domains;
  expect(await codesOf(sim, [`power ${first.name} off`, 'power'])).toEqual([0, 0]);
  expect((await cli(sim, 'power')).out).toContain(`it needs ${first.name}`);
});

describe('a firmware whose stats do not give the state of its journal, as 0.2.0', () => {
  const off = (millivolts: number, stats: object) =>
    judge({
      channels: [rail('core', 'VMON1')],
      readings: [{ type: 'reading', name: 'core', state: 'off', millivolts }],
      power: { state: 'off' },
      stats,
    });

  test('gets a warning for a rail that is off and above half its nominal voltage', () => {
    expect(off(501, {})).toMatchObject({
      well: true,
      troubles: [{ tone: 'warning', kind: 'live-rail', name: 'core' }],
    });
    expect([off(500, {}).health, off(501, { journal: 'ok' }).health]).toEqual(['ok', 'ok']);
  });

  test('is not well after as many flash errors as lose an entry', () => {
    const stats = [{ flashErrors: 7 }, { flashErrors: 8 }, { flashErrors: 8, journal: 'ok' }];
    expect(stats.map((each) => off(0, each).well)).toEqual([true, false, true]);
  });
});

describe('a board with a power-good, an optional card and a fan', () => {
  function start(options = {}): Simulation {
    const board = compileBoard(`${BOARD.split('outputs:')[0]}
inputs: { good: { pin: 34, simulate: { follows: io } }, present: { pin: 35 } }
outputs:
  io_en: { output: HVOUT1, route: true }
  card_en: { pin: 23, fitted: present }
  fan: { output: HVOUT2, route: true }
temperatures:
  asic: { input: TMON1, warnOver: 80 C, onWarning: { action: output, output: fan, state: on } }
sequence: { steps: [{ output: io_en, rails: io, inputs: good }, { output: card_en }] }`);
    const sim = createSimulation(board, options);
    sim.boot((hal) => startFirmware(hal, board));
    sim.run(600);
    return sim;
  }

  test('is not well while a power-good with no action is lost from a step that is up', async () => {
    const sim = start();
    sim.input('good').set(false);
    sim.run(100);
    const { code, out } = await cli(sim, 'status');
    expect([code, out]).toEqual([4, expect.stringContaining('input good is inactive')]);
    sim.command('power off');
    expect((await cli(sim, 'status')).code).toBe(0);
  });

  test('says that a card which was fitted late waits for the next start', async () => {
    const sim = start({ inputs: { present: { active: false } } });
    expect(sim.command('power').done.reason).toBeUndefined();
    sim.slot('present').fill();
    sim.run(200);
    for (const line of ['power on', 'status']) {
      const { code, out } = await cli(sim, line);
      expect([code, out]).toEqual([0, expect.stringContaining('left out until the next start')]);
    }
    sim.command('power off');
    expect(sim.command('power on').done.reason).toBeUndefined();
  });

  test("is not well while a warning's output does not switch", async () => {
    const sim = start();
    // The chip misses each write of OUTPUT_CONTROL_BLOCK.
    sim.bus().onTransfer = ({ bytes }) =>
      bytes[0] === 0x51 && bytes[1] === 0x70 ? 'ones' : undefined;
    sim.temperature('asic').force(90_000);
    sim.run(1000);
    const { code, out } = await cli(sim, 'status');
    expect([code, out]).toEqual([4, expect.stringContaining('fan does not keep its level')]);
  });
});
