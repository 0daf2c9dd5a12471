// The decision alone: facts in, wants out, with no hardware and no scheduler.
import { describe, expect, it } from 'vitest';
import { decide } from '../../../firmware/control/decide/decide.js';
import { createPlan } from '../../../firmware/control/decide/plan.js';
import { firstState } from '../../../firmware/control/decide/state.js';
import { createChannels } from '../../../firmware/monitor/channels.js';
import { LEVEL_OVER, LEVEL_UNDER, createLimits } from '../../../firmware/monitor/limits.js';
import { createSamples } from '../../../firmware/monitor/samples.js';
import { oneChip } from '../rig.js';

const { tables } = oneChip(`
rails:
  core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, onFault: power-down }
  io: { input: VMON5, nominal: 1.8 V, under: 5 %, over: 5 % }
outputs: { core_en: { output: HVOUT1 }, io_en: { output: HVOUT2 } }
sequence: { steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }] }`);
const plan = createPlan(tables);

function frozen(value) {
  if (value && typeof value === 'object' && !ArrayBuffer.isView(value))
    Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/** A running board, as a restart finds it. */
function running({ asked = 9999, coreLevel = 0 } = {}) {
  const samples = createSamples(tables);
  const channels = createChannels(tables, [{ usable: true }], samples, { nowUs: 50_000 });
  samples.counts.set([coreLevel ? 900 : 500, 900]);
  samples.levels[0] = coreLevel;
  return frozen({
    nowUs: 50_000,
    channels,
    limits: { ...createLimits(channels, samples) },
    hasFailed: () => false,
    inputs: [],
    outputs: [{ isOn: true }, { isOn: true }],
    requests: [],
    saved: { watches: [], asked: [asked], starts: [], outputs: [], closings: [] },
    supplyWasLost: false,
  });
}

const levels = (decision) => decision.outputs.map((want) => want.isOn);

describe('the decision', () => {
  it('changes nothing that it is given, and gives the same answer twice', () => {
    const state = frozen(decide(frozen(plan), frozen(firstState(plan)), running()).state);
    const fault = running({ coreLevel: LEVEL_OVER });
    expect(decide(plan, state, fault)).toEqual(decide(plan, state, fault));
    expect(state.domains[0].phase).toBe('on');
  });

  it('leaves a running board on, with both rails judged', () => {
    const decision = decide(plan, firstState(plan), running());
    expect([levels(decision), decision.judged]).toEqual([
      [true, true],
      [0, 1],
    ]);
  });

  it('wants every step off in the one decision that sees an over-voltage', () => {
    const { state } = decide(plan, firstState(plan), running());
    const decision = decide(plan, state, running({ coreLevel: LEVEL_OVER }));
    expect(levels(decision)).toEqual([false, false]);
    expect(decision.events.map(({ kind }) => kind)).toEqual(['action', 'latch', 'power']);
  });

  it('takes only the last step off for a saved "power off"', () => {
    expect(levels(decide(plan, firstState(plan), running({ asked: 0 })))).toEqual([
      undefined,
      false,
    ]);
  });
});

it('a fault that comes with a lost supply costs nothing, though the supply is back by the next decision', () => {
  const fed = oneChip(`
rails:
  vin: { input: VMON1, nominal: 1 V, under: 5 % }
  fan: { input: VMON2, nominal: 1 V, under: 5 %, onFault: { action: output, output: flag, state: on } }
outputs: { en: { output: HVOUT1 }, flag: { pin: 23 } }
sequence: { supply: vin, automatic: false, steps: [{ output: en }] }`).tables;
  const fedPlan = createPlan(fed);
  let state = firstState(fedPlan);
  const flagAt = (nowUs, level) => {
    const samples = createSamples(fed);
    const channels = createChannels(fed, [{ usable: true }], samples, { nowUs });
    samples.counts.fill(level ? 0 : 500);
    samples.levels.fill(level);
    const decision = decide(fedPlan, state, {
      ...running({ asked: 0 }),
      nowUs,
      channels: { ...channels, sampledUsOf: () => nowUs },
      limits: createLimits(channels, samples),
      outputs: [{ isOn: false }, {}],
    });
    state = decision.state;
    return levels(decision)[1];
  };
  expect([flagAt(50_000, LEVEL_UNDER), flagAt(100_000, 0), flagAt(300_000, 0)]).toEqual([
    true,
    true,
    false,
  ]);
  expect(state.watches[0]).toMatchObject({ phase: 'watching', tries: 0 });
});
