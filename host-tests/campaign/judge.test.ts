// Situations in which the firmware keeps the rules, and which a simpler judge would call a fault.
// Each asserts that the situation came about, and that no check fails.
import { expect, test } from 'vitest';
import { addChecks } from './checks/index.js';
import { designOf, type Draft } from './draft.js';
import { rest } from './rest.js';
import { Rig } from './rig.js';
import { BOARD_TEXT, UPSETS, options, reach } from './search/small-board.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from './taps.js';
import { NOTICED_US } from './truth/pace.js';

type Edit = [from: string | RegExp, to: string];

/** Plays `act` on the search's board, edited, from a power state. A check that fails throws. */
function play(state: string, edits: Edit[] | Draft, act: (rig: Rig) => void, more = {}): Rig {
  const file = Array.isArray(edits)
    ? edits.reduce((text, edit) => text.replace(...edit), BOARD_TEXT)
    : edits;
  const rig = new Rig(designOf(file), { ...options, ...more });
  const expected = addChecks(rig);
  rig.boot();
  reach(rig, state);
  act(rig);
  rest(rig, expected);
  return rig;
}

const until = (rig: Rig, output: string, on: boolean): void =>
  expect(rig.runUntil(() => rig.sim.outputIsOn(output) === on, 3000)).toBe(true);

function restart(rig: Rig): void {
  rig.sim.after(0, () => rig.sim.restart());
  rig.run(0.001);
}

const FAN: Edit = ['outputs:', 'outputs:\n  fan: { pin: 23 }'];
const onLoad = (action: string): Edit => ['2 A, onFault: power-down', `2 A, onFault: ${action}`];

test('samples past either limit confirm a fault together', () => {
  const rig = play('on', [], (rig) => {
    const { signal, samples } = rig.channel('io')!;
    const count = samples.length;
    signal.force(2000);
    const add = samples.push.bind(samples);
    samples.push = (sample) => (samples.length === count + 1 && signal.force(4000), add(sample));
    until(rig, 'io_en', false);
    expect(samples.slice(count).map(({ seen }) => seen)).toEqual([2000, 2000, 4000]);
    signal.release();
  });
  expect(rig.tally['event latch']).toBe(1);
});

test('a restart may undo a `power off` that overtook a start, and has no answer yet', () => {
  const rig = play('off', [], (rig) => {
    rig.run(500);
    rig.terminal.type('power on');
    until(rig, 'core_en', true);
    rig.terminal.type('power off');
    until(rig, 'core_en', false);
    restart(rig);
    rig.run(500);
  });
  expect(rig.domains[0].allOn).toBe(true);
});

test('an `off` behind long lines is owed only from when it has crossed the cable', () => {
  play('on', [], (rig) => {
    for (let left = 6; left > 0; left--) rig.terminal.type(`status ${'x'.repeat(500)}`);
    const off = rig.terminal.type('power off');
    const { nowUs } = rig;
    until(rig, 'io_en', false);
    expect(off.typedUs - nowUs).toBeGreaterThan(250_000);
  });
});

test('a warning may switch on an output whose latch a new board file has dropped', () => {
  const cut = { action: 'output', output: 'fan', state: 'off' };
  const draft = {
    ...designOf(BOARD_TEXT.replace(...FAN)).draft,
    name: undefined,
    spreads: {},
    domains: {},
  };
  Object.assign(draft.currents.load, {
    onFault: cut,
    warnOver: '1.5 A',
    onWarning: { ...cut, state: 'on' },
    later: { onFault: 'report' },
  });
  play('on', draft, (rig) => {
    rig.sim.channel('load').force(3000);
    rig.run(400);
    rig.unit.reflash();
    restart(rig);
    until(rig, 'fan', true);
    rig.sim.channel('load').release();
  });
});

test('a step that a restart interrupted is late only after the blind step under it', () => {
  const blind: Edit = ['  steps:', '  steps:\n    - { output: fan, delay: 900 ms }'];
  play('off', [FAN, blind], (rig) => {
    rig.sim.rail('core').failsToStart = true;
    UPSETS.on(rig);
    until(rig, 'core_en', true);
    UPSETS.restart(rig);
    rig.run(800);
    expect(rig.sim.outputIsOn('core_en')).toBe(true);
    until(rig, 'core_en', false);
    rig.sim.rail('core').failsToStart = false;
  });
});

test('a restart may put an action back in force that had only just ended', () => {
  const action = '{ action: output, output: fan, state: on, retries: 1, retryDelay: 300 ms }';
  play('on', [FAN, onLoad(action)], (rig) => {
    rig.sim.channel('load').force(3000);
    until(rig, 'fan', true);
    rig.sim.channel('load').release();
    until(rig, 'fan', false);
    rig.sim.cutPower({ operation: 1, reason: 'panic' });
    until(rig, 'fan', true);
  });
});

