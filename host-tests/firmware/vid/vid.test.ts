import { describe, expect, it } from 'vitest';
import { CORE, demo, events, oneChip, reading, start, writesTo } from '../rig.js';

const TRIM1_CLT_P0_SET = 0x41;
const setpointWrites = (sim) =>
  sim.transfers.map(({ written }) => written).filter((bytes) => bytes[0] === TRIM1_CLT_P0_SET);

describe('vid', () => {
  it('rewrites the present setpoint, then moves in bounded steps, the last one twice', () => {
    const sim = start(demo, { logTransfers: true });
    expect(sim.command('vid core 0.97V').done).toMatchObject({ ok: true, millivolts: 970 });
    // Figure 50, at 2 mV a count: 1.000 V is 0x1F4 and 0.970 V is 0x1E5.
    expect(setpointWrites(sim)).toEqual(
      [0xf4, 0xef, 0xea, 0xe5, 0xe5].map((low) => [0x41, low, 0x01]),
    );
  });

  it('corrects swapped bytes in the next transfer, and remembers the order over a restart', () => {
    const sim = start(demo, { logTransfers: true, readings: { setpointHighFirst: true } });
    sim.command('vid core 0.99V');
    sim.restart();
    sim.command('vid core 0.98V');
    expect(setpointWrites(sim)).toEqual([
      [0x41, 0xf4, 0x01],
      [0x41, 0x01, 0xf4],
      [0x41, 0x01, 0xef],
      [0x41, 0x01, 0xef],
      [0x41, 0x01, 0xea],
      [0x41, 0x01, 0xea],
    ]);
  });

  it('never writes a swapped setpoint when the board file pins the order', () => {
    const sim = start(oneChip(CORE, 'setpointOrder: high-first'), {
      readings: { setpointHighFirst: true },
    });
    sim.command('vid core 0.98V');
    expect(sim.chip('u1').setpointHistory.map((change) => change.millivolts)).toEqual([990, 980]);
  });

  // 0x202 reads the same in either order, and 0x212 swapped is 0x202.
  it.each([false, true])('starts from a setpoint that hides the order (high first: %s)', (high) => {
    const board = oneChip(`
rails:
  core: { input: VMON1, nominal: 1.028 V, trim: { min: 1 V, max: 1.07 V, step: 32 mV } }`);
    const sim = start(board, { readings: { setpointHighFirst: high } });
    expect(sim.command('vid core 1.06V').done.ok).toBe(true);
    expect(sim.setpointMillivolts('core')).toBe(1060);
  });

  it.each([
    ['vid core code 0x11', 950],
    ['VID CORE 1050 MV', 1050],
    ['vid core 0.9511V', 952],
    ['vid core 1.0809V', 1080],
    ['margin core -4%', 960],
    ['margin core +2.5 % 10 s', 1026],
  ])('takes "%s" to %i mV', (command, millivolts) => {
    const sim = start();
    expect(sim.command(command).done).toMatchObject({ ok: true, millivolts });
    expect(sim.setpointMillivolts('core')).toBe(millivolts);
    expect(sim.chip('u1').flips).toEqual([]);
  });

  it.each([
    ['vid core 1.4V', 'out-of-range'],
    ['vid core 1.081V', 'out-of-range'],
    ['vid core -1V', 'out-of-range'],
    ['margin core 9%', 'out-of-range'],
    ['margin core 1% 61min', 'out-of-range'],
    ['vid core 0.95', 'bad-number'],
    ['vid core 0,95V', 'bad-number'],
    ['vid core 0.9.5V', 'bad-number'],
    ['vid core 1e0V', 'bad-number'],
    ['vid core .V', 'bad-number'],
    ['vid core 950m V', 'bad-number'],
    ['vid core 0.95V now', 'bad-number'],
    ['vid core code', 'bad-number'],
    ['margin core 3', 'bad-number'],
    ['vid core code 99', 'unknown-code'],
    ['vid aux 1.8V', 'no-trim'],
    ['vid constructor 1V', 'unknown-name'],
    ['vid core', 'usage'],
  ])('refuses "%s" as %s, and writes nothing', (command, error) => {
    const sim = start();
    expect(sim.command(command).done).toMatchObject({ ok: false, error });
    expect(sim.chip('u1').configWrites).toEqual([]);
  });

  it.each([
    ['write-protected', { protection: 'locked' }],
    ['trim-disabled', { chips: { u1: { trimEnabled: false } } }],
    ['safe-state', { chips: { u1: { safeState: true } } }],
    ['safe-state', { chips: { u2: { safeState: true } } }],
    ['no-answer', { chips: { u2: { absent: true } } }],
    ['gpio1-output', { chips: { u2: { eeprom: { 0x62: 0x54 } } } }],
    ['trim-saturated', { rails: { core: { trimGain: 0.08 } } }],
  ])('fails as %s with %j, and leaves the setpoint and window as they were', (error, options) => {
    const sim = start(demo, options);
    const before = Array.from(sim.chip('u1').registers.live);
    expect(sim.command('vid core 0.94V').done).toMatchObject({ ok: false, error });
    sim.run(1000);
    expect(Array.from(sim.chip('u1').registers.live)).toEqual(before);
    expect(Math.abs(sim.rail('core').millivolts - 1000)).toBeLessThan(4);
    expect(events(sim, 'alarm')).toEqual([]);
  });

  it('gives no ok for a move smaller than the tolerance that did not happen', () => {
    const sim = start(demo, { chips: { u1: { trimEnabled: false } } });
    expect(sim.command('vid core 0.992V').done.error).toBe('trim-disabled');
  });

  it('names the protection when GPIO1 guards the chip and there is no pin', () => {
    const sim = start(oneChip(CORE, 'memory: faults'), { protection: 'gpio1' });
    expect(sim.command('vid core 0.95V').done.error).toBe('write-protected');
    expect(sim.setpointMillivolts('core')).toBe(1000);
  });

  it('refuses a voltage in manual mode, and one that the trim loop cannot measure', () => {
    const manual = start(demo, { chips: { u1: { eeprom: { 0x0d: 0x41 } } } });
    expect(manual.command('vid core 0.95V').done.error).toBe('manual-mode');
    const board = oneChip(`
rails:
  io: { input: VMON1, nominal: 2 V, trim: { min: 1.9 V, max: 2.1 V } }`);
    const unattenuated = start(board, { chips: { u1: { eeprom: { 0x0d: 0x03 } } } });
    expect(unattenuated.command('vid io 2.08V').done.error).toBe('attenuator');
  });

  it("without trips, refuses a target outside the chip's present window", () => {
    const board = oneChip(CORE.replace(/.*trips.*/, ''));
    // Table 30, coarse 2, fine 0x18: B falls at 0.971 V. Table 29, fine 0: A rises at 1.127 V.
    const sim = start(board, { chips: { u1: { eeprom: { 0x16: 0x18, 0x17: 0xc0, 0x18: 0x22 } } } });
    expect(sim.command('vid core 0.96V').done.error).toBe('outside-window');
    expect(sim.command('vid core 0.98V').done.ok).toBe(true);
    expect(writesTo(sim).filter((write) => write.address >= 0x16)).toEqual([]);
  });

  it('widens the window in one load and narrows it in another', () => {
    const sim = start();
    sim.command('vid core 0.92V');
    const chip = sim.chip('u1');
    expect(writesTo(sim).filter((write) => write.instruction === 'LOAD_CFG_REG')).toHaveLength(2);
    // 7 % round 0.92 V. Table 29 has 0.983 V, and Table 30 has 0.856 V.
    expect(chip.tripPoint('VMON1', 'A').rising).toBe(983);
    expect(chip.tripPoint('VMON1', 'B').falling).toBe(856);
  });

  it('goes on supervising during a slow move, and adopts its result after a restart', () => {
    const sim = start(demo, { chips: { u1: { eeprom: { 0x14: 3 } } } });
    sim.after(300, () => sim.rail('aux').force(1500));
    expect(sim.command('vid core 1.08V').done.ok).toBe(true);
    expect(events(sim, 'alarm').map((event) => event.name)).toEqual(['aux']);
    sim.restart();
    sim.run(3000);
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', setpoint: 1080 });
  });

  it('leaves a restart straight after it nothing to write', () => {
    const sim = start();
    sim.command('vid core 0.95V');
    sim.command('vid core 0.97V');
    const writes = sim.chip('u1').configWrites.length;
    sim.restart();
    sim.run(1000);
    expect(sim.chip('u1').configWrites).toHaveLength(writes);
  });

  it('costs the flash next to nothing in a long run of moves', () => {
    const sim = start();
    const move = (i) => sim.command(`vid core ${i % 2 ? 990 : 1000}mV`);
    for (let i = 0; i < 20; i++) move(i);
    const writes = sim.flash.writes;
    for (let i = 0; i < 300; i++) move(i);
    expect(sim.flash.writes - writes).toBeLessThan(10);
  });

  it('rolls back when the rail does not arrive in time', () => {
    const board = oneChip(CORE.replace('max: 1.08 V', 'max: 1.08 V, timeout: 200 ms'));
    const sim = start(board, { chips: { u1: { eeprom: { 0x14: 3 } } } });
    expect(sim.command('vid core 1.08V').done.error).toBe('timeout');
    expect(sim.setpointMillivolts('core')).toBe(1000);
  });

  it('waits out a fault record, during which the chip ignores writes', () => {
    for (let delayMs = 0; delayMs < 60; delayMs += 0.7) {
      const sim = start(oneChip(CORE), { settleMs: 30, readings: { loadUndoesSetpoint: true } });
      sim.after(delayMs, () => sim.triggerFault(1));
      expect(sim.command('vid core 0.97V').done.ok).toBe(true);
      const { master, live } = sim.chip('u1').registers;
      expect([sim.setpointMillivolts('core'), live]).toEqual([970, master]);
    }
  });

  it('moves a rail behind a divider', () => {
    const sim = start(
      oneChip(`
rails:
  bus: { input: VMON2, nominal: 12 V, divider: 8, over: 5 %, trim: { min: 11 V, max: 13 V } }`),
    );
    expect(sim.command('vid bus 12.8V').done).toMatchObject({ ok: true, millivolts: 12_800 });
    expect(Math.abs(sim.rail('bus').millivolts - 12_800)).toBeLessThanOrEqual(32);
  });
});

