import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { events, exampleText, listed } from '../rig.js';
import { levels, variant, running, patterns } from './standalone.js';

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