test("another master's write to an enable does not put off a retry", () => {
  play('on', [onLoad('{ action: power-down, retries: 1, retryDelay: 300 ms }')], (rig) => {
    const chip = rig.sim.chip('u1');
    rig.sim.channel('load').force(3000);
    until(rig, 'core_en', false);
    rig.sim.channel('load').release();
    rig.run(200);
    rig.service.hinder(chip, 'second master', NOTICED_US);
    rig.sim.secondMaster('u1', [WRITE_MEAS_CTRL, OUTPUT_CONTROL_BLOCK, 1 << 2]);
    expect(rig.sim.outputIsOn('core_en')).toBe(true);
    until(rig, 'io_en', true);
  });
});

test('a fault that comes back during the wait does not put off a retry', () => {
  const action = onLoad('{ action: power-down, retries: 2, retryDelay: 500 ms }');
  const act = (rig: Rig): void => {
    for (let left = 3; left > 0; left--) {
      rig.sim.channel('load').force(3000);
      rig.run(200);
      rig.sim.channel('load').release();
      rig.run(left > 1 ? 200 : 0);
    }
    expect(rig.runUntil(() => rig.sim.outputIsOn('core_en'), 200)).toBe(true);
  };
  play('on', [action], act);
});

test('a rail that is up long after its switch opened is judged until it has fallen', () => {
  const port: Edit = [
    'currents:',
    '  port: { input: VMON2, nominal: 1 V, tolerance: 5 %, onFault: { action: output, output: fan, state: off } }\ncurrents:',
  ];
  const act = (rig: Rig): void => {
    rig.sim.rail('port').backFeed(1000);
    rig.run(1500);
    rig.sim.rail('port').release();
    rig.run(200);
  };
  const rig = play('on', [FAN, port], act, { rails: { port: { output: 'fan', decayMs: 1 } } });
  expect(rig.tally['event alarm']).toBe(1);
});

test('a cut goes on past a pin whose write throws', () => {
  const rig = play('on', [['output: HVOUT2', 'pin: 23']], (rig) => {
    rig.taps.throws = true;
    rig.sim.channel('load').force(3000);
    until(rig, 'core_en', false);
    rig.sim.channel('load').release();
  });
  expect(rig.tally['allowance write that threw']).toBe(1);
});

test('a bus whose time-outs are long has a long rest before a stop reaches it', () => {
  const act = (rig: Rig): void => {
    rig.sim.bus('main').stick(Infinity);
    rig.run(450);
    rig.sim.bus('main').unstick();
    UPSETS.off(rig);
    rig.run(1000);
    expect(rig.sim.outputIsOn('io_en')).toBe(true);
    until(rig, 'core_en', false);
  };
  play('on', [[', onUnreadable: power-down', '']], act, { busTimeoutMs: 100 });
});

test('floating pins whose rails are still up are taken over with no delay between them', () => {
  const edits: Edit[] = [
    ['outputs:', 'outputs:\n  low: { pin: 23 }\n  high: { pin: 17 }'],
    ['output: core_en,', 'output: [core_en, low], delay: 30 ms,'],
    ['output: io_en,', 'output: [io_en, high],'],
  ];
  const rig = play('on', edits, (rig) => {
    rig.run(300);
    rig.sim.after(0, () => rig.sim.restart('power-on'));
    rig.run(500);
  });
  expect(rig.tally['allowance unreadable pin']).toBe(2);
});

test('a life that ends within its first step counts as one', () => {
  let downs = 0;
  play('on', [], (rig) => {
    rig.checks.push({ down: () => void downs++ });
    restart(rig);
    rig.sim.cutPower({ operation: 1, reason: 'panic' });
    rig.run(500);
  });
  expect(downs).toBe(2);
});

test('a fault that comes back while rule 19 holds its stop up uses no retry', () => {
  const action = onLoad('{ action: power-down, retries: 1, retryDelay: 60 ms }');
  const drain: Edit = ['3.3 V, tolerance', '3.3 V, requires: core, offBelow: 1 V, tolerance'];
  play('on', [action, drain], (rig) => {
    rig.sim.rail('io').backFeed(3300);
    for (let left = 2; left > 0; left--) {
      rig.sim.channel('load').force(3000);
      rig.run(300);
      rig.sim.channel('load').release();
      rig.run(1200);
    }
    expect(rig.sim.outputIsOn('core_en')).toBe(true);
    rig.sim.rail('io').release();
    until(rig, 'io_en', true);
  });
});
