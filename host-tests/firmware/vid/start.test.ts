import { describe, expect, it } from 'vitest';
import { CORE, events, oneChip, start } from '../rig.js';

const board = oneChip(
  `
rails:
  core: { input: VMON1, nominal: 1.0 V, trim: { min: 0.92 V, max: 1.08 V } }
  io: { input: VMON5, nominal: 3.3 V, under: 5 %, over: 5 % }
inputs:
  run: { pin: 25 }
outputs:
  io_en: { output: HVOUT1 }
sequence: { steps: [{ output: io_en, rails: io }], control: run }`,
  'writeProtectPin: 4, settings: { TRIM: { rate: 27.6 ms } }',
);

describe('a start beside a move', () => {
  it('does not wait for a rail that is running', () => {
    const sim = start(board, { inputs: { run: { active: false } }, settleMs: 600 });
    sim.type('vid core 0.92V\n');
    expect(sim.runUntil(() => sim.setpointMillivolts('core') < 1000, 500)).toBe(true);
    sim.input('run').set(true);
    expect(sim.runUntil(() => sim.outputIsOn('io_en'), 50)).toBe(true);
    expect(sim.setpointMillivolts('core')).toBeGreaterThan(920);
  });
});

describe('a move that a chip ignores', () => {
  it.each(['', 'setpointOrder: low-first'])(
    'on a rail that is off holds no start off (%s)',
    (keys) => {
      const sequenced = oneChip(
        `${CORE}
outputs: { core_en: { output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }] }`,
        keys,
      );
      const sim = start(sequenced, { protection: 'gpio1', settleMs: 600 });
      sim.command('power off');
      expect(sim.command('vid core 0.92V').done.error).toBe('write-protected');
      sim.run(3000);
      expect(events(sim, 'vid', 'settings')).toMatchObject([{ kind: 'vid', state: 'failed' }]);
      expect(sim.command('power on').done.ok).toBe(true);
    },
  );
});
