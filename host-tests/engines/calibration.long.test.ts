import { expect } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { runsAlike } from './alike.js';
import { ok, refused, restart, type Scenario } from './play.js';

const board = compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  core: { input: VMON1, nominal: 1 V, tolerance: ±5 %, trim: { min: 0.92 V, max: 1.08 V }, trips: { under: 7 %, over: 7 % } }
  io: { input: VMON5, nominal: 3.3 V, tolerance: ±5 %, trips: { under: 7 %, over: 7 % } }
temperatures:
  asic: { input: TMON1, over: 95 C }`);

const calibrates: Scenario = {
  board,
  carried: { calibration: true },
  play({ sim }) {
    sim.rail('core').skew({ gain: 1.025 });
    sim.rail('io').skew({ gain: 0.96 });
    sim.temperature('asic').force(40_000);
    sim.temperature('asic').skew({ offset: 3000 });
    sim.run(700);
    for (const words of ['core 975.6mV', 'io 3.3V', 'asic 40C']) ok(sim, `calibrate ${words}`);
    expect(refused(sim, 'calibrate io 3.5V').error).toBe('out-of-range');
    restart(sim);
    expect(ok(sim, 'calibrate').rows.map((row) => row.gain ?? row.offsetMillicelsius)).toEqual([
      0.9756, 1.0417, -3000,
    ]);
    ok(sim, 'vid core 0.96V');
    expect(sim.rail('core').millivolts).toBeCloseTo(960, -1);
    const [, io, asic] = ok(sim, 'status').rows;
    expect([io.millivolts, asic.millicelsius]).toEqual([3300, 40_000]);
    expect(ok(sim, 'info').done.unitId).toBe('02:00:00:00:00:01');
    ok(sim, 'calibrate io off');
  },
};

const doesWithout: Scenario = {
  board,
  play({ sim }) {
    sim.run(300);
    expect(refused(sim, 'calibrate io 3.3V')).toMatchObject({
      error: 'unsupported',
      message: 'flash it with --calibration',
    });
  },
};

runsAlike([['calibrates, and keeps that through a restart', calibrates]]);
runsAlike([['says how to get calibration', doesWithout]], ['espruino']);
