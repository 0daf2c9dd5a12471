// Run with `node --test`, in a project that has railkeeper installed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { loadApp, loadBoard, startFirmware } from 'railkeeper';
import { createSimulation } from 'railkeeper/sim';
import addParts from './parts.mjs';

const board = loadBoard(fileURLToPath(new URL('board.yaml', import.meta.url)));
const app = await loadApp(board);

function start() {
  const sim = createSimulation(board);
  const regulator = addParts(sim);
  sim.boot((hal) => startFirmware(hal, board, app));
  return { sim, regulator };
}

test('the regulator is at 0.85 V before its enable goes on, also after a blackout', () => {
  const { sim, regulator } = start();
  for (let starts = 0; starts < 2; starts++) {
    assert.ok(sim.runUntil(() => sim.outputIsOn('core_en'), 2000));
    assert.equal(regulator.word, 435);
    sim.run(500);
    assert.equal(sim.command('power').done.state, 'on');
    assert.equal(sim.command('status core_load').rows[0].milliamps, 20_000);
    sim.powerCycle();
  }
});

test('a regulator that does not answer keeps the board off', () => {
  const { sim, regulator } = start();
  regulator.part.vanish();
  assert.ok(!sim.runUntil(() => sim.outputIsOn('core_en'), 3000));
});

test('too much current cuts the rail within the time that check prints', () => {
  const { sim, regulator } = start();
  sim.run(1000);
  assert.ok(sim.outputIsOn('core_en'));
  regulator.amps = 95;
  const { worstMs } = board.reactions.find(({ name }) => name === 'core_load');
  assert.ok(sim.runUntil(() => !sim.outputIsOn('core_en'), worstMs));
});

test('a restart of the manager leaves the running regulator alone', () => {
  const { sim, regulator } = start();
  sim.run(1000);
  sim.restart();
  assert.ok(!sim.runUntil(() => !sim.outputIsOn('core_en'), 3000));
  assert.equal(regulator.writes, 1);
});
