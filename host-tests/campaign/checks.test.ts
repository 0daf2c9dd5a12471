// Each check of protection fails when the firmware runs another board file than the judge reads, or
// loses its flash, and passes otherwise. `npm run planted` does the same with faults in its code.
import { describe, expect, test } from 'vitest';
import { addChecks } from './checks/index.js';
import { designOf } from './draft.js';
import { Violation } from './hooks.js';
import { rest } from './rest.js';
import { Rig } from './rig.js';
import { BOARD_TEXT, FAULTS, UPSETS, options, reach, trip } from './search/small-board.js';

const TEXT = BOARD_TEXT.replace('outputs:', 'outputs:\n  fan: { pin: 23 }')
  .replace('retryDelay: 60 ms }\n  io', 'retryDelay: 200 ms }\n  io')
  .replace('chips:', 'chips:\n  u2: { address: 0x61 }')
  .replace('rails: io,', 'rails: io, offDeadline: 300 ms,')
  .replace(
    'rails:',
    'rails:\n  aux: { input: VMON2, nominal: 1 V, over: 9 %, trim: { min: 0.9 V, max: 1.05 V } }',
  )
  .replace(
    'temperatures:',
    'temperatures:\n  air: { input: TMON2, over: 60 C, onFault: { action: vid, rail: aux, voltage: 0.96 V } }',
  )
  .replace(/(?<!chip: u1, )(input: \w+(MON\d?)|output: HVOUT\d)(, |\n| )/g, (all, key, _, end) =>
    end === '\n' ? `${key}\n    chip: u1\n` : `chip: u1, ${all}`,
  );

/** The name of the check that fails, if one does. */
function verdict(state, act, plant?) {
  const rails = { core: { rampMs: 30 }, io: { decayMs: 50 } };
  const rig = new Rig(designOf(TEXT), { ...options, rails });
  if (plant === 'no flash') {
    // That excuses a `seq` that repeats, which would be seen first.
    rig.forgetful = true;
    rig.checks.push({ down: () => rig.sim.flash.bytes.fill(0xff) });
  } else if (plant) {
    expect(TEXT.replace(...plant)).not.toBe(TEXT);
    rig.image = designOf(TEXT.replace(...plant)).board;
  }
  const expected = addChecks(rig);
  try {
    rig.boot();
    reach(rig, state);
    const mend = act(rig);
    rig.run(2500);
    if (typeof mend === 'function') mend();
    rest(rig, expected);
  } catch (error) {
    if (error instanceof Violation) return error.check;
    throw error;
  }
  return undefined;
}

const nothing = () => {};
const force = (name, value) => (rig) => {
  rig.sim.channel(name).force(value);
  return () => rig.sim.channel(name).release();
};
const inTurn =
  (...acts) =>
  (rig) => {
    const mends = acts.map((act) => [act(rig), rig.run(700)][0]);
    return () => mends.forEach((mend) => typeof mend === 'function' && mend());
  };
const typing = (text) => (rig) => rig.terminal.ask(text);
const slowFall = (rig) => (rig.sim.rail('io').decayMs = 400);
const openDiode = (rig) => {
  const end = rig.channel('air').loseReading(500_000);
  rig.sim.temperature('air').diode = 'open';
  return () => (rig.sim.temperature('air').release(), end());
};
const tripping = (rig) => trip(rig, 'over-voltage');
const away = (name) => (rig) => {
  const chip = rig.sim.chip(name);
  const relent = rig.service.hinderUntil(chip, 'chip away');
  chip.vanish();
  return () => (chip.reappear(), relent(), rig.trouble(chip, 'chip away'));
};
const CORE = 'action: power-down, retries: 1, retryDelay: 200 ms }\n  io';
const core = (keys) => [CORE, `action: power-down, ${keys} }\n  io`];
const load = (keys) => ['over: 2 A, onFault: power-down', `over: 2 A${keys}`];
const late = load(', onFault: power-down, faultDelay: 25 ms');

