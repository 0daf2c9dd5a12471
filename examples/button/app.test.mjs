// Run with `node --test`, in a project that has railkeeper installed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { loadApp, loadBoard, startFirmware } from 'railkeeper';
import { createSimulation } from 'railkeeper/sim';

const board = loadBoard(fileURLToPath(new URL('board.yaml', import.meta.url)));
const app = await loadApp(board);

/** `presses` gets the length of each press, in milliseconds. */
function start() {
  const sim = createSimulation(board);
  const presses = [];
  let downUs;
  sim.onSwitch((output, on) => {
    if (output !== 'button') return;
    if (on) downUs = sim.nowUs;
    else presses.push((sim.nowUs - downUs) / 1000);
  });
  sim.boot((hal) => startFirmware(hal, board, app));
  sim.run(1000);
  return { sim, presses };
}

test('the button is pressed once, for 200 ms, when the standby rail is up', () => {
  const { presses } = start();
  assert.equal(presses.length, 1);
  assert.ok(presses[0] >= 200 && presses[0] < 230);
});

test('a restart of the manager does not press the button of a processor that is awake', () => {
  const { sim, presses } = start();
  sim.input('awake').set(true);
  sim.restart();
  sim.run(1000);
  assert.equal(presses.length, 1);
});

test('a long press lasts five seconds, and a restart in the middle lets go', () => {
  const { sim, presses } = start();
  sim.input('awake').set(true);
  sim.command('press long');
  sim.run(6000);
  assert.ok(presses[1] >= 5000 && presses[1] < 5030);
  sim.command('press long');
  sim.run(1000);
  sim.restart();
  assert.ok(sim.runUntil(() => !sim.outputIsOn('button'), 500));
});

test('a stop of the app in a press lets go, and the button works again after clear', () => {
  const { sim, presses } = start();
  sim.input('awake').set(true);
  sim.command('press long');
  sim.run(50);
  sim.command('app stop');
  sim.run(30_000);
  assert.equal(sim.outputIsOn('button'), false);
  assert.ok(presses[1] < 400);
  sim.command('app start');
  sim.run(1000);
  sim.command('clear');
  sim.command('press');
  sim.run(1000);
  assert.equal(presses.length, 3);
  assert.ok(presses[2] >= 200 && presses[2] < 230);
});
