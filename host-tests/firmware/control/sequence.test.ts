import { describe, expect, it } from 'vitest';
import { events, reading, standalone, start } from '../rig.js';
import { levels, powerState, variant, running, patterns } from './standalone.js';

describe('the sequence', () => {
  it('goes up in order and down in reverse, with no alarm', () => {
    const sim = start(standalone, { settleMs: 0 });
    expect(patterns(sim, 500)).toBe('000 100 110 111');
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', min: 1000 });
    sim.type('power off\n');
    expect(patterns(sim, 500)).toBe('111 110 100 000');
    expect(reading(sim, 'core').state).toBe('off');
    expect(sim.command('margin core +2%').done.error).toBe('rail-off');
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
    const writes = sim.flash.writes;
    sim.type(`power ${way}\n`);
    sim.runUntil(() => levels(sim) === at && sim.flash.writes > writes, 500);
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
    sim.restart('brown-out');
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
