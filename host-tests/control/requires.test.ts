// Rule 19 of docs/protection.md, and the interlock.
import { describe, expect, it } from 'vitest';
import { checkOutput, checkSetpoint } from '../../firmware/control/interlock.js';
import { compileBoard } from '../../tools/board/compile.js';
import {
  RAIL,
  boot,
  boundMs,
  during,
  events,
  failures,
  latches,
  outputsOn,
  power,
  writeOutputs,
} from './support.js';

const STEPS = [
  '{ output: bias_en }',
  '{ output: gate_en, rails: gate }',
  '{ output: mid_en }',
  '{ output: drain_en, rails: drain, offDeadline: 300 ms }',
];
const SEQUENCE = `sequence: { steps: [${STEPS}] }`;
const DOMAINS = `domains: { low: { steps: [${STEPS.slice(0, 2)}] }, top: { needs: low, steps: [${STEPS.slice(2)}] } }`;

const text = ({
  gate = 'onFault: power-down',
  requires = 'gate',
  steps = SEQUENCE,
  drainChip = 'u1',
} = {}) => `
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  gate: { chip: u1, input: VMON1, nominal: 1.8 V, ${RAIL}, ${gate} }
  drain: { chip: ${drainChip}, input: VMON5, nominal: 5 V, ${RAIL}, offBelow: 1 V, requires: ${requires},
           onFault: power-down, simulate: { decay: 80 ms } }
inputs: { hot: { pin: 39, onFault: power-down } }
outputs:
  bias_en: { chip: u1, output: HVOUT1 }
  gate_en: { chip: u1, output: HVOUT2 }
  mid_en: { chip: u1, output: HVOUT3 }
  drain_en: { pin: 23 }
${steps}`;

/** Also gives the highest that the drain was when an enable that it requires went off. */
function amplifier(keys) {
  const sim = boot(compileBoard(text(keys)));
  const seen = { millivolts: -1 };
  sim.onSwitch((name, on) => {
    if (!on && ['gate_en', 'bias_en'].includes(name))
      seen.millivolts = Math.max(seen.millivolts, sim.rail('drain').millivolts);
  });
  return { sim, seen };
}

describe.each([
  ['one sequence', SEQUENCE],
  ['two domains', DOMAINS],
])('a gate and a drain in %s', (_, steps) => {
  it.each([
    ['a fault input', (sim) => sim.input('hot').set(true)],
    ['an over-voltage of the gate', (sim) => sim.rail('gate').force(2200)],
    ['"power off"', (sim) => sim.type('power off\n')],
    [
      'a restart in the middle of a cut',
      (sim) => (sim.input('hot').set(true), sim.run(15), sim.restart()),
    ],
  ])('%s takes the gate off only once the drain has discharged', (_, stop) => {
    const { sim, seen } = amplifier({ steps });
    const { order, at } = during(sim, 600, () => stop(sim));
    expect(order).toEqual(['-drain_en', '-mid_en', '-gate_en', '-bias_en']);
    expect(seen.millivolts).toSatisfy((mv) => mv >= 0 && mv < 1000);
    expect(at('-gate_en')).toBeLessThan(200);
    expect(events(sim, 'interlock')).toEqual([]);
  });

  it('a drain that stays charged holds the gate on, and "power" says so', () => {
    const { sim } = amplifier({ steps });
    sim.rail('drain').backFeed(2000);
    expect(sim.command('power off').done).toMatchObject({ error: 'held-on', state: 'stopping' });
    sim.run(1000);
    expect([outputsOn(sim), power(sim).reason]).toEqual([
      ['bias_en', 'gate_en'],
      expect.stringMatching(/^held on: drain is at \d+ mV$/),
    ]);
    expect(during(sim, 300, () => sim.rail('drain').backFeed(0)).order).toEqual([
      '-gate_en',
      '-bias_en',
    ]);
  });

  it('with no reading, the gate waits for the offDeadline of the drain', () => {
    const { sim } = amplifier({ steps, drainChip: 'u2' });
    during(sim, 200, () => sim.chip('u2').vanish());
    const { at } = during(sim, 800, () => sim.input('hot').set(true));
    expect(at('-gate_en') - at('-drain_en')).toSatisfy((ms) => ms >= 299 && ms < 360);
  });

  it.each(['onFault: power-down', 'onFault: power-down, faultDelay: 1 s', ''])(
    'a gate with "%s" that sags has its drain cut at once',
    (gate) => {
      const { sim } = amplifier({ steps, gate });
      const { at } = during(sim, 600, () => sim.rail('gate').force(1200));
      expect(at('-drain_en')).toBeLessThan(boundMs(sim, 'drain'));
      expect(latches(sim)).toEqual(['gate']);
      expect(failures(sim)).toEqual(gate === 'onFault: power-down' ? [] : ['required-lost gate']);
    },
  );
});

