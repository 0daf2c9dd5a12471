// Faults that the campaign found, each cut down to its cause.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { CORE, chipRaws, events, exampleText, listed, oneChip, start } from '../firmware/rig.js';

// Table 18.
const READ_STATUS = 0x03;
const WRITE_CFG_REG = 0x31;
const LOAD_CFG_REG = 0x35;
const ERASE_FAULT_EEPROM = 0x71;
const READ_FAULT_ENABLE = 0x74;
const READS_OF_ROWS = [0x75, 0x76];
// Table 22.
const TRIM1_P0 = 0x0c;

describe('an answer of ok is true', () => {
  it.each([
    ['vid core 1010mV', 'passes through the target', 1024],
    ['vid core 1010mV', 'rests within its tolerance', 1006],
    ['margin core +1%', 'passes through the target', 1024],
  ])('for "%s", when a second master sets a rail that then %s', (command, _, foreign) => {
    const sim = start(oneChip(CORE, 'setpointOrder: low-first'));
    sim.type(`${command}\n`);
    expect(sim.runUntil(() => sim.setpointMillivolts('core') === 1010, 500)).toBe(true);
    sim.run(3);
    const { master } = sim.chip('u1').registers;
    const count = foreign / 2;
    const high = (master[TRIM1_P0 + 1] & 0xf0) | (count >> 8);
    sim.secondMaster('u1', [WRITE_CFG_REG, TRIM1_P0, count & 0xff, high]);
    sim.secondMaster('u1', [LOAD_CFG_REG]);
    expect(sim.setpointMillivolts('core')).toBe(foreign);

    const answer = () => sim.lines.find((line) => line.type === 'done');
    expect(sim.runUntil(() => !!answer(), 15_000)).toBe(true);
    expect(answer().ok).toBe(sim.setpointMillivolts('core') === 1010);
  });

  it('for "power on", when an enable has gone off on a chip that is away', () => {
    const sim = start(
      oneChip(`
rails: { core: { input: VMON1, nominal: 1 V, under: 5 % } }
outputs: { en: { output: HVOUT4 } }
sequence: { steps: [{ output: en, rails: core }] }`),
    );
    sim.chip('u1').vanish();
    sim.chip('u1').reset();
    sim.run(400);
    expect(sim.outputIsOn('en')).toBe(false);
    expect(sim.command('power on').done).toMatchObject({ ok: false, error: 'no-answer' });
  });

  it('for "power off", when safe state has switched an active-low enable on again', () => {
    const sim = start(
      oneChip(`
rails: { core: { input: VMON1, nominal: 1 V, under: 5 % } }
outputs: { en: { output: HVOUT4, activeLow: true } }
sequence: { steps: [{ output: en, rails: core }] }`),
    );
    expect(sim.command('power off').done.ok).toBe(true);
    sim.chip('u1').enterSafeState();
    sim.run(400);
    expect(sim.outputIsOn('en')).toBe(true);
    expect(sim.command('power off').done).toMatchObject({ ok: false, error: 'safe-state' });
  });
});

it.each([3, 6, 7, 15])(
  'a count of %i in the first status byte is not taken for the mode',
  (count) => {
    const sim = start(oneChip(CORE), {
      readings: { countInHighBits: true, countInFirstByte: true, eepromNeedsProgramming: true },
      before(sim) {
        for (let row = 0; row < count; row++)
          sim.chip('u1').memory.preload([row, 0x80, 0, 0, 0x15, 0x55, 0x05]);
        // As after a restart: the flag of the chip's own reset has been read.
        sim.chip('u1').refreshed = false;
      },
    });
    expect(listed(sim, 'faults').map((row) => row.raw)).toEqual(chipRaws(sim));
    expect([sim.command('vid core 1010mV').done.ok, sim.chip('u1').programming]).toEqual([
      true,
      false,
    ]);
  },
);

