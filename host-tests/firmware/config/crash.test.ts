import { expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { start } from '../rig.js';

const PIN = 4;
const BOARD = compileBoard(`
name: crash
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: ${PIN} } }
rails:
  core: { input: VMON1, nominal: 1.0 V, tolerance: ±5 %, trim: { min: 0.9 V, max: 1.1 V } }
`);

/** A board whose firmware has just crashed in a move, with write-protect open. */
function crashWhileOpen() {
  const sim = start(BOARD, { logTransfers: true });
  sim.type('vid core 0.96V\n');
  const look = () =>
    sim.pinLevel(PIN) ? sim.cutPower({ operation: 1, reason: 'panic' }) : sim.after(0.02, look);
  look();
  expect(sim.runUntil(() => !sim.alive, 1000)).toBe(true);
  return sim;
}

it('write-protect that a crash left open is closed ahead of the first transfer of the next start', () => {
  const sim = crashWhileOpen();
  const transfers = sim.transfers.length;
  expect(sim.pinLevel(PIN)).toBe(true);
  sim.runUntil(() => sim.alive, 1000);
  const closed = sim.pinHistory.at(-1);
  sim.run(500);
  expect(closed).toMatchObject({ pin: PIN, high: false, driven: true });
  expect(closed.atUs).toBeLessThanOrEqual(sim.transfers[transfers].startUs);
  expect(sim.command('vid core 0.98V').done.ok).toBe(true);
});

it('a chip that resets meanwhile is a short that the firmware could not foresee', () => {
  const sim = crashWhileOpen();
  sim.run(10);
  sim.chip('u1').reset();
  sim.run(500);
  expect([sim.breaches, sim.unforeseen.length > 0]).toEqual([[], true]);
});
