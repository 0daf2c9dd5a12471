// What excuses one thing must not excuse the next. Each test plants the same fault twice: plainly, and after an excuse.
import { expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { addChecks } from './checks/index.js';
import { Violation } from './hooks.js';
import { ask } from './recovery.js';
import { Rig } from './rig.js';
import { BOARD_TEXT, UPSETS, options, reach } from './search/small-board.js';

const board = compileBoard(
  BOARD_TEXT.replace('outputs:', 'outputs:\n  fan: { pin: 23, initiallyOn: true }').replace(
    'tolerance: 5 %, onFault: power-down }',
    'tolerance: 5 % }',
  ),
);

function verdict(state, act) {
  const rig = new Rig(board, options);
  addChecks(rig);
  try {
    rig.boot();
    reach(rig, state);
    act(rig);
    rig.run(1000);
  } catch (error) {
    if (error instanceof Violation) return error.check;
    throw error;
  }
  return 'passes';
}

it('an output that was asked off is still judged after four restarts', () => {
  const forgetsAfter = (restarts) => (rig) => {
    ask(rig, 'output fan off');
    rig.run(700);
    rig.forgetful = true;
    for (let left = restarts; left--;) {
      if (!left) rig.checks.push({ down: () => rig.sim.flash.bytes.fill(0xff) });
      UPSETS.restart(rig);
      rig.run(40);
    }
  };
  expect([3, 4].map((count) => verdict('on', forgetsAfter(count)))).toEqual(['held', 'held']);
});

it('stalls from before a reset do not lengthen its allowance', () => {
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

it('one lie about a rail that is off does not excuse its later alarms', () => {
  const harmsRail = (lie) => (rig) => {
    const io = rig.channel('io');
    rig.run(200);
    // As checks/readings.ts admits a lie. No alarm follows, since the lower limit rests.
    if (lie) io.add(0, NaN);
    rig.run(4000);
    ask(rig, 'power on');
    rig.run(500);
    // Unknown to the rig, so it stands for harm that the firmware did.
    io.signal.force(2000);
    rig.run(50);
    io.signal.release();
  };
  expect([false, true].map((lie) => verdict('off', harmsRail(lie)))).toEqual([
    'healthy-alarm',
    'healthy-alarm',
  ]);
});
