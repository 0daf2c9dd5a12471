import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { apply, edited, STANDALONE, unit as storingUnit } from '../../apply/support.js';
import { compileBoard } from '../../../tools/board/compile.js';
import { eightChips, events, oneChip, reading, start } from '../rig.js';
import { calibrateByMeter, CHANNELS, complaints, corrections, entriesWith } from './support.js';
import { ok, rewritten, told, unit } from './support.js';

/** A unit whose `bulk` is corrected by +2.5 % and whose `asic` by -3 °C. */
const SAMPLE = gunzipSync(
  readFileSync(new URL('../../fixtures/calibrated-v1.bin.gz', import.meta.url)),
);
/** In base 36: VMON6 and 500 + 250 steps, TMON1 and 500 - 150. */
const TEXT = ' 21:60V5ku 21:60Cw9q';

describe('a calibration', () => {
  test('that this format has stored opens whole', () => {
    expect(entriesWith(SAMPLE, `"unit calibration":"2${TEXT}"`)).not.toEqual([]);
    const sim = unit({ flash: { image: SAMPLE } });
    expect([corrections(sim), told(sim)]).toEqual([{ bulk: 1.025, asic: -3000 }, []]);
    expect(reading(sim, 'bulk').millivolts).toBe(49_200);
  });

  test('follows the input through a new board file, and not the name', () => {
    const swapped = CHANNELS.replace('bulk:', 'bus48:').replace('io:', 'bulk:');
    const sim = unit({ flash: { image: SAMPLE } }, swapped);
    expect(corrections(sim)).toEqual({ bus48: 1.025, asic: -3000 });
    expect([reading(sim, 'bus48').millivolts, reading(sim, 'bulk').millivolts]).toEqual([
      49_200, 3300,
    ]);
  });

  test('outlasts apply and flash, and apply judges the new limits by the true value', () => {
    const sim = storingUnit();
    ok(sim, 'calibrate core 1.03V');
    const withOver = (limit) =>
      edited(STANDALONE, 'over: 5 %\n    trim', `over: ${limit}\n    trim`);
    expect(apply(sim, withOver('1.02 V')).message).toMatch(/^core reads 1030 mV/);
    expect(apply(sim, withOver('1.06 V').replace(/\bcore\b/g, 'vdd')).ok).toBe(true);
    expect(corrections(sim)).toEqual({ vdd: 1.03 });
    sim.flashImage({ ...compileBoard(STANDALONE), stamp: 'again' });
    expect([corrections(sim), reading(sim, 'core').millivolts]).toEqual([{ core: 1.03 }, 1030]);
    expect([sim.moves, complaints(sim)]).toEqual([[], []]);
  });

  test('is never read as another kind, is kept for a later file, and can be dropped by its place', () => {
    const text =
      'temperatures: { sink: { input: VMON6, scale: [[0.5 V, 0 C], [1.5 V, 100 C]], over: 90 C } }';
    const sim = unit({ flash: { image: SAMPLE } }, text);
    expect(told(sim)).toEqual(['unused']);
    expect(reading(sim, 'sink').millicelsius).toBeCloseTo(sim.temperature('sink').value, -3);
    expect(corrections(sim)).toEqual({ '21:60:VMON6': 1.025, '21:60:TMON1': -3000 });
    ok(sim, 'calibrate 21:60:tmon1 off');
    expect(corrections(unit({ flash: { image: sim.flash.dump() } }))).toEqual({ bulk: 1.025 });
  });

  test.each([
    ['a gain past 5 %', ' 21:60V5rt 21:60Cw9q', { asic: -3000 }],
    ['a digit that is none', ' 21:60V5k! 21:60Cw9q', { asic: -3000 }],
    ['an unknown kind', ' 21:60X5ku 21:60Cw9q', { asic: -3000 }],
    ['half an entry', ' 21:60V5ku 21:60Cw9 ', { bulk: 1.025 }],
    ['another form', 'x21:60V5ku 21:60Cw9q', {}],
  ])('with %s is not used, and that is said', (_, text, kept) => {
    const sim = unit({ flash: { image: rewritten(SAMPLE, TEXT, text) } });
    expect([corrections(sim), told(sim), complaints(sim)]).toEqual([kept, ['invalid'], []]);
    expect(ok(sim, 'calibrate').done.state).toBe('invalid');
    expect(reading(sim, 'bulk').millivolts).toBe(kept.bulk ? 49_200 : 48_000);
    ok(sim, 'calibrate bulk 48.48V');
    expect(ok(sim, 'calibrate').done.state).toBeUndefined();
  });

  test('outlasts one damaged copy, and says so when both are', () => {
    const calibrated = unit({ before: (it) => it.temperature('asic').force(40_000) });
    for (const words of ['bulk 49.2V', 'asic 37C']) ok(calibrated, `calibrate ${words}`);
    const copies = entriesWith(calibrated.flash.bytes, TEXT);
    const damaged = (entries) => {
      const image = calibrated.flash.dump();
      for (const entry of entries) image[entry + 20] ^= 1;
      const sim = unit({ flash: { image } });
      return [corrections(sim), told(sim)];
    };
    expect(damaged(copies.slice(-1))).toEqual([{ bulk: 1.025, asic: -3000 }, []]);
    expect(damaged(copies)).toEqual([{ bulk: 1.025 }, ['damaged']]);
  });

  test('is the old one or the new one after a power cut at any write', () => {
    const seen = new Set();
    for (let cut = 1, ended = false; !ended; cut++) {
      const sim = unit({ flash: { image: SAMPLE } });
      let writes = 0;
      sim.flash.onOperation = ({ kind }) => {
        if (kind === 'write' && ++writes === cut) sim.after(0.1, () => sim.powerCycle());
      };
      sim.type('calibrate bulk 47.52V\n');
      sim.run(700);
      ended = writes < cut;
      seen.add(JSON.stringify(corrections(sim)));
    }
    expect([...seen].map((it) => JSON.parse(it))).toEqual([
      { bulk: 1.025, asic: -3000 },
      { asic: -3000, bulk: 0.99 },
    ]);
  });

  test('that the flash does not take is in force, and the answer says that it is not stored', () => {
    const sim = unit();
    sim.flash.onOperation = ({ kind }) => (kind === 'read' ? undefined : 'silent');
    expect(ok(sim, 'calibrate bulk 49.2V').done.stored).toBe(false);
    expect(reading(sim, 'bulk').millivolts).toBe(49_200);
  });

  test('is kept, and said to be ignored, by an image without it', () => {
    const board = oneChip(CHANNELS);
    const sim = start(
      { ...board, tables: { ...board.tables, leftOut: ['calibration'] } },
      { flash: { image: SAMPLE } },
    );
    expect(told(sim)).toEqual(['ignored']);
    expect(sim.command('calibrate').done).toMatchObject({ error: 'unsupported', state: 'ignored' });
    expect(corrections(unit({ flash: { image: sim.flash.dump() } }))).toEqual({
      bulk: 1.025,
      asic: -3000,
    });
  });
});

