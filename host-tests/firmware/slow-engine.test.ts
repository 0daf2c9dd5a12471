// Under Espruino on an ESP32 a step may take tens of milliseconds, so every deadline is passed.
import { describe, expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { chipRaws, demo, eightChips, events, journalRaws, standalone, start } from './rig.js';

function slow(board, stepMs) {
  const sim = createSimulation(board);
  sim.boot((hal) => {
    const wakeAfter = (us, run) =>
      hal.wakeAfter(us, () => {
        sim.spend(1000 * stepMs);
        run();
      });
    startFirmware(
      new Proxy(hal, { get: (_, key) => (key === 'wakeAfter' ? wakeAfter : hal[key]) }),
      board,
    );
  });
  sim.run(stepMs * 600);
  return sim;
}

describe.each([10, 30, 60])('at %i ms a step', (stepMs) => {
  it('eight chips keep their readings fresh and the watchdog fed', () => {
    const sim = slow(eightChips, stepMs);
    const { rows } = sim.command('status', 600_000);
    expect(rows.filter((row) => row.state !== 'ok')).toEqual([]);
    expect(sim.stats.watchdogBites).toBe(0);
  });

  it('a rail moves over its whole range, and records are harvested', () => {
    const sim = slow(demo, stepMs);
    for (const target of ['0.92V', '1.08V']) {
      expect(sim.command(`vid core ${target}`, 600_000).done.ok).toBe(true);
    }
    for (let fault = 0; fault < 20; fault++) {
      sim.triggerFault(fault);
      sim.run(stepMs * 60);
    }
    sim.run(stepMs * 200);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
    expect([sim.chip('u1').erases, events(sim, 'alarm')]).toEqual([1, []]);
  });

  it('a board powers up, and is protected again soon after a restart', () => {
    const sim = slow(standalone, stepMs);
    expect(sim.command('power', 60_000).done.state).toBe('on');
    sim.restart();
    sim.rail('core').force(1300);
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), stepMs * 150)).toBe(true);
  });
});

it('a temperature is not stale while the polls that read it are only slow', () => {
  // As at eight cycles an instruction, where many sweeps pass between two polls.
  const READ_STATUS = 0x03;
  const sim = start(standalone);
  sim.bus('main').onTransfer = ({ bytes }) => void (bytes[0] === READ_STATUS && sim.spend(750_000));
  sim.run(10_000);
  const states = Array.from({ length: 5 }, () => sim.command('status asic', 60_000).rows[0].state);
  expect(states).toEqual(['ok', 'ok', 'ok', 'ok', 'ok']);
});
