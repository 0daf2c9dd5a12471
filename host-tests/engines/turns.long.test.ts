import { expect } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { runsAlike } from './alike.js';
import { ok, until, type Scenario } from './play.js';

const RAIL = 'nominal: 1 V, trim: { min: 0.9 V, max: 1.1 V }, trips: { under: 8 %, over: 8 % }';
const fallBack = (rail: string): string => `{ action: vid, rail: ${rail}, voltage: 0.96 V }`;
const board = compileBoard(`
period: 20 ms
buses: { main: { sda: 21, scl: 22, speed: 100 kHz } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  io: { input: VMON1, ${RAIL} }
  core: { input: VMON2, ${RAIL} }
  load: { input: VMON5, nominal: 2 V, warnOver: 3 %, over: 5 %, onWarning: ${fallBack('io')}, onFault: ${fallBack('core')} }
`);

const turns: Scenario = {
  board,
  play({ sim }) {
    ok(sim, 'status');
    until(sim, { kind: 'action', reason: 'warning' }, () => sim.rail('load').force(2080));
    until(sim, { kind: 'vid', name: 'io', reason: 'interrupted' }, () =>
      sim.rail('load').force(2200),
    );
    until(sim, { kind: 'vid', name: 'core', state: 'confirmed' });
    expect(['io', 'core'].map((rail) => sim.setpointMillivolts(rail))).toEqual([960, 960]);
    until(sim, { kind: 'unreadable' }, () => sim.chip('u1').stickComparator('VMON1', 'A', true));
    sim.run(100);
    until(sim, { kind: 'unreadable' }, () => sim.restart());
    expect(sim.lines.at(-1)).toMatchObject({ boot: 2, name: 'io', reason: 'mismatch' });
  },
};

runsAlike([["lets a fault's fall-back go first, and keeps a mismatch over a restart", turns]]);