describe('a log whose erase never began is not stored twice', () => {
  /** Twelve records, which is when a log is erased. `hook` also learns whether that was tried. */
  function erasing(hook) {
    let tries = 0;
    const sim = start(oneChip(CORE), {
      busTimeoutMs: 100,
      settleMs: 5000,
      before(sim) {
        for (let row = 0; row < 12; row++) {
          sim.chip('u1').memory.preload([0, 0x80, 0, 0, 0x15, 0x55, 0x05]);
        }
        sim.bus().onTransfer = ({ bytes }) => {
          const erase = bytes[0] === ERASE_FAULT_EEPROM && ++tries === 1;
          return tries === 1 ? hook(sim, bytes, erase) : undefined;
        };
      },
    });
    expect([tries, sim.chip('u1').erases]).toEqual([2, 1]);
    expect(listed(sim, 'faults').map((row) => row.raw)).toEqual(chipRaws(sim));
  }

  it('when the instruction is lost and time-outs use up the wait for a blank log', () => {
    let stalls = 6;
    erasing((sim, bytes, erase) => {
      if (READS_OF_ROWS.includes(bytes[0]) && stalls-- > 0) sim.spend(100_000);
      return erase ? 'timeout' : undefined;
    });
  });

  it('when the manager restarts, and the log then answers with junk for a time', () => {
    let firstUs;
    erasing((sim, bytes, erase) => {
      if (erase) sim.restart();
      if (bytes[0] !== READ_FAULT_ENABLE || !bytes[1]) return undefined;
      firstUs ??= sim.nowUs;
      return sim.nowUs < firstUs + 40_000 ? 'ones' : undefined;
    });
  });
});

it('a burst of fault records delays the settings, and costs no current its reading', () => {
  const board = oneChip(
    'currents: { load: { input: HIMON, shunt: 5 mOhm, nominal: 1.6 A, over: 3.2 A } }',
    'writeProtectPin: 4, settings: { HIMON: { gainA: 25 } }',
  );
  // One of these phases ends a record between an ignored write and the look at the busy bit.
  for (let phaseMs = 0; phaseMs < 6; phaseMs += 0.25) {
    const sim = start(board, {
      preprogrammed: false,
      settleMs: 400,
      before(sim) {
        for (let record = 0; record < 8; record++) {
          sim.after(phaseMs + 15.01 * record, () => sim.triggerFault());
        }
      },
    });
    const told = events(sim, 'settings', 'unreadable').map((event) => event.state);
    expect(told, `from ${phaseMs} ms`).toEqual(['written']);
  }
});

it('a page erase holds up the polls of a busy bus for no longer than it takes', () => {
  const sim = start(compileBoard(exampleText('demo').replace(/^period: .*/m, 'period: 0 ms')), {
    // Every page needs an erase before it can be used.
    flash: { image: new Uint8Array(16 * 4096), eraseMs: 45 },
    logTransfers: true,
    settleMs: 600,
  });
  sim.chip('u2').fpga.trigger(0);
  const { erases } = sim.flash;
  const fromUs = sim.nowUs;
  sim.run(600);
  const polls = sim.transfers.filter(
    (at) => at.written[0] === READ_STATUS && at.address === 0x60 && at.startUs > fromUs - 50_000,
  );
  const gapsMs = polls.slice(1).map((poll, at) => (poll.startUs - polls[at].startUs) / 1000);
  expect(sim.flash.erases).toBe(erases + 1);
  // A chip is polled every 50 ms.
  expect(Math.max(...gapsMs)).toBeLessThan(50 + 45 + 5);
});

it('a restart does not drop a pin under a domain that has just started on top of it', () => {
  const board = oneChip(`
rails:
  stby: { input: VMON1, nominal: 1 V, under: 5 % }
  core: { input: VMON2, nominal: 1 V, under: 5 % }
outputs: { stby_en: { output: HVOUT1 }, reset_n: { pin: 17 }, core_en: { output: HVOUT2 } }
domains:
  standby: { steps: [{ output: stby_en, rails: stby }, { output: reset_n }] }
  main: { needs: standby, steps: [{ output: core_en, rails: core }] }`);
  const sim = start(board, { pulls: { 17: 'hold' }, settleMs: 0 });
  const unsupported = [];
  sim.onSwitch(
    () => sim.outputIsOn('core_en') && !sim.outputIsOn('reset_n') && unsupported.push(sim.nowUs),
  );
  expect(sim.runUntil(() => sim.outputIsOn('core_en'), 500)).toBe(true);
  sim.run(10);
  sim.restart();
  sim.run(500);
  expect([unsupported, sim.command('power').done.state]).toEqual([[], 'on']);
});

