// What the journal says of a chip's log, and how often that log is erased.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../journal/bench.js';
import { ChipBench } from '../../journal/chip-bench.js';
import { CORE, chipRaws, listed, oneChip, start } from '../rig.js';

const board = oneChip(CORE);
const fixture = (name) => readFileSync(new URL(`../../fixtures/${name}`, import.meta.url));
const expanded = (records) => records.flatMap(({ raw, count = 1 }) => Array(count).fill(raw));
const logEvents = (lines) =>
  lines
    .filter(({ kind }) => kind === 'log')
    .map(({ state, reason }) => [state, reason].join(' ').trim());

function trigger(sim, userBytes, gapMs = 20) {
  for (const userByte of userBytes) {
    sim.triggerFault(userByte);
    sim.run(gapMs);
  }
}

/** The firmware comes back to a log that took so many faults without it. */
function afterAbsence(faults) {
  const sim = start(board);
  sim.halt();
  trigger(sim, [...Array(faults).keys()]);
  sim.restart();
  return sim;
}

describe('a log that filled while the ESP32 was down', () => {
  it.each([
    [15, ['erased']],
    [25, ['full', 'erased']],
  ])('is said to be full only if it is: %i faults', (faults, said) => {
    expect(logEvents(listed(afterAbsence(faults), 'events'))).toEqual(said);
  });

  it('is said to be full whichever write the power fails at', () => {
    let writes = Infinity;
    for (let cutAt = 1; cutAt <= writes; cutAt++) {
      const sim = afterAbsence(17);
      writes = 0;
      sim.flash.onOperation = ({ kind }) => {
        if (kind === 'write' && ++writes === cutAt) sim.cutPower({ operation: 1 });
      };
      sim.run(500);
      expect(logEvents(listed(sim, 'events'))).toContain('full');
    }
    expect(writes).toBeGreaterThan(16);
  });

  it('has its records marked as found at the start, and no later one', () => {
    const sim = afterAbsence(13);
    sim.run(500);
    trigger(sim, [1, 2], 130);
    expect(listed(sim, 'faults').map(({ foundAtStart }) => foundAtStart)).toEqual([
      ...Array(13).fill(true),
      undefined,
      undefined,
    ]);
  });

  it('keeps that mark on records that the flash takes only later', () => {
    const sim = afterAbsence(1);
    sim.flash.onOperation = ({ kind }) => (kind === 'write' ? 'silent' : undefined);
    sim.run(500);
    trigger(sim, [9], 1500);
    sim.flash.onOperation = undefined;
    sim.run(10_000);
    expect(listed(sim, 'faults').map(({ foundAtStart }) => foundAtStart)).toEqual([
      true,
      undefined,
    ]);
  });
});

describe('the ration of erases', () => {
  const FLAP = { forMs: 50, everyMs: 200 };

  /** A bench whose ration is used up, with a full log. */
  function exhausted() {
    const bench = new ChipBench(board);
    bench.dips(400, FLAP);
    bench.run(10 * SECOND);
    return { bench, chip: bench.sim.chip('u1') };
  }

  it('keeps each of the first 288 records of a burst, folds the rest, and says that the log stays full', () => {
    const sim = start(
      oneChip('rails: { aux: { input: VMON5, nominal: 1.8 V, tolerance: ±5 % } }'),
      { autoTrigger: true },
    );
    for (let dip = 0; dip < 400; dip++) {
      sim.rail('aux').force(1500);
      sim.run(50);
      sim.rail('aux').release();
      sim.run(100);
    }
    const records = listed(sim, 'faults');
    expect([sim.chip('u1').erases, sim.chip('u1').records.length]).toEqual([24, 304]);
    expect(expanded(records)).toEqual(chipRaws(sim));
    expect(records.findIndex(({ count }) => count)).toBeGreaterThanOrEqual(288);
    expect(records.length).toBeLessThanOrEqual(290);
    expect(logEvents(listed(sim, 'events'))).toContain('full ration');

    sim.rail('aux').force(1500);
    sim.run(1000);
    expect(listed(sim, 'events').findLast(({ kind }) => kind === 'alarm')).not.toHaveProperty(
      'count',
    );
  });

  it('then allows one erase an hour', () => {
    const { bench, chip } = exhausted();
    bench.dips((2 * HOUR) / (20 * SECOND), { everyMs: 20 * SECOND });
    expect(chip.erases).toBe(24 + 2);
  });

  it('is not refilled by restarts, and short lives repay at least half their time', () => {
    const { bench, chip } = exhausted();
    function lives(count) {
      for (let life = 0; life < count; life++) {
        bench.boot();
        bench.run(3 * MINUTE);
      }
    }
    lives(18);
    expect(chip.erases).toBe(24);
    lives(22);
    expect(chip.erases).toBe(25);
  });

  it('counts erases that fail', () => {
    const bench = new ChipBench(board);
    bench.sim.chip('u1').memory.eraseFails = true;
    bench.dips(12, FLAP);
    bench.run(30 * MINUTE);
    expect(bench.sim.chip('u1').erases).toBe(24);
  });
});

describe('a journal whose rations are used up, as this release stored it', () => {
  const image = gunzipSync(fixture('rationed-v3.bin.gz'));
  const expected = JSON.parse(fixture('rationed-v3.json'));
  const open = () =>
    start(board, {
      flash: { image },
      before: (sim) =>
        expected.chipRows.forEach((raw) => sim.chip('u1').memory.preload(Buffer.from(raw, 'hex'))),
    });

  it('opens whole, and leaves a full log unerased', () => {
    const sim = open();
    expect(listed(sim, 'faults')).toEqual(expected.records);
    expect(listed(sim, 'events').slice(0, expected.events.length)).toEqual(expected.events);
    const from = sim.lines.length;
    trigger(sim, Array(16).fill(1));
    sim.run(9000);
    expect([sim.chip('u1').erases, logEvents(sim.lines.slice(from))]).toEqual([0, ['full ration']]);
  });

  it('takes each row of a folded record once, whichever write the power fails in', () => {
    let writes = Infinity;
    for (let cutAt = 1; cutAt <= writes; cutAt++) {
      for (const fault of ['torn', undefined]) {
        const sim = open();
        sim.halt();
        trigger(sim, [1, 1, 1, 2, 3, 3, 1, 1]);
        sim.restart();
        writes = 0;
        // The write is torn or whole, and the power fails before it is read back.
        sim.flash.onOperation = ({ kind }) => {
          if (kind !== 'write' || ++writes !== cutAt) return;
          sim.cutPower({ operation: 1 });
          return fault;
        };
        sim.run(300);
        const fresh = listed(sim, `faults ${expected.records.at(-1).seq}`);
        expect(expanded(fresh)).toEqual(chipRaws(sim).slice(expected.chipRows.length));
        expect(fresh.map(({ count }) => count)).toEqual([3, undefined, 2, 2]);
      }
    }
    expect(writes).toBeGreaterThan(4);
  });
});
