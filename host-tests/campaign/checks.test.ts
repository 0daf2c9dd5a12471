// Each check of protection fails on a planted fault, and passes without it. A fault is planted by
// giving the firmware other tables than those of the true board, or by taking its flash away.
import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { addChecks } from './checks/index.js';
import { Violation } from './hooks.js';
import { ask } from './recovery.js';
import { Rig } from './rig.js';
import { BOARD_TEXT, FAULTS, UPSETS, options, reach, trip } from './search/small-board.js';

const board = compileBoard(
  BOARD_TEXT.replace('outputs:', 'outputs:\n  fan: { pin: 23 }')
    .replace('rails: io,', 'rails: io, offDeadline: 150 ms,')
    .replace(
      'rails:',
      'rails:\n  aux: { input: VMON2, nominal: 1 V, over: 9 %, trim: { min: 0.9 V, max: 1.05 V } }',
    )
    .replace(
      'temperatures:',
      'temperatures:\n  air: { input: TMON2, over: 60 C, onFault: { action: vid, rail: aux, voltage: 0.96 V } }',
    ),
);

/** The name of the check that fails, if one does. */
function verdict(state, act, plant?) {
  const rig = new Rig(board, { ...options, rails: { core: { rampMs: 30 }, io: { decayMs: 50 } } });
  const given = structuredClone(board);
  const { channels, domains } = given.tables;
  const forget = () => {
    // That excuses a `seq` that repeats, which would be seen first.
    rig.forgetful = true;
    rig.checks.push({ down: () => rig.sim.flash.bytes.fill(0xff) });
  };
  plant?.({
    ...Object.fromEntries(channels.map((it) => [it.name, it])),
    domain: domains[0],
    forget,
  });
  addChecks(rig);
  try {
    rig.boot(given);
    reach(rig, state);
    act(rig);
    rig.run(2000);
  } catch (error) {
    if (error instanceof Violation) return error.check;
    throw error;
  }
  return undefined;
}

const force = (name, value) => (rig) => {
  rig.channel(name).hurt('the test');
  rig.channel(name).signal.force(value);
};
const inTurn =
  (...acts) =>
  (rig) =>
    acts.forEach((act) => (act(rig), rig.run(700)));
const typing = (text) => (rig) => ask(rig, text);
const slowFall = (rig) => {
  rig.channel('io').hurt('the test');
  rig.sim.rail('io').decayMs = 400;
};
const tripping = (rig) => trip(rig, 'over-voltage');

describe.each([
  [
    'owed-alarm',
    'an upper limit is not judged',
    'off',
    force('aux', 1200),
    ({ aux }) => delete aux.over,
  ],
  [
    'owed-action',
    'a lost sensor has no action',
    'on',
    FAULTS['lost-sensor'],
    ({ asic }) => delete asic.onUnreadable,
  ],
  [
    'owed-action',
    'a late rail has no deadline',
    'off',
    inTurn(force('io', 0), (rig) => rig.type('power on')),
    ({ domain }) => (domain.steps[1].deadlineMs = 1900),
  ],
  [
    'bound',
    'an action comes late',
    'on',
    FAULTS['over-current'],
    ({ load }) => (load.faultDelayMs = 25),
  ],
  [
    'bound',
    'it does so after a retry',
    'retrying',
    inTurn(() => {}, FAULTS['over-current']),
    ({ load }) => (load.faultDelayMs = 25),
  ],
  [
    'pace',
    'an over-voltage stops in order',
    'on',
    FAULTS['over-voltage'],
    ({ core }) => (core.onFault.pace = 'ordered'),
  ],
  [
    'pace',
    'an under-voltage stops at once',
    'on',
    FAULTS['under-voltage'],
    ({ io }) => (io.onFault.pace = 'immediate'),
  ],
  ['order', 'the steps are swapped', 'on', () => {}, ({ domain }) => domain.steps.reverse()],
  [
    'order',
    'a step does not wait for its rail',
    'on',
    () => {},
    ({ domain, core }) => delete core.under && (domain.steps[0].rails = []),
  ],
  [
    'permission',
    'a hot board starts',
    'off',
    inTurn(FAULTS.heat, typing('clear'), UPSETS.on),
    ({ asic }) => delete asic.onFault && delete asic.onUnreadable,
  ],
  [
    'discharge',
    'a retry does not wait for a rail',
    'on',
    inTurn(slowFall, tripping),
    ({ domain, core }) => (domain.steps[1].offDeadlineMs = core.onFault.retryDelayMs = 1),
  ],
  [
    'retries',
    'a fault is retried too often',
    'on',
    inTurn(tripping, tripping),
    ({ core }) => (core.onFault.retries = 2),
  ],
  [
    'held',
    'an output is not driven back',
    'on',
    inTurn(typing('output fan on'), UPSETS.restart),
    ({ forget }) => forget(),
  ],
  [
    'ceiling',
    'a fall-back leaves its rail too high',
    'on',
    inTurn(
      force('air', 80_000),
      () => {},
      () => {},
    ),
    ({ air }) => (air.onFault.level = 990),
  ],
  [
    'start-loop',
    'a brown-out loops',
    'off',
    inTurn(force('io', 3300), (rig) => rig.sim.short('io', { resets: 'both' }), UPSETS.on),
    ({ forget }) => forget(),
  ],
  ['asked', '"power off" is forgotten', 'off', UPSETS.restart, ({ forget }) => forget()],
  ['asked', 'a latch is forgotten', 'latched', UPSETS.blackout, ({ forget }) => forget()],
  [
    'innocent',
    'a loss of supply is blamed on a rail',
    'on',
    FAULTS['lost-supply'],
    ({ domain, core }) => delete domain.supply && (core.onFault.retries = 0),
  ],
  ['owed-start', 'a board stays off', 'on', () => {}, ({ domain }) => (domain.automatic = false)],
  [
    'unasked-action',
    'a healthy board is stopped',
    'on',
    () => {},
    ({ domain }) => (domain.steps[0].deadlineMs = 1),
  ],
])('%s', (check, fault, state, act, plant) => {
  test(`fails when ${fault}, and only then`, () => {
    expect([verdict(state, act, plant), verdict(state, act)]).toEqual([check, undefined]);
  });
});
