import { describe, expect, it } from 'vitest';
import { allReadings } from '../../../hal/sim/index.js';
import { compileBoard } from '../../../tools/board/compile.js';
import {
  CORE,
  chipRaws,
  demo,
  eightChips,
  events,
  journalRaws,
  listed,
  longestWindowUs,
  oneChip,
  start,
} from '../rig.js';

const board = oneChip(CORE);
const LOG_READINGS = allReadings(['countInHighBits', 'countIsLastRow', 'rearmReadsZero']);

function trigger(sim, userBytes, gapMs = 130) {
  for (const userByte of userBytes) {
    sim.triggerFault(userByte);
    sim.run(gapMs);
  }
}

describe('harvesting', () => {
  it.each(LOG_READINGS)('gives forty records for forty faults, over restarts (%#)', (readings) => {
    const sim = start(demo, { readings });
    for (let fault = 0; fault < 40; fault++) {
      trigger(sim, [fault < 26 ? 7 : fault]);
      if (fault % 9 === 4) {
        sim.restart();
        sim.run(100);
      }
    }
    sim.restart();
    for (const chip of sim.chips) {
      expect(chip.records).toHaveLength(40);
      expect(journalRaws(sim, chip.name)).toEqual(chipRaws(sim, chip.name));
      expect(chip.erases).toBeLessThanOrEqual(4);
    }
    const seqs = listed(sim, 'faults').map((record) => record.seq);
    expect(seqs).toEqual([...new Set(seqs)].sort((a, b) => a - b));
  });

  it.each(LOG_READINGS)('finds a lone first record within ten seconds (%#)', (readings) => {
    const sim = start(board, { readings, settleMs: 1020 });
    sim.triggerFault(0x2a);
    sim.run(10_000);
    expect(sim.lines.filter((line) => line.type === 'record')).toEqual([
      {
        type: 'record',
        seq: 2,
        boot: 1,
        uptimeMs: expect.any(Number),
        chip: 'u1',
        raw: chipRaws(sim)[0],
      },
    ]);
  });

  it('reads only the new row, and re-arms in the same step', () => {
    const sim = start(board, { logTransfers: true });
    trigger(sim, [1, 2]);
    const from = sim.transfers.length;
    trigger(sim, [3]);
    const log = sim.transfers.slice(from).filter(({ written }) => written[0] >= 0x71);
    // Figures 68 and 70: the key is 0xAC, and the row is in the high four bits.
    expect(log.slice(-5, -1).map(({ written, read }) => [written, read.length])).toEqual([
      [[0x74, 0xac], 1],
      [[0x75, 0x20], 14],
      [[0x75, 0x20], 7],
      [[0x74, 0x00], 1],
    ]);
  });

  it('keeps up with eight chips that record back to back', () => {
    const sim = start(eightChips, { settleMs: 500 });
    trigger(sim, [...Array(40).keys()], 16);
    sim.run(2000);
    for (const chip of sim.chips) {
      expect(chip.records.length).toBeGreaterThanOrEqual(16);
      expect(journalRaws(sim, chip.name)).toEqual(chipRaws(sim, chip.name));
    }
  });

  it.each(LOG_READINGS)('takes a log that filled while the ESP32 was down (%#)', (readings) => {
    const sim = start(board, { readings });
    trigger(sim, [5, 5, 5]);
    sim.halt();
    trigger(sim, Array(15).fill(5), 20);
    sim.restart();
    expect(journalRaws(sim)).toHaveLength(16);
    expect(sim.chip('u1').memory.used).toBe(0);
  });

  it('starts over on a log that someone else erased and refilled', () => {
    const sim = start(board);
    trigger(sim, [1, 2]);
    sim.halt();
    sim.secondMaster('u1', [0x04, 0x3d, 0xe5]);
    sim.secondMaster('u1', [0x74, 0xac], 1);
    sim.secondMaster('u1', [0x71]);
    sim.run(50);
    sim.secondMaster('u1', [0x74, 0x00], 1);
    trigger(sim, [3, 2, 4]);
    sim.restart();
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
    expect(events(sim, 'log')).toMatchObject([{ state: 'replaced' }]);
  });

  it('never erases what the flash did not take, and stores it when the flash is back', () => {
    const sim = start(board);
    sim.flash.onOperation = ({ kind }) => (kind === 'write' ? 'silent' : undefined);
    trigger(sim, [...Array(14).keys()]);
    sim.run(3000);
    expect([sim.chip('u1').erases, sim.chip('u1').armed]).toEqual([0, true]);
    expect(events(sim, 'log')[0]).toMatchObject({ state: 'not-stored', stored: false });
    sim.flash.onOperation = undefined;
    sim.run(40_000);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });

  it('re-arms, says so and stores nothing twice when the chip will not erase', () => {
    const sim = start(board);
    sim.chip('u1').memory.eraseFails = true;
    trigger(sim, Array(12).fill(1));
    sim.run(25_000);
    expect(events(sim, 'log')[0].state).toBe('not-erased');
    expect(journalRaws(sim)).toHaveLength(12);
    expect(sim.chip('u1').armed).toBe(true);
  });

  it('keeps a row that the chip wrote only in part, and marks it', () => {
    const sim = start(board, { before: (sim) => sim.chip('u1').memory.rows.set([0x2a, 0x80]) });
    expect(listed(sim, 'faults')).toMatchObject([{ raw: '2a800000000000', damaged: true }]);
  });

  it('re-arms a log that another master left open', () => {
    const sim = start(board);
    sim.secondMaster('u1', [0x74, 0xac], 1);
    sim.run(10_000);
    expect(sim.chip('u1').armed).toBe(true);
  });

  it('keeps recording off for no longer than a step when it starts during a record', () => {
    const sim = start(board, {
      before(sim) {
        sim.secondMaster('u1', [0x04, 0x3d, 0xe5]);
        sim.triggerFault(1);
      },
    });
    // For its first 15 ms the chip is writing that record, and could take no other.
    const windows = sim.chip('u1').recordingOff.map((it) => it.toUs - Math.max(it.fromUs, 15_000));
    expect(Math.max(...windows)).toBeLessThan(3500);
    expect(journalRaws(sim)).toEqual(chipRaws(sim));
  });

  it('re-arms in the same step when a move finds the chip reset while its log is open', () => {
    const sim = start(board);
    const bus = sim.bus('main');
    bus.onTransfer = ({ bytes }) => {
      // READ_FAULT_ENABLE with its key (Figure 68).
      if (bytes[0] !== 0x74 || bytes[1] !== 0xac) return;
      bus.onTransfer = undefined;
      sim.chip('u1').reset();
      sim.spend(5000);
    };
    expect(sim.command('vid core 1.02V').done).toMatchObject({ ok: false, error: 'reset' });
    sim.run(500);
    expect(longestWindowUs(sim.chip('u1'))).toBeLessThan(2000);
  });

  it('shows the volatile record', () => {
    const sim = start(board);
    sim.chip('u1').fpga.logMode = 'volatile';
    trigger(sim, [0x5a]);
    expect(sim.command('volatile u1').done.raw).toMatch(/^5a.{11}[5d]$/);
    expect(sim.chip('u1').armed).toBe(true);
  });

  it('a postponed `config` does not leave programming mode in an erase', () => {
    const [ENABLE_PROG, ENABLE_USER, ERASE_FAULT_EEPROM] = [0x04, 0x05, 0x71];
    const shared = compileBoard(`
name: test
buses: { main: { sda: 21, scl: 22, speed: 400 kHz, grant: { pin: 35 } } }
chips: { u1: { address: 0x60 } }
rails: { core: { input: VMON1, nominal: 1.0 V } }`);
    const sim = start(shared, {
      logTransfers: true,
      settleMs: 600,
      readings: { eepromNeedsProgramming: true },
    });
    const chip = sim.chip('u1');
    // An erase that failed once is tried again 100 ms later, which falls in the FPGA's turn.
    chip.memory.eraseFails = true;
    for (let row = 1; row < 12; row++) {
      sim.triggerFault(row);
      sim.run(150);
    }
    sim.triggerFault(0);
    sim.runUntil(() => sim.lines.some(({ state }) => state === 'not-erased'), 2000);
    chip.memory.eraseFails = false;
    sim.run(50);
    sim.bus().onTransfer = ({ bytes }) => {
      if (bytes[0] !== ENABLE_PROG) return;
      sim.bus().onTransfer = undefined;
      sim.after(0.02, () => sim.bus().fpga.take(120));
    };
    sim.type('config u1\n');
    sim.run(900);
    const erase = sim.transfers.findLast(({ written }) => written[0] === ERASE_FAULT_EEPROM);
    const leave = sim.transfers.find(
      ({ written, startUs }) => written[0] === ENABLE_USER && startUs > erase.startUs,
    );
    expect((leave.startUs - erase.startUs) / 1000).toBeGreaterThan(chip.eraseMs);
  });
});
