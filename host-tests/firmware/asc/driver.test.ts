import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import {
  CORE,
  chipRaws,
  demo,
  events,
  journalRaws,
  oneChip,
  reading,
  standalone,
  start,
} from '../rig.js';

const board = oneChip(CORE);
const sent = (sim, code) => sim.transfers.filter(({ written }) => written[0] === code);

describe('a chip that reads the data sheet the other way', () => {
  it('is measured although ACTIVE stays set', () => {
    const sim = start(board, { readings: { activeStaysSet: true } });
    expect(reading(sim, 'core')).toMatchObject({ state: 'ok', millivolts: 1000 });
  });

  it.each([3, 12, 19])(
    'is asked for its log, without a cancel, for the %i ms that it takes',
    (accessMs) => {
      const sim = start(board, {
        readings: { accessComesLater: true },
        accessMs,
        logTransfers: true,
        settleMs: 400,
      });
      sim.transfers.length = 0;
      sim.triggerFault(0x2a);
      expect(journalRaws(sim)).toEqual(chipRaws(sim));
      expect(chipRaws(sim)).toHaveLength(1);
      // READ_FAULT_ENABLE with its key 0xAC answers 0xF0 once the log is open (Table 82).
      const asks = sent(sim, 0x74);
      const granted = asks.findIndex(({ read }) => read[0] === 0xf0);
      expect(asks.slice(granted - 3, granted).map(({ written }) => written[1])).toEqual([
        0xac, 0xac, 0xac,
      ]);
      expect([sim.chip('u1').armed, events(sim, 'chip')]).toEqual([true, []]);
      expect(sim.command('volatile u1').done.raw).toBe(chipRaws(sim)[0]);
    },
  );

  it.each([0xff, 0x00])(
    'has its EEPROM read in programming mode when user mode gives %i',
    (hiddenEepromByte) => {
      const signature = [1, 2, 3, 4, 5, 6, 7, 8];
      const sim = start(board, {
        readings: { eepromNeedsProgramming: true },
        hiddenEepromByte,
        chips: { u1: { signature } },
      });
      expect(sim.command('info').rows[0]).toMatchObject({ protection: 'gpio1', memory: 'faults' });
      expect(sim.command('config u1').rows[0].signature).toBe('0102030405060708');
      expect(sim.command('vid core 0.95V').done.ok).toBe(true);
      expect(sim.chip('u1').programming).toBe(false);
    },
  );

  it('keeps its tags although the count is in the first status byte', () => {
    const sim = start(standalone, { readings: { countInFirstByte: true } });
    expect(sim.command('tag u2 write 3 0123456789abcd').done.ok).toBe(true);
    expect(sim.command('tag u2').rows[3].raw).toBe('0123456789abcd');
  });
});

describe('a driver that puts a STOP before each read', () => {
  const options = { stopsBeforeRead: true, breaches: 'collect' };

  it('is replaced by software I2C, and that is said once', () => {
    const sim = start(demo, { ...options, settleMs: 600 });
    expect(events(sim, 'bus')).toMatchObject([{ name: 'main', state: 'software' }]);
    expect(sim.command('status').rows.filter((row) => row.state !== 'ok')).toEqual([]);
  });

  it('is not suspected because a chip is late', () => {
    const sim = start(board, { chips: { u1: { absent: true } } });
    sim.chip('u1').reappear();
    sim.run(1000);
    expect([events(sim, 'bus'), reading(sim, 'core').state]).toEqual([[], 'ok']);
  });
});

describe('a bus with a grant pin', () => {
  const shared = compileBoard(`
buses: { main: { sda: 21, scl: 22, grant: { pin: 35 } } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
${CORE}`);

  it('is neither used nor cleared while the FPGA has it at the start', () => {
    const sim = start(shared, {
      logTransfers: true,
      before: (each) => each.bus().fpga.take(Infinity),
      settleMs: 1000,
    });
    expect([sim.transfers.filter((each) => !each.foreign), sim.bus().fpga.destroyed]).toEqual([
      [],
      0,
    ]);
    expect(reading(sim, 'core')).toMatchObject({ state: 'unknown', reason: 'bus-taken' });
    sim.bus().fpga.release();
    sim.run(1000);
    expect(reading(sim, 'core').state).toBe('ok');
  });

  it('carries moves, records and tags through an FPGA that takes it a fifth of the time', () => {
    const sim = start(shared);
    (function take() {
      sim.bus().fpga.take(0.7, { leadUs: 1000 });
      sim.after(8.3, take);
    })();
    for (const millivolts of [940, 1060, 1000]) {
      expect(sim.command(`vid core ${millivolts}mV`).done).toMatchObject({ ok: true, millivolts });
      for (let fault = 0; fault < 5; fault++) {
        sim.triggerFault(fault);
        sim.run(130);
      }
    }
    expect(sim.command('doctor').rows.filter((row) => row.result === 'fail')).toEqual([]);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
    expect([sim.bus().fpga.destroyed, events(sim, 'chip', 'task', 'alarm')]).toEqual([0, []]);
  });
});