describe('a move that meets trouble', () => {
  it('lets no fault record come between a swapped write and its correction', () => {
    const sim = start(demo, { readings: { setpointHighFirst: true } });
    let writes = 0;
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] === TRIM1_CLT_P0_SET && ++writes === 2) sim.triggerFault(1);
    };
    expect(sim.command('vid core 0.98V').done.ok).toBe(true);
    const [swapped, corrected] = sim.chip('u1').setpointHistory;
    expect(corrected.atUs - swapped.atUs).toBeLessThan(860);
  });

  it('never misses a chip reset, whenever it falls', () => {
    for (let delayMs = 2; delayMs < 50; delayMs += 0.61) {
      const sim = start(oneChip(CORE), { settleMs: 30 });
      const resetUs = sim.nowUs + 1000 * delayMs;
      sim.after(delayMs, () => sim.chip('u1').reset());
      const { done } = sim.command('vid core 0.97V');
      const wroteAfter = writesTo(sim).some((write) => write.atUs > resetUs);
      sim.run(1000);
      expect(events(sim, 'chip')[0].state).toBe('reset');
      if (done.ok && wroteAfter) expect(sim.setpointMillivolts('core')).toBe(970);
    }
  });

  it('refuses a target within the tolerance of a fixed limit', () => {
    const sim = start(oneChip(CORE.replace('over: 5 %', 'over: 1.085 V')));
    expect(sim.command('vid core 1.08V').done.error).toBe('outside-limits');
    expect(sim.command('vid core 1.07V').done.ok).toBe(true);
  });

  it("flips no comparator under another master's loads", () => {
    const sim = start();
    sim.bus().onTransfer = () => void sim.secondMaster('u1', [0x35]);
    for (const millivolts of [1080, 920, 1010]) sim.command(`vid core ${millivolts}mV`);
    expect([sim.setpointMillivolts('core'), sim.chip('u1').flips]).toEqual([1010, []]);
  });

  it('raises no alarm from a gain that another master changes meanwhile', () => {
    const sim = start(demo, {
      protection: 'none',
      chips: { u1: { eeprom: { 0x14: 3, 0x37: 0xfc } } },
    });
    sim.after(100, () => {
      sim.secondMaster('u1', [0x31, 0x37, 0xf0]);
      sim.secondMaster('u1', [0x35]);
    });
    sim.command('vid core 0.95V');
    expect(events(sim, 'alarm', 'drift').map((event) => event.kind)).toEqual(['drift']);
  });

  it("writes a setpoint again that another master's load has undone", () => {
    const sim = start(demo, { readings: { loadUndoesSetpoint: true } });
    let loads = 1;
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] === 0x32 && bytes[3] === 0xe4 && loads-- > 0) sim.secondMaster('u1', [0x35]);
    };
    expect(sim.command('vid core 0.968V').done.ok).toBe(true);
    expect([loads < 1, sim.setpointMillivolts('core')]).toEqual([true, 968]);
  });

  it('is content with a coarse DAC that comes within the tolerance', () => {
    const sim = start(demo, { rails: { core: { trimGain: 4 } } });
    sim.rail('core').drift(4);
    for (const command of ['vid core 1V', 'vid core 0.95V', 'vid core 0.95V', 'margin core off']) {
      expect(sim.command(command).done.ok).toBe(true);
    }
  });
});
