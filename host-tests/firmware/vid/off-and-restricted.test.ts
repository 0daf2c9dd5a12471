import { describe, expect, it } from 'vitest';
import { events } from '../rig.js';
import { SEQUENCE, core, expectAt, install, setpointsDuring, vidStates } from './support.js';

// Table 18.
const TRIM1_CLT_P0_SET = 0x41;

describe('a rail that is off', () => {
  const board = core(SEQUENCE, undefined, 'onFault: power-down');

  it.each([
    ['margin core +8% 30min', 'margin core off', 1000],
    ['vid core 1.1V', 'vid core 0.86V', 860],
    ['vid core 0.86V', 'vid core 1.1V', 1100],
  ])('after "%s" takes "%s", and the next start confirms it', (before, command, millivolts) => {
    for (const restarts of [false, true]) {
      const sim = install(board);
      sim.command(before);
      sim.command('power off');
      expect(sim.command(command).done).toMatchObject({ ok: true, millivolts, measured: null });
      if (restarts) sim.restart();
      expect(sim.command('power on').done.ok).toBe(true);
      sim.run(1000);
      expectAt(sim, millivolts);
      expect(vidStates(sim)).toEqual(['done', 'done', 'confirmed']);
      expect(events(sim, 'alarm', 'trips', 'comparator')).toEqual([]);
      // Table 29 has a code within 1 % of any voltage here.
      expect(sim.chip('u1').tripPoint('VMON1', 'A').rising / millivolts).toBeCloseTo(1.08, 1);
      sim.rail('core').force(1.06 * millivolts);
      expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 30)).toBe(true);
    }
  });

  it('loses a margin that runs out meanwhile', () => {
    const sim = install(board);
    sim.command('margin core +8% 1s');
    sim.command('power off');
    sim.run(1500);
    expect(sim.command('power on').done.ok).toBe(true);
    sim.run(500);
    expectAt(sim, 1000);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it('is judged by its new setpoint once a start has shown that it does not follow', () => {
    const sim = install(board, { chips: { u1: { trimEnabled: false } } });
    sim.command('power off');
    sim.command('vid core 0.88V');
    sim.command('power on');
    sim.run(400);
    expect(events(sim, 'vid')[1]).toMatchObject({ state: 'failed', reason: 'trim-disabled' });
    expect(events(sim, 'alarm')).toMatchObject([{ state: 'over', millivolts: 1000 }]);
    expect(sim.outputIsOn('core_en')).toBe(false);
  });
});

describe('a fall-back', () => {
  const hot = (retries) =>
    core(
      `temperatures:
  asic: { input: TMON1, over: 95 C, onFault: { action: vid, rail: core, voltage: 0.94 V, retries: ${retries}, retryDelay: 2 s } }${SEQUENCE}`,
      undefined,
      'onFault: power-down',
    );

  function fallenBack(retries, first = 'vid core 1V') {
    const sim = install(hot(retries));
    sim.command(first);
    sim.temperature('asic').force(100_000);
    sim.run(1000);
    sim.temperature('asic').release();
    sim.run(500);
    expectAt(sim, 940);
    return sim;
  }

  it('that is latched is in place for the start after a blackout, with no false alarm', () => {
    const sim = fallenBack(0);
    sim.powerCycle(2000);
    expect(sim.runUntil(() => sim.outputIsOn('core_en'), 2000)).toBe(true);
    expect(sim.setpointMillivolts('core')).toBe(940);
    sim.run(2000);
    expectAt(sim, 940);
    expect(events(sim, 'alarm').map((event) => event.name)).toEqual(['asic']);
  });

  it('is not raised by a restart, by clear, or by a restart after that', () => {
    const sim = fallenBack(0);
    const taken = setpointsDuring(sim, () => {
      for (const act of [() => sim.restart(), () => sim.command('clear'), () => sim.restart()]) {
        act();
        sim.run(1000);
      }
    });
    expect(taken).toEqual([]);
  });

  it('is not raised by a new board file that lacks its action', () => {
    const sim = fallenBack(0);
    sim.reflash(core(SEQUENCE));
    sim.run(1000);
    sim.restart();
    sim.run(1000);
    expectAt(sim, 940);
  });

  it('gives the rail back at its retry, whatever margin was ended meanwhile', () => {
    const sim = fallenBack(1, 'vid core 1.02V');
    expect(sim.command('margin core off').done).toMatchObject({ ok: true, millivolts: 940 });
    sim.run(2000);
    expectAt(sim, 1020);
  });

  function neverTaken(text, protection) {
    const sim = install(text.replace(', trips: { under: 8 %, over: 8 % }', ''), { protection });
    sim.temperature('asic').force(100_000);
    sim.run(1000);
    sim.temperature('asic').release();
    sim.command('power off');
    sim.run(1000);
    return sim;
  }

  it('that a locked chip never took is given up by clear, and holds no start off', () => {
    const sim = neverTaken(hot(0), 'locked');
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('that a chip ignores is given up by a clear in the middle of a try', () => {
    const sim = neverTaken(hot(0).replace(', writeProtectPin: 4', ''), 'gpio1');
    let tried = false;
    sim.bus().onTransfer = ({ bytes }) => void (tried ||= bytes[0] === TRIM1_CLT_P0_SET);
    expect(sim.runUntil(() => tried, 2000)).toBe(true);
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
  });
});

describe('a target at the end of the range', () => {
  // 2 mV at the pin is 2 mV, 6 mV and 16 mV on these rails.
  it.each([
    ['', 3136, 3464],
    ['divider: 3', 3138, 3462],
    ['divider: 8', 3136, 3456],
  ])('takes the nearest step inside it (%s)', (divider, lowest, highest) => {
    const text = core('', 'min: 3.135 V, max: 3.465 V', divider).replace(
      'nominal: 1 V',
      'nominal: 3.3 V',
    );
    const sim = install(text);
    const answer = (command) => sim.command(command).done;
    expect(answer('margin core +5%').millivolts).toBe(highest);
    expect(answer('margin core -5%').millivolts).toBe(lowest);
    expect(answer('vid core 3.465V').millivolts).toBe(highest);
    expect(answer('vid core 3.135V').millivolts).toBe(lowest);
    expect(answer('vid core 3.466V').error).toBe('out-of-range');
  });
});

it('a window that was wide for a rail that was off narrows after a blackout, however late that is known', () => {
  const sim = install(
    core(SEQUENCE.replace('output: HVOUT1', 'chip: u1, output: HVOUT1'))
      .replace('chips: {', 'chips: { u2: { address: 0x61, fitted: card },')
      .replace('input: VMON1', 'chip: u1, input: VMON1')
      .replace(
        'sequence: {',
        'inputs: { card: { pin: 34, debounce: 300 ms } }\nsequence: { automatic: false,',
      ),
  );
  sim.run(500);
  const narrow = sim.chip('u1').tripPoint('VMON1', 'B');
  expect(sim.command('vid core 0.88V').done).toMatchObject({ ok: true, measured: null });
  sim.powerCycle();
  sim.run(3000);
  expect(sim.chip('u1').tripPoint('VMON1', 'B')).toEqual(narrow);
});
