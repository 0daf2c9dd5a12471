import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { events, exampleText, listed, oneChip, reading, standalone, start } from '../rig.js';

const OUTPUTS = ['core_en', 'aux_en', 'io_en'];
const levels = (sim) => OUTPUTS.map((name) => Number(sim.outputIsOn(name))).join('');
const powerState = (sim) => sim.command('power').done.state;
const variant = (from, to) => compileBoard(exampleText('standalone').replace(from, to));
const running = (options = {}, board = standalone) => start(board, { settleMs: 500, ...options });

/** The patterns that the outputs go through in the next `ms`. */
function patterns(sim, ms) {
  const seen = [levels(sim)];
  sim.runUntil(() => void (seen.at(-1) === levels(sim) || seen.push(levels(sim))), ms);
  return seen.join(' ');
}

describe('outputs', () => {
  const board = oneChip(`
rails:
  r: { input: VMON1, nominal: 1 V }
outputs:
  a: { output: HVOUT4 }
  b: { output: GPIO2, activeLow: true }
  c: { output: GPIO3 }
  led: { pin: 23 }`);
  const register = (sim) => sim.secondMaster('u1', [0x52, 0x70], 1)[0];

  it('change one bit of the shared register', () => {
    const sim = start(board, { before: (sim) => sim.secondMaster('u1', [0x51, 0x70, 0x0d]) });
    const after = ['a on', 'b on', 'c on', 'a off'].map((words) => {
      expect(sim.command(`output ${words}`).done.ok).toBe(true);
      return register(sim);
    });
    // Figure 56: HVOUT4 is bit 5, GPIO3 bit 1 and GPIO2 bit 0.
    expect(after).toEqual([0x2d, 0x2c, 0x2e, 0x0e]);
    expect(
      sim
        .command('output')
        .rows.map((row) => row.state)
        .join(),
    ).toBe('off,on,on,off');
  });

  it.each(['junk', 'ones', 'garbled'])('move no other output when a read gives %s', (fault) => {
    const sim = start(board);
    let faults = 2;
    sim.bus().onTransfer = ({ bytes }) =>
      bytes.join() === '82,112' && faults-- > 0 ? fault : undefined;
    sim.command('output a on');
    expect(register(sim) & 0x1f).toBe(0);
  });

  it("allow for the chip's own inversion", () => {
    const sim = start(board, { chips: { u1: { eeprom: { 0x60: 0x20 } } } });
    sim.command('output a on');
    expect([sim.outputIsOn('a'), register(sim)]).toEqual([true, 0]);
  });

  it('are an error where the chip does not route them to I2C', () => {
    const sim = start(board, { chips: { u1: { eeprom: { 0x5d: 0x00 } } } });
    expect(sim.command('output a on').done).toMatchObject({
      error: 'not-routed',
      message: 'u1 does not route HVOUT4 to I2C',
    });
  });

  it('on ESP32 pins come back as they were after a restart', () => {
    const sim = start(board);
    sim.command('output led on');
    sim.run(50);
    sim.restart();
    sim.run(100);
    expect(sim.pinLevel(23)).toBe(true);
  });

  it('of the sequence are not switched by hand', () => {
    expect(running().command('output core_en off').done.error).toBe('sequenced');
  });
});

