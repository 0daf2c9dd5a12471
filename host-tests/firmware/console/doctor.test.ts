import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../../hal/sim/index.js';
import { startFirmware } from '../../../tools/index.js';
import { compileBoard } from '../../../tools/board/compile.js';
import { CORE, demo, eightChips, oneChip, standalone, start } from '../rig.js';

const checks = (sim, check) => sim.command('doctor').rows.filter((row) => row.check === check);

describe('doctor', () => {
  describe.each([false, true])(
    'with the count in the first status byte: %s',
    (countInFirstByte) => {
      it.each([
        [{}, 'pass', /programmed/],
        [{ configDone: false }, 'fail', /CFGARRAY_DONE/],
        [{ dualBootCrcError: true }, 'fail', /DUALBOOT_CRC_ERROR/],
      ])('tells how the chip was loaded: %j', (chip, result, message) => {
        const sim = start(oneChip(CORE), { ...chip, readings: { countInFirstByte } });
        expect(checks(sim, 'configuration')).toMatchObject([
          { result, message: expect.stringMatching(message) },
        ]);
        expect(checks(sim, 'status-order')[0].message).toContain(
          countInFirstByte ? 'first' : 'second',
        );
        expect(sim.chip('u1').programming).toBe(false);
      });
    },
  );

  it('warns of HI_T only where HIMON is measured', () => {
    const himon = 'currents: { input: { input: HIMON, shunt: 5 mOhm, over: 6 A } }';
    expect(checks(start(oneChip(himon), { himonFromFpga: true }), 'himon')).toMatchObject([
      { result: 'warn' },
    ]);
    expect(checks(start(oneChip(himon)), 'himon')).toEqual([]);
    expect(checks(start(oneChip(CORE), { himonFromFpga: true }), 'himon')).toEqual([]);
  });

  it('fails an output that is a charge pump, unless the board file asks for one', () => {
    // HVOUT2_Config1 with OD clear (Tables 51 and 58).
    const options = { chips: { u1: { eeprom: { 0x56: 0x00 } } } };
    const output = `${CORE}outputs: { en: { output: HVOUT2, route: true } }`;
    expect(checks(start(oneChip(output), options), 'charge-pump')).toMatchObject([
      { result: 'fail', message: expect.stringContaining('HVOUT2') },
    ]);
    const asked = oneChip(output, 'settings: { HVOUT2: { drive: charge-pump } }');
    expect(checks(start(asked, options), 'charge-pump')).toEqual([]);
  });

  it('warns of an output that pulses, unless the board file says that it does', () => {
    // HVOUT2_Config1 with SW and OD set (Tables 51, 56 and 58).
    const options = { chips: { u1: { eeprom: { 0x56: 0xa0 } } } };
    const output = `${CORE}outputs: { en: { output: HVOUT2, route: true } }`;
    expect(checks(start(oneChip(output), options), 'switched')).toMatchObject([
      { result: 'warn', message: expect.stringContaining('HVOUT2') },
    ]);
    const asked = oneChip(output, 'settings: { HVOUT2: { switched: true } }');
    expect(checks(start(asked, options), 'switched')).toEqual([]);
    expect(checks(start(oneChip(CORE), options), 'switched')).toEqual([]);
  });

  it.each([
    ['never', 0, 1, 'pass'],
    ['in each long read, early', 2, 1, 'fail'],
    ['in each long read, at the last but one', 23, 1, 'fail'],
    ['in one long read of ten', 12, 10, 'fail'],
  ])('tests a long read on a controller that skips a byte %s', (_, place, every, result) => {
    const sim = createSimulation(oneChip(CORE));
    let [reads, skipping] = [0, false];
    const openBus = (hal) => (config) => {
      const bus = hal.openBus(config);
      const writeRead = (address, bytes, into) => {
        const status = bus.writeRead(address, bytes, into);
        const skips =
          skipping && into.length > place + 1 && into.length > 8 && ++reads % every === 0;
        // The FIFO is empty by the last byte, and gives whatever it held before.
        if (skips) into.copyWithin(place, place + 1).fill(0x5a, -1);
        return status;
      };
      return { ...bus, writeRead };
    };
    sim.boot((hal) => startFirmware({ ...hal, openBus: openBus(hal) }, sim.board));
    sim.run(500);
    skipping = place > 0;
    expect(checks(sim, 'long-read')).toMatchObject([{ name: 'main', result }]);
  });

  it.each([
    [0, 'pass'],
    [150, 'pass'],
    [400, 'warn'],
  ])('measures an overhead of %i us', (overheadUs, result) => {
    const [row] = checks(start(demo, { overheadUs }), 'overhead');
    expect(row).toMatchObject({ name: 'main', result });
    expect(Math.abs(parseInt(row.message) - overheadUs)).toBeLessThanOrEqual(1);
  });

  it('warns once a step has taken longer than the reaction times assume', () => {
    const sim = start(standalone);
    expect(checks(sim, 'steps')).toMatchObject([{ result: 'pass' }]);
    sim.flash.onOperation = () => sim.spend(standalone.tables.assumed.stepUs);
    sim.command('time 1790000000000');
    expect(checks(sim, 'steps')).toMatchObject([
      { result: 'warn', message: expect.stringMatching(/of journal.*do not hold/) },
    ]);
  });

  it('takes neither a page erase nor a bus time-out for a slow step', () => {
    const flash = { eraseMs: 400, image: new Uint8Array(65_536).fill(0x55) };
    const sim = start(standalone, { flash, busTimeoutMs: 100 });
    sim.run(8000);
    sim.bus().failNext('timeout');
    sim.run(500);
    expect([sim.flash.erases > 0, sim.bus().recoveries]).toEqual([true, 2]);
    expect(checks(sim, 'steps')).toMatchObject([{ result: 'pass' }]);
  });

  describe.each([
    ['one rail', oneChip(CORE)],
    ['two chips', demo],
    ['eight chips', eightChips],
  ])('on a board of %s', (_, board) => {
    it('passes a bus that is ours alone', () => {
      expect(checks(start(board, { settleMs: 400 }), 'multiplexer')).toMatchObject([
        { result: 'pass' },
      ]);
    });

    it.each([0, 3, 7])(
      'fails a bus on which another master moves the multiplexer, %i ms on',
      (ms) => {
        const sim = start(board, { settleMs: 400 });
        // Each move lands. On a busy bus the driver would destroy most of a poller's transfers.
        const move = () => (sim.moveMultiplexer('u1', 0x86), sim.after(10, move));
        sim.after(ms, move);
        expect(checks(sim, 'multiplexer')).toMatchObject([
          { result: 'fail', message: expect.stringContaining('u1') },
        ]);
      },
    );
  });

  it('only warns of that where the other master takes the grant pin', () => {
    const sim = start(
      compileBoard(
        `buses: { main: { sda: 21, scl: 22, grant: { pin: 35 } } }\nchips: { u1: { address: 0x60 } }\n${CORE}`,
      ),
    );
    (function poll() {
      sim.bus().fpga.take(2, { leadUs: 500, onTransfer: () => sim.moveMultiplexer('u1', 0x86) });
      sim.after(7, poll);
    })();
    expect(checks(sim, 'multiplexer')).toMatchObject([{ result: 'warn' }]);
  });
});