it.each([
  ['"config" reads the status', (sim) => sim.type('config u1\n'), () => {}],
  ['another master reads the status', () => {}, (sim) => sim.secondMaster('u1', [READ_STATUS], 2)],
])(
  'a chip reset is not taken for a foreign write when %s, and an input is polled',
  (_, before, after) => {
    const board = oneChip(`
rails: { core: { input: VMON1, nominal: 1 V, under: 5 % } }
inputs: { good: { input: GPIO4 } }
outputs: { en: { output: HVOUT1 } }
sequence: { steps: [{ output: en, rails: core }] }`);
    for (let phaseMs = 0; phaseMs < 50; phaseMs += 1.7) {
      const sim = start(board, { readings: { eepromNeedsProgramming: true }, settleMs: 200 });
      before(sim);
      sim.after(phaseMs, () => sim.chip('u1').reset());
      sim.after(phaseMs + 0.1, () => after(sim));
      sim.run(200);
      const told = events(sim, 'chip').length > 0;
      expect([told, sim.rail('core').starts], `at ${phaseMs} ms`).toEqual([true, 1]);
    }
  },
);

it('one try that meets a burst of time-outs does not leave a chip alone for seconds', () => {
  const sim = start(oneChip('rails: { core: { input: VMON1, nominal: 1 V } }'), {
    busTimeoutMs: 100,
  });
  const state = () => sim.command('status core').rows[0].state;
  // The first time-outs take the chip out of service. Its bring-up then meets six, ever closer.
  let count = 0;
  const timedOut = [1, 2, 3, 5, 7, 9, 11, 12, 13];
  sim.bus('main').onTransfer = () => (timedOut.includes(++count) ? 'timeout' : undefined);
  sim.run(2700);
  expect(state()).toBe('ok');
});

it('a fall-back that a restart cuts off before its load still makes its trip window live', () => {
  // While the later chips are brought up, the fault is confirmed, and so goes ahead of the settings.
  const chips = [1, 2, 3, 4].map((n) => `u${n}: { bus: main, address: ${0x5f + n} }`);
  const board = compileBoard(`
name: four
buses: { main: { sda: 21, scl: 22 } }
chips: { ${chips.join(', ').replace('bus:', 'writeProtectPin: 4, setpointOrder: low-first, bus:')} }
rails:
  core:
    { chip: u1, input: VMON1, nominal: 1 V, under: 10 %, over: 10 %, trips: { under: 11 % },
      trim: { min: 0.9 V, max: 1.1 V } }
  aux: { chip: u1, input: VMON5, nominal: 2 V, over: 5 %, onFault: { action: vid, rail: core, voltage: 0.95 V } }`);
  const sim = start(board);
  const { master, live } = sim.chip('u1').registers;
  const LOAD_CFG_REG = 0x35;
  sim.bus().onTransfer = ({ bytes }) => void (bytes[0] === LOAD_CFG_REG && sim.halt());
  sim.rail('aux').force(3000);
  sim.run(100);
  expect(Array.from(live)).not.toEqual(Array.from(master));
  sim.bus().onTransfer = undefined;
  sim.restart();
  sim.run(1000);
  expect(Array.from(live)).toEqual(Array.from(master));
});

it.each([1, 2, 3])('a chip reset at read %i of its EEPROM leaves a tag chip one', (nth) => {
  // Tables 18 and 22.
  const [ENABLE_PROG, READ_CFG_EEPROM, WRITEPROTECT_USERTAG] = [0x04, 0x25, 0x66];
  const sent = [];
  let reads = 0;
  const sim = start(oneChip(CORE), {
    memory: 'tags',
    readings: { eepromNeedsProgramming: true },
    hiddenEepromByte: 0,
    before(each) {
      each.bus().onTransfer = ({ bytes }) => {
        sent.push(bytes[0]);
        const isMode = bytes[0] === READ_CFG_EEPROM && bytes[1] === WRITEPROTECT_USERTAG;
        if (isMode && sent.includes(ENABLE_PROG) && ++reads === nth) each.chip('u1').reset();
      };
    },
  });
  expect([reads > nth, sent.includes(READ_FAULT_ENABLE)]).toEqual([true, false]);
  expect(sim.command('tag u1').done.ok).toBe(true);
});