describe('the sequence', () => {
  it('goes up in order and down in reverse, with no alarm', () => {
    const sim = start(standalone, { settleMs: 0 });
    expect(patterns(sim, 500)).toBe('000 100 110 111');
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', min: 1000 });
    sim.type('power off\n');
    expect(patterns(sim, 500)).toBe('111 110 100 000');
    expect(reading(sim, 'core').state).toBe('off');
    expect(sim.command('vid core 0.95V').done.error).toBe('rail-off');
    expect(sim.command('power on').done).toMatchObject({ ok: true, state: 'on' });
    expect(events(sim, 'alarm', 'warning', 'trim', 'comparator')).toEqual([]);
  });

  it('waits for the FPGA to release the chips', () => {
    const sim = running({ chips: { u2: { safeState: true } } });
    expect([levels(sim), sim.command('power on').done.error]).toEqual(['000', 'safe-state']);
    sim.chip('u2').release();
    expect(patterns(sim, 500)).toBe('000 100 110 111');
  });

  it('unwinds a failed step, names the rail, retries and latches', () => {
    const sim = start(standalone, { settleMs: 0, rails: { ddr: { failsToStart: true } } });
    expect(patterns(sim, 4000)).toBe('000' + ' 100 110 111 110 100 000'.repeat(2));
    expect(events(sim, 'latch')).toMatchObject([{ name: 'ddr' }]);
    expect(sim.command('power on').done.error).toBe('latched');
    expect(sim.command('clear').rows).toMatchObject([{ name: 'ddr', action: 'power-down' }]);
    expect(patterns(sim, 1000)).toBe('000');
    expect(sim.command('power on').done).toMatchObject({
      error: 'step-failed',
      name: 'ddr',
      state: 'off',
    });
  });

  it('leaves a running board on over a restart, even with a rail out of limits', () => {
    const sim = running();
    sim.rail('ddr').force(1300);
    sim.restart();
    expect(patterns(sim, 1000)).toBe('111');
    expect([powerState(sim), reading(sim, 'ddr').state]).toEqual(['on', 'under']);
  });

  it('stays off over a restart, and starts again with the supply', () => {
    const sim = running();
    sim.command('power off');
    sim.restart();
    expect(patterns(sim, 1000)).toBe('000');
    sim.powerCycle();
    expect(patterns(sim, 1000)).toBe('000 100 110 111');
  });

  it.each([
    ['100', 'on', '100 110 111'],
    ['110', 'on', '110 111'],
    ['110', 'off', '110 100 000'],
    ['100', 'off', '100 000'],
  ])('restarted at %s on its way %s goes on from there', (at, way, expected) => {
    const sim = running();
    if (way === 'on') sim.command('power off');
    sim.type(`power ${way}\n`);
    sim.runUntil(() => levels(sim) === at, 500);
    sim.run(1);
    sim.restart();
    expect(patterns(sim, 1000)).toBe(expected);
    expect([powerState(sim), events(sim, 'alarm')]).toEqual([way, []]);
  });

  it.each([
    ['hold', '111'],
    ['down', '101 100 000 100 110 111'],
  ])('with a step on an ESP32 pin that is pulled "%s" in a restart', (pull, expected) => {
    const board = variant(/aux_en: .*/, 'aux_en: { pin: 32 }');
    const sim = running({ pulls: { 32: pull } }, board);
    sim.restart();
    expect(patterns(sim, 1000)).toBe(expected);
  });

  it('goes down when a chip reset drops a step from under the others', () => {
    const sim = running({}, variant(/ {4}onFault: .*power-down.*\n/g, ''));
    sim.chip('u1').reset();
    expect(patterns(sim, 2000)).toBe('001 000 100 110 111');
    expect(events(sim, 'power').find((event) => event.reason).reason).toBe('output-lost');
  });

  it('switches off what it can while a chip is away, and the rest when it is back', () => {
    const sim = running();
    sim.chip('u2').vanish();
    sim.run(100);
    expect(sim.command('power off').done).toMatchObject({ error: 'no-answer', state: 'stopping' });
    expect(levels(sim)).toBe('001');
    sim.chip('u2').reappear();
    sim.run(2000);
    expect([levels(sim), powerState(sim)]).toEqual(['000', 'off']);
  });
});

