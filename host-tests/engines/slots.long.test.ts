import { expect } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { read } from '../board/support.js';
import { runsAlike } from './alike.js';
import { ok, until, type Scenario } from './play.js';

const board = compileBoard(`${read('host-tests/fixtures/slots.yaml')}currents:
  load: { chip: u1, input: VMON7, scale: [[2 V, 0 A], [1 V, 100 A]], rail: core, nominal: 40 A, under: 5 A }
`);

const slots: Scenario = {
  board,
  play({ sim }) {
    until(sim, { kind: 'power', state: 'on' });
    expect(ok(sim, 'status card_io').rows[0]).toMatchObject({ state: 'off', reason: 'not-fitted' });
    expect(ok(sim, 'doctor').rows.filter((row) => row.result === 'fail')).toEqual([]);
    until(sim, { kind: 'alarm', name: 'gate', state: 'under', limit: -2200 }, () =>
      sim.rail('gate').force(-1500),
    );
    until(sim, { kind: 'alarm', name: 'load', state: 'under' }, () => sim.current('load').force(0));
    until(sim, { kind: 'power', domain: 'slot', state: 'on' }, () => sim.slot('card').fill());
    until(sim, { kind: 'chip', state: 'not-fitted' }, () => sim.slot('card').pull());
    for (const command of ['info', 'status', 'snapshots']) ok(sim, command);
  },
};

runsAlike([['watches a negative rail and a sensor, and follows a card in and out', slots]]);
