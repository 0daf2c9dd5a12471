// Domains, inputs and spreads, and each state of a domain. A plain sequence is in scenarios.ts.
import { expect } from 'vitest';
import type { Simulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { runsAlike } from './alike.js';
import { ok, PATIENCE_MS, refused, restart, until, type Scenario } from './play.js';

const board = compileBoard(`
name: two-domains
period: 10 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails:
  vin: { input: HVMON, nominal: 12 V, under: 10.8 V }
  sys: { input: VMON5, nominal: 3.3 V, tolerance: 5 %, onFault: power-down }
  core:
    input: VMON1
    nominal: 1 V
    tolerance: 5 %
    onFault: { action: power-down, retries: 1, retryDelay: 200 ms }
  io: { input: VMON2, nominal: 1.8 V, tolerance: 20 %, onFault: power-down }
spreads:
  gap: { between: [io, core], over: 1 V, onFault: { action: power-down, domain: main } }
inputs:
  button: { pin: 34, activeLow: true, debounce: 20 ms }
  enable: { pin: 35 }
  hot: { pin: 32, pull: down, onFault: { action: power-down, domain: main } }
  good: { input: GPIO5, simulate: { follows: core } }
outputs:
  sys_en: { pin: 23 }
  core_en: { output: HVOUT1, route: true }
  io_en: { output: HVOUT2, route: true }
  run: { output: GPIO2, route: true }
domains:
  standby:
    supply: vin
    control: enable
    steps: [{ output: sys_en, rails: sys }]
  main:
    needs: standby
    button: button
    steps:
      - { output: core_en, rails: core, inputs: good }
      - { output: io_en, rails: io }
      - { delay: 10 ms }
      - { output: run }`);

const ALL = ['sys_en', 'core_en', 'io_en', 'run'];
const switchedOn = (sim: Simulation) => ALL.filter((name) => sim.outputIsOn(name));
const reaches = (sim: Simulation, domain: string, state: string, act?: () => void) =>
  until(sim, { kind: 'power', domain, state }, act);

function start(sim: Simulation) {
  expect(ok(sim, 'power on').done.state).toBe('on');
  sim.run(100);
  expect(switchedOn(sim)).toEqual(ALL);
}

/** The outputs that go off from now on, each with whether `io` had fallen to a quarter by then. */
function watchStop(sim: Simulation) {
  const seen: [string, boolean][] = [];
  sim.onSwitch((name, on) => on || seen.push([name, sim.rail('io').millivolts < 450]));
  return seen;
}

const SCENARIOS: Record<string, Scenario['play']> = {
  'starts both domains, stops one in order, and pauses at a step'({ sim }) {
    start(sim);
    const stop = watchStop(sim);
    ok(sim, 'power main off');
    expect(stop).toEqual([
      ['run', false],
      ['io_en', false],
      ['core_en', true],
    ]);
    reaches(sim, 'main', 'paused', () => sim.type('power main step 1\n'));
    restart(sim);
    expect(switchedOn(sim)).toEqual(['sys_en', 'core_en']);
    expect(ok(sim, 'power').rows).toContainEqual(
      expect.objectContaining({ name: 'main', state: 'paused' }),
    );
    ok(sim, 'power main on');
    ok(sim, 'power standby off');
    expect(switchedOn(sim)).toEqual([]);
    expect(refused(sim, 'power main on').error).toBe('needs');
  },

  'stops at once for an over-voltage, retries, and latches after an ordered stop'({ sim }) {
    start(sim);
    const stop = watchStop(sim);
    reaches(sim, 'main', 'off', () => sim.rail('core').force(1200));
    expect(stop).toContainEqual(['core_en', false]);
    until(sim, { kind: 'retry', name: 'core' }, () => sim.rail('core').release());
    reaches(sim, 'main', 'on');
    sim.run(100);
    until(sim, { kind: 'action', name: 'core' }, () => sim.rail('core').force(900));
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), PATIENCE_MS)).toBe(true);
    expect(stop.at(-1)).toEqual(['core_en', true]);
    sim.rail('core').release();
    sim.run(300);
    restart(sim);
    expect(refused(sim, 'power main on').error).toBe('latched');
    expect(switchedOn(sim)).toEqual(['sys_en']);
    ok(sim, 'clear main');
    start(sim);
  },

  'finishes a start that a restart cuts in a step'({ sim }) {
    sim.type('power on\n');
    expect(sim.runUntil(() => sim.outputIsOn('io_en'), PATIENCE_MS)).toBe(true);
    reaches(sim, 'main', 'on', () => sim.restart());
    expect(switchedOn(sim)).toEqual(ALL);
  },

  'follows its button and its control input, and stops for a fault on a pin'({ sim }) {
    start(sim);
    reaches(sim, 'main', 'off', () => sim.input('button').press(100, 5));
    sim.run(200);
    reaches(sim, 'main', 'on', () => sim.input('button').press(100, 5));
    sim.run(200);
    expect(ok(sim, 'input').rows.map((row) => `${row.name} ${row.state}`)).toEqual([
      'button inactive',
      'enable active',
      'hot inactive',
      'good active',
    ]);
    until(sim, { kind: 'latch', name: 'hot' }, () => sim.input('hot').set(true));
    expect(switchedOn(sim)).toEqual(['sys_en']);
    reaches(sim, 'standby', 'off', () => sim.input('enable').set(false));
    expect(switchedOn(sim)).toEqual([]);
  },

  'fails a step whose input stays inactive'({ sim }) {
    sim.input('good').set(false);
    until(sim, { kind: 'power', state: 'failed', name: 'good' }, () => sim.type('power on\n'));
    sim.run(300);
    expect(switchedOn(sim)).toEqual(['sys_en']);
  },

  'stops for a spread between two good rails, and does not latch when its supply goes'({ sim }) {
    start(sim);
    until(sim, { kind: 'latch', name: 'gap' }, () => sim.rail('io').force(2100));
    expect(switchedOn(sim)).toEqual(['sys_en']);
    sim.rail('io').release();
    sim.run(300);
    ok(sim, 'clear');
    start(sim);
    reaches(sim, 'standby', 'off', () => sim.rail('vin').force(3000));
    sim.run(300);
    reaches(sim, 'main', 'on', () => sim.rail('vin').release());
  },
};

runsAlike(Object.entries(SCENARIOS).map(([name, play]) => [name, { board, play }]));