describe('actions', () => {
  it('protect before they write the flash', () => {
    const sim = running();
    let atFirstWrite;
    sim.flash.onOperation = ({ kind }) => void (kind === 'write' && (atFirstWrite ??= levels(sim)));
    sim.rail('aux').force(1500);
    sim.run(100);
    expect(atFirstWrite).toBe('110');
  });

  it('retry a bounded number of times, then latch until clear, also over restarts', () => {
    const sim = running();
    sim.rail('core').force(800);
    sim.run(300);
    sim.restart();
    sim.run(5000);
    expect(sim.rail('core').starts).toBe(3);
    expect(events(sim, 'retry').map((event) => event.message)).toEqual(['1 of 2', '2 of 2']);
    sim.rail('core').release();
    sim.powerCycle();
    expect(patterns(sim, 2000)).toBe('000');
    expect(sim.command('power').rows).toMatchObject([{ type: 'latch', name: 'core' }]);
    sim.command('clear');
    sim.restart();
    expect(patterns(sim, 1000)).toBe('000');
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('bring the board back after a passing fault', () => {
    const sim = running();
    sim.rail('core').force(800);
    sim.after(30, () => sim.rail('core').release());
    expect(patterns(sim, 2000)).toBe('111 110 100 000 100 110 111');
  });

  it('do not power up into a fault that is still there', () => {
    const sim = running();
    sim.current('input').force(7000);
    expect(patterns(sim, 6000)).toBe('111 000');
    expect(events(sim, 'latch')).toMatchObject([{ name: 'input' }]);
  });

  it('do not retry a board that the user has switched off', () => {
    const sim = running();
    sim.rail('core').force(800);
    sim.run(200);
    sim.rail('core').release();
    sim.command('power off');
    expect(patterns(sim, 2000)).toBe('000');
  });

  it('fall back to a safe VID, and hold it against the user and a restart', () => {
    const sim = running();
    sim.command('margin core +3%');
    sim.temperature('asic').force(100_000);
    sim.run(2000);
    expect(sim.setpointMillivolts('core')).toBe(940);
    sim.temperature('asic').release();
    sim.restart();
    sim.run(2000);
    expect(sim.command('vid core 1V').done.error).toBe('latched');
    expect(sim.setpointMillivolts('core')).toBe(940);
    sim.command('clear');
    expect(sim.command('vid core 1V').done.ok).toBe(true);
    expect(events(sim, 'alarm').map((event) => event.name)).toEqual(['asic']);
  });

  it('set an output, and do not undo it for a retry while the fault is still there', () => {
    const sim = running(
      {},
      variant('output: fan, state: on }', 'output: fan, state: on, retries: 1, retryDelay: 1 s }'),
    );
    sim.temperature('ambient').force(70_000);
    sim.run(5000);
    const fan = sim.pinHistory.filter((change) => change.pin === 23 && change.driven);
    expect(fan.map((change) => change.high)).toEqual([true]);
    expect(events(sim, 'retry')).toHaveLength(1);
    expect(sim.command('output fan off').done.error).toBe('latched');
    sim.temperature('ambient').release();
    sim.restart();
    sim.run(200);
    expect(sim.outputIsOn('fan')).toBe(true);
  });

  it('only report an unreadable channel, unless the board file says more', () => {
    const sim = running();
    sim.chip('u1').vanish();
    sim.run(1900);
    expect(sim.outputIsOn('fan')).toBe(false);
    sim.run(1000);
    expect([sim.outputIsOn('fan'), levels(sim)]).toEqual([true, '111']);
  });
});

describe('a snapshot', () => {
  it('shows every channel, and which one fell first', () => {
    const sim = running({}, variant(/ {4}onFault: .*power-down.*\n/g, ''));
    sim.rail('12V').sag(11_000, 40);
    sim.after(50, () => sim.rail('ddr').force(1200));
    sim.run(200);
    const [alarm] = events(sim, 'alarm');
    const parts = listed(sim, `snapshots ${alarm.seq}`);
    const samples = Object.fromEntries(
      parts.flatMap((part) => part.samples).map(([name, ...values]) => [name, values]),
    );
    expect(Object.keys(samples)).toHaveLength(8);
    expect(parts[0].agoMs).toHaveLength(9);
    expect(samples.ddr).toEqual([...Array(8).fill(1500), 1200]);
    expect(samples['12V'][0]).toBe(12_000);
    expect(samples['12V'][7]).toBeLessThan(11_100);
    expect(samples.aux).toEqual([1800]);
  });
});

describe('protection that meets trouble', () => {
  const unreadable = (name, text = exampleText('standalone')) =>
    compileBoard(text.replace(new RegExp(`(${name}: {.*) }`), '$1, onUnreadable: power-down }'));

  it('says that an action failed, and does not wear the flash trying again', () => {
    const sim = running();
    sim.chip('u2').vanish();
    sim.temperature('asic').force(100_000);
    sim.run(5000);
    const writes = sim.flash.writes;
    sim.run(30_000);
    expect(sim.flash.writes - writes).toBeLessThan(5);
    const failed = events(sim, 'action').filter((event) => event.state === 'failed');
    expect(failed).toMatchObject([{ name: 'asic', reason: 'no-answer' }]);
    sim.chip('u2').reappear();
    sim.run(3000);
    expect(sim.setpointMillivolts('core')).toBe(940);
  });

  it('does not make a power-down of a fall-back that the rail does not follow', () => {
    const sim = running({ chips: { u1: { trimEnabled: false } } });
    sim.temperature('asic').force(100_000);
    sim.run(6000);
    expect(events(sim, 'vid')[0]).toMatchObject({ state: 'failed', reason: 'trim-disabled' });
    expect([levels(sim), events(sim, 'alarm').length]).toEqual(['111', 1]);
  });

  it('falls back from where an interrupted move has got to', () => {
    const sim = running({}, variant('860 us', '27.6 ms'));
    sim.command('vid core 1.08V');
    sim.type('vid core 0.92V\n');
    sim.runUntil(() => sim.rail('core').millivolts < 1000, 10_000);
    sim.temperature('asic').force(100_000);
    let highest = 0;
    sim.runUntil(() => void (highest = Math.max(highest, sim.rail('core').millivolts)), 5000);
    expect(highest).toBeLessThan(1001);
    expect(sim.lines.findLast((line) => line.type === 'done').error).toBe('interrupted');
    expect(sim.setpointMillivolts('core')).toBe(940);
  });

  it('lets another rail move while a fall-back is latched', () => {
    const sim = running({}, variant(/(ddr: {.*) }/, '$1, trim: { min: 1.45 V, max: 1.55 V } }'));
    sim.temperature('asic').force(100_000);
    sim.run(2000);
    expect(sim.command('vid ddr 1.54V').done.ok).toBe(true);
  });

  it('takes no delay of its own for a channel that cannot be read', () => {
    const slowly = exampleText('standalone').replace('period: 10 ms', 'period: 2 s');
    const sim = running({}, unreadable('ddr', slowly));
    sim.restart();
    expect(patterns(sim, 5000)).toBe('111');
    sim.chip('u2').vanish();
    expect(patterns(sim, 3000)).toBe('111 101 001');
  });

  it('goes on supervising currents after a restart in which the guard cannot open', () => {
    const sim = running();
    sim.command('vid core 0.98V');
    sim.chip('u2').vanish();
    sim.restart();
    sim.current('input').force(7000);
    sim.run(1000);
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'input' }]);
  });

  it('keeps a latch and its events when a whole board faults at once', () => {
    const text = exampleText('eight-chips').replaceAll(
      'under: 5 %, over: 5 % }',
      'under: 5 %, over: 5 %, onFault: { action: output, output: fan, state: on } }',
    );
    const board = compileBoard(text + 'outputs:\n  fan: { pin: 23 }\n');
    const sim = running({}, board);
    for (const { name, nominalMillivolts } of board.rails)
      sim.rail(name).force(nominalMillivolts / 2);
    sim.run(3000);
    for (const { name } of board.rails) sim.rail(name).release();
    sim.restart();
    expect(sim.command('output fan off').done.error).toBe('latched');
    expect(events(sim).filter((event) => event.stored === false)).toEqual([]);
  });
});

