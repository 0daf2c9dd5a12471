// A host test of your own board file: the real firmware, a simulated board and virtual time.
// Copy this folder into a project that has railkeeper installed, and run `node --test`.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { compileBoard, startFirmware } from 'railkeeper';
import { createSimulation } from 'railkeeper/sim';

const board = compileBoard(readFileSync(new URL('board.yaml', import.meta.url), 'utf8'));

function runningBoard() {
  const sim = createSimulation(board);
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(500);
  return sim;
}

test('the core rail moves to 0.95 V without an alarm', () => {
  const sim = runningBoard();
  assert.equal(sim.command('vid core 0.95V').done.ok, true);
  sim.run(100);
  assert.ok(Math.abs(sim.rail('core').millivolts - 950) < 5);
  assert.ok(!sim.lines.some((line) => line.kind === 'alarm'));
});

test('a hot ASIC turns the fan on, and the alarm outlives a restart', () => {
  const sim = runningBoard();
  assert.equal(sim.outputIsOn('fan'), false);
  sim.temperature('asic').force(105_000);
  assert.ok(sim.runUntil(() => sim.outputIsOn('fan'), 2000));

  sim.run(500);
  sim.restart();
  const { rows } = sim.command('events');
  assert.ok(rows.some(({ kind, name, boot }) => kind === 'alarm' && name === 'asic' && boot === 1));
});
