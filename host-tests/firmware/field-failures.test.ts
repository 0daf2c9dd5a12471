// Each case is a way in which another board manager has failed in service.
import { describe, expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import {
  chipRaws,
  demo,
  events,
  exampleText,
  journalRaws,
  listed,
  reading,
  standalone,
  start,
} from './rig.js';

const states = (sim) => new Set(sim.command('status').rows.map((row) => row.state));

describe('failures from the field', () => {
  it('the bus is stuck when the firmware starts', () => {
    expect(states(start(demo, { before: (sim) => sim.bus().stick() }))).toEqual(new Set(['ok']));
    const sim = start(demo, { before: (sim) => sim.bus().stick(30_000), settleMs: 29_000 });
    expect(reading(sim, 'core').reason).toBe('bus-stuck');
    sim.run(4000);
    expect([states(sim), sim.stats.boots]).toEqual([new Set(['ok']), 1]);
  });

  it.each([25, 1000])('a transfer hangs on one bus, for %i ms each time', (busTimeoutMs) => {
    const text = exampleText('demo')
      .replace('buses:', 'buses:\n  side: { sda: 18, scl: 19 }')
      .replace('u2: { bus: main', 'u2: { bus: side');
    const sim = start(compileBoard(text), { busTimeoutMs, logTransfers: true });
    sim.bus('side').stick(100_000);
    sim.run(60_000);
    const timeouts = sim.transfers.filter((transfer) => transfer.status === 2);
    expect(timeouts.length * busTimeoutMs).toBeLessThan(60_000 / 5);
    sim.rail('aux').force(1500);
    sim.run(2500);
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'aux' }]);
    expect([reading(sim, 'ddr').reason, sim.stats.boots]).toEqual(['bus-stuck', 1]);
  });

  it("two tasks use one chip's select-then-read registers", () => {
    // The scan and the cross-check of this firmware, doctor and VID beside them, and the FPGA.
    const sim = start();
    let transfers = 0;
    sim.bus().onTransfer = () => {
      if (++transfers % 23 === 0) sim.moveMultiplexer('u1', 0x02);
      if (transfers % 101 === 0) sim.secondMaster('u1', [0x51, 0x07, 0x06]);
    };
    sim.command('doctor');
    expect(sim.command('vid ddr 1.52V').done.ok).toBe(true);
    sim.run(5000);
    expect(reading(sim, 'core')).toMatchObject({ min: 1000, max: 1000 });
    expect(events(sim).map((event) => event.kind)).toEqual(['boot', 'vid']);
  });

  it('one wild sample among good ones', () => {
    const sim = start(standalone, { settleMs: 500 });
    const before = events(sim).length;
    sim.rail('core').glitch(200);
    sim.current('input').glitch(7500);
    sim.temperature('asic').glitch(140_000);
    sim.run(1000);
    expect(events(sim)).toHaveLength(before);
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', min: 1000 });
    expect(sim.command('stats').done.glitches).toBeGreaterThan(0);
  });

  it('a chip stops answering', () => {
    const sim = start();
    sim.chip('u2').vanish();
    sim.run(15);
    expect(reading(sim, 'ddr')).toMatchObject({ state: 'unknown', millivolts: null });
    expect(reading(sim, 'memory')).toMatchObject({ state: 'unknown', millicelsius: null });
    expect(reading(sim, 'core').state).toBe('ok');
  });

  it('two rails are swapped in the board file', () => {
    const swapped = exampleText('demo')
      .replace('io_2v5: { chip: u1, input: VMON5', 'io_2v5: { chip: u1, input: VMON6')
      .replace('io_3v3: { chip: u1, input: VMON6', 'io_3v3: { chip: u1, input: VMON5');
    const sim = createSimulation(demo);
    sim.boot((hal) => startFirmware(hal, compileBoard(swapped)));
    const failed = sim.command('doctor').rows.filter((row) => row.result === 'fail');
    expect(failed).toMatchObject([
      { name: 'io_2v5', message: expect.stringContaining('swapped with io_3v3') },
      { name: 'io_3v3', message: expect.stringContaining('swapped with io_2v5') },
    ]);
  });

  it('a supply fails again after each retry', () => {
    const sim = start(standalone, { settleMs: 500 });
    sim.rail('core').force(820);
    sim.run(30_000);
    expect(sim.rail('core').starts).toBe(3);
    sim.restart();
    expect(listed(sim, 'events').find((event) => event.kind === 'alarm')).toMatchObject({
      name: 'core',
      millivolts: 820,
    });
  });

  it('rails fall during an ordered power-down', () => {
    const sim = start(standalone, { settleMs: 500, rails: { io: { decayMs: 400 } } });
    expect(sim.command('power off').done.ok).toBe(true);
    sim.run(3000);
    expect(events(sim, 'alarm', 'warning')).toEqual([]);
  });

  it('the firmware restarts while the board is on', () => {
    const sim = start(standalone, { settleMs: 500 });
    sim.flash.bytes.fill(0xff);
    sim.restart('power-on');
    expect(sim.command('power').done.state).toBe('on');
    expect(sim.rail('core').starts).toBe(1);
  });

  it('a later, bland fault record follows the one that matters', () => {
    const sim = start();
    sim.rail('aux').force(1400);
    sim.run(1);
    sim.triggerFault(0);
    sim.rail('aux').release();
    sim.run(16);
    sim.triggerFault(0);
    const [first, second] = journalRaws(sim);
    // Table 14: VMON3B is bit 6 of byte 5.
    expect([first, second].map((raw) => parseInt(raw.substr(10, 2), 16) & 0x40)).toEqual([0, 0x40]);
  });

  it.each(['junk', 'garbled', 'ones'])('a transfer fails but reports success, with %s', (fault) => {
    const sim = start(undefined, { logTransfers: true });
    let reads = 0;
    sim.bus().onTransfer = ({ readLength }) =>
      readLength && ++reads % 11 === 0 ? fault : undefined;
    for (let userByte = 0; userByte < 30; userByte++) {
      sim.triggerFault(userByte);
      sim.run(200);
    }
    sim.bus().onTransfer = undefined;
    sim.run(10_000);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
    expect(events(sim, 'alarm', 'warning', 'drift', 'gpio1')).toEqual([]);
    // I2C has no checksum, so junk that repeats the selected input and says DONE is a sample (Table 73).
    const [selected, wellFormed] = [{}, []];
    for (const { address, written, read, fault } of sim.transfers) {
      if (written[0] === 0x51 && written[1] === 0x00) selected[address] = written[2];
      if (!fault || written[0] !== 0x52 || written[1] !== 0x00 || read[0] !== selected[address])
        continue;
      if ((read[1] & 0b101) === 1) wellFormed.push(2 * ((read[2] << 5) | (read[1] >> 3)));
    }
    for (const { min, max, millivolts } of sim.command('status').rows) {
      if (min === max) continue;
      for (const peak of [min, max]) expect([millivolts, ...wellFormed]).toContain(peak);
    }
  });

  // Each HAL's own counter is wrapped in the conformance suite; this is the firmware's side.
  it.each([2 ** 31, 2 ** 32, 2 ** 31 * 1000, 0])(
    "the platform's tick counter wraps at %i",
    (us) => {
      const trace = (clockOriginUs) => {
        const sim = start(demo, { clockOriginUs, logTransfers: true });
        sim.command('vid core 0.95V');
        sim.run(500);
        return sim.transfers.map((transfer) => Math.round(transfer.startUs));
      };
      expect(trace(us - 250_000)).toEqual(trace(0));
    },
  );
});
