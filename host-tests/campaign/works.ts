/** The pieces of work that the power-cut tests interrupt. */
import type { Readings } from '../../hal/sim/index.js';
import type { Work } from './cuts.js';
import { designOf } from './draft.js';
import type { Rig } from './rig.js';

/** One rail, seldom read, so that nearly every operation belongs to the work. */
const boardWith = (memory: string) =>
  designOf(`
name: cuts
period: 200 ms
buses:
  main: { sda: 21, scl: 22 }
chips:
  u1: { address: 0x60, writeProtectPin: 4, memory: ${memory} }
rails:
  core:
    input: VMON1
    nominal: 1.01 V
    under: 5 %
    over: 5 %
    trim: { min: 0.94 V, max: 1.08 V }
    trips: { under: 7 %, over: 7 % }
`);

const design = boardWith('faults');
const flash = { pageCount: 8, pageBytes: 1024 };
/** Every page needs an erase before it can be used. */
const usedFlash = { ...flash, image: new Uint8Array(flash.pageCount * flash.pageBytes) };
/** A little over the time in which a chip writes a record. */
const RECORD_MS = 16;
/** The count at which a log is erased. */
const NEARLY_FULL = 12;

function record(rig: Rig, count: number, identical: boolean): void {
  const chip = rig.sim.chip('u1');
  for (let made = 0; made < count; made++) {
    chip.fpga.trigger(identical ? 0 : chip.records.length + 1);
    rig.run(RECORD_MS);
  }
}

/** One record after another while the firmware runs. A trigger that the chip misses comes again. */
function trigger(rig: Rig, left: number, identical: boolean): void {
  const taken = rig.sim.chip('u1').fpga.trigger(identical ? 0 : 0x80 + left);
  if (left === 1 && taken) return;
  // Once the power has gone, the records are those of `whileDown`.
  rig.sim.after(RECORD_MS, () => rig.downUs < 0 && trigger(rig, left - +taken, identical));
}

const printed = (what: string, more: number) => (rig: Rig) => {
  const goal = (rig.tally[what] ?? 0) + more;
  return () => rig.tally[what] >= goal;
};

/** `stored` records are in the journal, `fresh` come now, and `down` while the ESP32 is down. */
function logWork(stored: number, fresh: number, down: number, identical: boolean): Work {
  return {
    design,
    options: { flash },
    history: (rig) => record(rig, stored, identical),
    prepare: (rig) => void rig.terminal.ask('faults'),
    begin: (rig) => trigger(rig, fresh, identical),
    finished: printed('line record', fresh),
    whileDown(rig) {
      record(rig, down, identical);
      const kinds = new Set(rig.sim.chip('u1').records.map(({ raw }) => raw)).size;
      if (identical && kinds > 1) throw new Error('The records were meant to have the same bytes');
    },
  };
}

const harvest = (fresh: number, identical: boolean): Work => logWork(2, fresh, 2, identical);

/** With `refilled`, as many records come while the ESP32 is down as the erase took away. */
function erase(identical: boolean, refilled: boolean): Work {
  return {
    ...logWork(NEARLY_FULL - 1, 1, refilled ? NEARLY_FULL : 0, identical),
    finished: printed('event log', 1),
  };
}

/** A page has been begun, and the one after it erased to be the next spare. */
function turned(rig: Rig): () => boolean {
  const { erases } = rig.sim.flash;
  return () => rig.sim.flash.erases > erases;
}

/** Five records leave room in their page for one or two more. */
function recordPageTurn(identical: boolean): Work {
  return { ...logWork(5, 3, 1, identical), options: { flash: usedFlash }, finished: turned };
}

/** The page of events turns while the journal owes a setpoint, which the new page has to carry. */
function eventPageTurn(): Work {
  return {
    design,
    options: { flash: usedFlash },
    prepare(rig) {
      rig.terminal.ask('margin core +1% 60s');
      rig.run(200);
    },
    begin(rig) {
      const chip = rig.sim.chip('u1');
      // Each absence and each return is an event.
      for (let away = 0; away < 6; away++) {
        rig.sim.after(200 * away, () => (rig.trouble(chip, 'chip away'), chip.vanish()));
        rig.sim.after(200 * away + 60, () => chip.reappear());
      }
      rig.checks.push({ down: () => chip.reappear() });
    },
    finished: turned,
  };
}

/** With the error given, or else with `ok`. */
const answered = (error?: string) => (rig: Rig) => {
  let expected = false;
  rig.checks.push({ ended: ({ done }) => void (expected = !!done && done.error === error) });
  return () => expected;
};

/** Each move crosses 1024 mV, where both bytes of the setpoint change. */
function move(command: string, readings: Readings, earlier: string[]): Work {
  return {
    design,
    options: { flash, readings },
    prepare: (rig) => earlier.forEach((text) => rig.terminal.ask(text)),
    begin: (rig) => void rig.terminal.type(command),
    finished: answered(),
  };
}

function tagRewrite(): Work {
  return {
    design: boardWith('tags'),
    options: { flash: { pageCount: 8, pageBytes: 2048 }, eraseMs: 4 },
    history(rig) {
      for (const row of [0, 5, 15])
        rig.sim
          .chip('u1')
          .memory.row(row)
          .fill(0x11 + row);
    },
    begin: (rig) => void rig.terminal.type('tag u1 write 5 0123456789abcd'),
    finished: answered(),
  };
}

/** With no copy in flash a cut would lose the other rows, so the rewrite must not begin. */
function tagRewriteOnDeadFlash(): Work {
  return {
    ...tagRewrite(),
    prepare: (rig) => void (rig.taps.spoilFlash = () => 'silent'),
    whileDown: (rig) => void (rig.taps.spoilFlash = undefined),
    finished: answered('no-journal'),
    places: [false],
  };
}

const known = ['vid core 1014mV'];
const highFirst = { setpointHighFirst: true, loadUndoesSetpoint: true };

/** The work, and what a cut of the ESP32 alone and of the whole board may be excused for. */
export const CASES: [string, Work, string[]?, string[]?][] = [
  ['the harvest of one record', harvest(1, false)],
  ['the harvest of three records that are byte for byte the same', harvest(3, true)],
  ['the erase of a log', erase(false, false), [], ['marked duplicate']],
  [
    'the erase of a log that the same bytes fill again',
    erase(true, true),
    [],
    ['marked duplicate'],
  ],
  ['the turn of a page of records', recordPageTurn(true)],
  ['the turn of a page of events', eventPageTurn()],
  ['a VID move', move('vid core 1034mV', {}, known)],
  ['a margin', move('margin core +2%', highFirst, known)],
  ['the end of a margin', move('margin core off', {}, [...known, 'margin core +2%'])],
  [
    'the first move on a chip that takes the high byte first',
    move('vid core 1030mV', highFirst, []),
    ['swapped setpoint'],
  ],
  ['the rewrite of a tag', tagRewrite()],
  ['the rewrite of a tag on a dead flash', tagRewriteOnDeadFlash()],
];
