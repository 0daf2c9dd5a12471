// Run with `node --test`, in a project that has railkeeper installed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { loadApp, loadBoard, startFirmware } from 'railkeeper';
import { createSimulation } from 'railkeeper/sim';

const board = loadBoard(fileURLToPath(new URL('board.yaml', import.meta.url)));
const app = await loadApp(board);

function coolBoard() {
  const sim = createSimulation(board);
  sim.temperature('asic').force(40_000);
  sim.temperature('inlet').force(25_000);
  sim.boot((hal) => startFirmware(hal, board, app));
  sim.run(20_000);
  return sim;
}

test('the fan starts at full speed, idles when cool, and follows whichever asks for more', () => {
  const sim = coolBoard();
  assert.equal(sim.pwm(27).history[0].percent, 100);
  assert.equal(sim.pwm(27).percent, 25);
  sim.temperature('asic').force(64_000);
  sim.run(2000);
  assert.equal(sim.command('fan').done.message, '55 %');
  sim.temperature('inlet').force(50_000);
  sim.run(2000);
  assert.equal(sim.pwm(27).percent, 85);
});

for (const [trouble, cause] of Object.entries({
  'a diode comes off': (sim) => (sim.temperature('asic').diode = 'open'),
  'the chip stops answering': (sim) => sim.chip('u1').vanish(),
  'the app is stopped': (sim) => sim.command('app stop'),
})) {
  test(`the fan goes to full speed when ${trouble}`, () => {
    const sim = coolBoard();
    cause(sim);
    assert.ok(sim.runUntil(() => sim.pwm(27).percent === 100, 2000));
  });
}