describe('a sequence that meets trouble', () => {
  it('names a rail that stays on', () => {
    const sim = running({ rails: { aux: { decayMs: 60_000 } } });
    expect(sim.command('power off').done).toMatchObject({ error: 'still-on', name: 'aux' });
  });

  it('powers up only once the settings are in, also when a chip on the pin is late', () => {
    const sim = start(standalone, { preprogrammed: false, chips: { u2: { absent: true } } });
    sim.chip('u2').reappear();
    sim.runUntil(() => levels(sim) !== '000', 3000);
    const written = sim.chip('u1').configWrites.length;
    sim.run(3000);
    expect([levels(sim), sim.chip('u1').configWrites.length]).toEqual(['111', written]);
  });

  it('does not drop an output of the FPGA as it routes it to I2C', () => {
    const sim = start(standalone, {
      settleMs: 0,
      preprogrammed: false,
      chips: { u1: { eeprom: { 0x5c: 0x10 } } },
      before: (sim) => sim.chip('u1').fpga.drive('HVOUT1', true),
    });
    expect(patterns(sim, 1000)).toBe('100 110 111');
  });

  it('goes down when safe state drops a step from under the others', () => {
    const sim = running();
    sim.chip('u1').enterSafeState();
    expect(patterns(sim, 2000)).toBe('001 000');
    expect(sim.command('power on').done.ok).toBe(false);
    sim.chip('u1').release();
    expect(patterns(sim, 2000)).toBe('000 100 110 111');
  });

  it('does not act later on a `power on` that it refused', () => {
    const sim = running();
    sim.chip('u2').vanish();
    sim.command('power off');
    expect(sim.command('power on').done.ok).toBe(false);
    sim.chip('u2').reappear();
    expect(patterns(sim, 3000)).toBe('001 000');
  });
});