// prettier-ignore
describe.each([
  ['owed-alarm', 'an upper limit is not judged', 'off', force('aux', 1200), ['over: 9 %', 'over: 30 %']],
  ['owed-action', 'a lost sensor has no action', 'on', FAULTS['lost-sensor'], [', onUnreadable: power-down', '']],
  ['owed-action', 'a late rail has no deadline', 'off', inTurn(force('io', 0), UPSETS.on), [/(io, .*)60 ms/, '$11900 ms']],
  ['pace', 'another chip is away, and a fault has no action', 'on', inTurn(away('u2'), FAULTS['over-current']), load('')],
  ['bound', 'an action comes late', 'on', FAULTS['over-current'], late],
  ['bound', 'it does so after a retry', 'retrying', inTurn(nothing, FAULTS['over-current']), late],
  ['pace', 'an over-voltage stops in order', 'on', FAULTS['over-voltage'], core('pace: ordered')],
  ['pace', 'an under-voltage stops at once', 'on', FAULTS['under-voltage'], ['5 %, onFault: power-down', '5 %, onFault: { action: power-down, pace: immediate }']],
  ['order', 'the steps are swapped', 'on', nothing, [/( {4}- .*\n)( {4}- .*\n)/, '$2$1']],
  ['permission', 'a board starts with a sensor unread', 'off', inTurn(openDiode, nothing, UPSETS.on), [/, onFault: \{ action: vid.*?\}/, '']],
  ['discharge', 'a retry does not wait for a rail', 'on', inTurn(slowFall, tripping), ['offDeadline: 300 ms', 'offDeadline: 10 ms']],
  ['latch', 'a fault is retried too often', 'on', inTurn(tripping, tripping), core('retries: 2, retryDelay: 300 ms')],
  ['retry', 'a retry comes early', 'on', tripping, core('retries: 1, retryDelay: 1 ms')],
  ['owed-start', 'a fault latches with a retry left', 'on', tripping, core('retries: 0')],
  ['held', 'an output is not driven back', 'on', inTurn(typing('output fan on'), UPSETS.restart), 'no flash'],
  ['ceiling', 'a fall-back leaves its rail too high', 'on', inTurn(force('air', 80_000), nothing, nothing), ['0.96 V', '0.99 V']],
  ['start-loop', 'a brown-out loops', 'off', inTurn((rig) => (rig.sim.short('io', { resets: 'both' }), () => rig.sim.mend('io')), UPSETS.on), 'no flash'],
  ['asked', '"power off" is forgotten', 'off', inTurn(nothing, UPSETS.restart), 'no flash'],
  ['latch', 'a latch is forgotten', 'latched', inTurn(nothing, UPSETS.blackout), 'no flash'],
  ['unasked-stop', 'a healthy board is stopped', 'on', nothing, ['core, deadline: 60 ms', 'core, deadline: 10 ms']],
])('%s', (check, fault, state, act, plant) => {
  test(`fails when ${fault}, and only then`, () => {
    expect([verdict(state, act, plant), verdict(state, act)]).toEqual([check, undefined]);
  });
});

test('stalls from before a reset do not lengthen the time for which recording may be off', () => {
  const leavesLogOpen = (stuckMs) => (rig) => {
    for (let ms = 0; ms < stuckMs; ms += 25) {
      rig.taps.meddle = () => ((rig.taps.meddle = undefined), 'timeout');
      rig.run(40);
    }
    rig.run(4000);
    rig.sim.chip('u1').reset();
    rig.run(3000);
    // Unknown to the rig, so it stands for the firmware: READ_FAULT_ENABLE, for a second.
    rig.sim.secondMaster('u1', [0x74, 0xac], 1);
    rig.run(1000);
    rig.sim.secondMaster('u1', [0x74, 0], 1);
  };
  expect([0, 3500].map((ms) => verdict('on', leavesLogOpen(ms)))).toEqual(['re-arm', 're-arm']);
});