describe('before the journal has been read', () => {
  const TIGHT = `
rails:
  io: { input: VMON5, nominal: 3.3 V, tolerance: ±3 %, warnOver: 2 %, onFault: power-down }
  aux: { input: VMON6, nominal: 3.3 V, tolerance: ±3 % }
spreads:
  gap: { between: [io, aux], over: 0.1 V, onFault: power-down }
outputs:
  en: { output: HVOUT1, route: true }
sequence:
  steps: [{ output: en, rails: [io, aux] }]`;

  /** A running, calibrated board whose flash is slow to read. */
  function running() {
    const sim = unit({ settleMs: 500 }, TIGHT);
    for (const gain of [1.015, 1.03, 1.045]) {
      sim.rail('io').skew({ gain });
      calibrateByMeter(sim, 'io');
    }
    sim.flash.onOperation = ({ kind }) => void (kind === 'read' && sim.spend(2000));
    sim.lines.length = 0;
    return sim;
  }

  test('an error that the calibration corrects raises no alarm, and switches nothing', () => {
    const sim = running();
    sim.restart();
    sim.run(1500);
    expect([events(sim, 'boot').length, complaints(sim), sim.rail('io').starts]).toEqual([
      1,
      [],
      1,
    ]);
    expect(sim.outputIsOn('en')).toBe(true);
  });

  test('a fault that no calibration could explain is cut at once', () => {
    const sim = running();
    sim.restart();
    sim.rail('io').force(3500);
    sim.runUntil(() => !sim.outputIsOn('en'), 1000);
    expect([sim.outputIsOn('en'), events(sim, 'boot')]).toEqual([false, []]);
  });

  test('a fault that the error hides is cut as soon as it has been', () => {
    const sim = running();
    sim.restart();
    sim.rail('io').force(3190);
    sim.rail('aux').force(3210);
    sim.run(1500);
    expect(sim.outputIsOn('en')).toBe(false);
    expect(complaints(sim)[0]).toMatchObject({ name: 'io', state: 'under' });
  });
});

test('on the smallest pages, calibration stops short of crowding out the other saved state', () => {
  const sim = start(eightChips, { flash: { pageBytes: 1024, pageCount: 32 }, settleMs: 1000 });
  const answers = eightChips.rails
    .slice(0, 50)
    .map(({ name }) => sim.command(`calibrate ${name} ${sim.rail(name).value}mV`).done.error);
  expect(new Set(answers)).toEqual(new Set([undefined, 'no-room']));
});