it.each([
  [{ requires: 'drain' }, 'a rail cannot require itself'],
  [{ requires: 'gates' }, 'gates'],
  [
    { steps: `sequence: { steps: [${STEPS.toReversed()}] }` },
    'rail gate does not come up before rail drain',
  ],
  [{ steps: DOMAINS.replace('needs: low, ', '') }, 'rail gate does not come up before rail drain'],
  [
    { steps: `sequence: { steps: [${STEPS[1]}, { rails: drain }] }` },
    'no step switches rail drain',
  ],
])('the compiler refuses %o', (keys, cause) => {
  expect(() => compileBoard(text(keys))).toThrow(cause);
});

it('a gate stays on when safe state takes the reading of its drain, and turns its enable back on', () => {
  const sim = boot(
    `
rails:
  gate: { input: VMON1, nominal: 1.8 V, under: 5 % }
  drain: { input: VMON5, nominal: 5 V, under: 5 %, requires: gate }
outputs: { gate_en: { pin: 32 }, drain_en: { output: HVOUT4, activeLow: true } }
sequence: { steps: [{ output: gate_en, rails: gate }, { output: drain_en, rails: drain }] }`,
    { settleMs: 1500 },
  );
  sim.rail('drain').decayMs = 3000;
  expect(during(sim, 400, () => sim.type('power off\n')).order).toEqual(['-drain_en']);
  expect(during(sim, 500, () => sim.chip('u1').enterSafeState()).order).toEqual(['+drain_en']);
});

describe('the interlock', () => {
  const { tables } = compileBoard(text({ steps: DOMAINS }));

  it.each([
    ['1100', 2, true, undefined],
    ['1?10', 3, true, undefined],
    ['1100', 3, true, 'a step under it is off'],
    ['0100', 2, true, 'a step under it is off'],
    ['1111', 2, false, undefined],
    ['1110', 1, false, undefined],
    ['1111', 1, false, 'a rail that requires it is still enabled'],
    ['1111', 0, false, 'a rail that requires it is still enabled'],
  ])(
    'with the outputs at %s, and output %i asked to be %s, says %s',
    (pattern, output, on, why) => {
      const levels = [...pattern].map((digit) => ({
        wanted: digit === '?' ? undefined : digit === '1',
      }));
      expect(checkOutput(tables, levels, output, on)?.message).toBe(why);
    },
  );

  it('lets an output that is off already be held off, under a drain that came up enabled', () => {
    const levels = [{ level: false }, { wanted: true }, { wanted: true }, { wanted: true }];
    expect(checkOutput(tables, levels, 0, false)).toBeUndefined();
  });

  it.each([
    [1000, 1100, true],
    [1000, 1102, false],
    [1000, 898, false],
    [1200, 1190, true],
    [1200, 1202, false],
    [800, 810, true],
    [800, 1150, false],
  ])(
    'lets a setpoint go from %i to %i mV in a range of 900 to 1100: %s',
    (present, next, allowed) => {
      const rail = { name: 'core', trim: { minMillivolts: 900, maxMillivolts: 1100 } };
      expect(checkSetpoint(rail, present, next)?.kind).toBe(allowed ? undefined : 'interlock');
    },
  );
});

describe('with the gate in a domain of its own', () => {
  const amplifier = (gateChip) =>
    compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  gate: { chip: ${gateChip}, input: VMON1, nominal: 1.8 V, ${RAIL} }
  drain: { chip: u1, input: VMON5, nominal: 5 V, ${RAIL}, offBelow: 1 V, requires: gate }
outputs: { gate_en: { chip: u1, output: HVOUT1 }, drain_en: { chip: u1, output: HVOUT2 } }
domains:
  low: { steps: [{ output: gate_en, rails: gate }] }
  top: { needs: low, steps: [{ output: drain_en, rails: drain }] }`);

  it('"power off" says so while a gate that came on by itself is held on', () => {
    const sim = boot(amplifier('u1'));
    sim.command('power off');
    during(sim, 300, () => sim.rail('drain').backFeed(2000));
    during(sim, 500, () => writeOutputs(sim, 4));
    expect(sim.command('power off').done.error).toBe('held-on');
  });

  it('a drain is not started over a gate that has no reading', () => {
    const sim = boot(amplifier('u2'));
    sim.command('power top off');
    during(sim, 1000, () => sim.chip('u2').vanish());
    expect(sim.command('power top on').done.error).toBe('required-lost');
    expect(sim.outputIsOn('drain_en')).toBe(false);
  });
});
