// The ration of events. The wear that it allows is measured in wear.long.test.ts.
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, JournalBench, MINUTE, SECOND } from './bench.js';

const LASTING = { forMs: SECOND, everyMs: 2 * SECOND };
const erases = (bench) => bench.wear.reduce((a, b) => a + b);

/** Lasting alarms have used up their share. */
function rationed() {
  const bench = new JournalBench();
  bench.dips(600, LASTING);
  return bench;
}

/** How many of so many lasting alarms get an entry of their own. */
function storedOf(bench, count) {
  const fromSeq = bench.events().at(-1).seq;
  bench.dips(count, LASTING);
  return bench.alarmsInFull().filter(({ seq }) => seq > fromSeq).length;
}

describe('with the ration of events used up', () => {
  it('a lasting alarm is still stored every few minutes, with its clear, and the rest are counted', () => {
    const bench = rationed();
    const fromSeq = bench.alarmsInFull().at(-1).seq;
    const fromMs = bench.alarmsInFull().at(-1).uptimeMs;
    bench.dips(1800, LASTING);
    const dips = Math.round((bench.uptimeMs - fromMs) / LASTING.everyMs) - 1;
    bench.run(2 * HOUR);
    for (const kind of ['alarm', 'clear']) {
      const later = bench.events(kind).filter(({ seq }) => seq > fromSeq);
      expect(later.filter(({ count }) => !count).length).toBeGreaterThanOrEqual(4);
    }
    const alarms = bench.events('alarm').filter(({ seq }) => seq > fromSeq);
    expect(alarms.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(dips);
  });

  it('the first alarm of another rail, and a deep one of the same, are stored at once', () => {
    const bench = rationed();
    bench.dips(1, { name: 'aux' });
    bench.dips(1, { millivolts: 400 });
    expect(bench.alarmsInFull().slice(-2)).toMatchObject([{ name: 'aux' }, { millivolts: 400 }]);
  });

  it('an alarm that stays is stored within minutes', () => {
    const bench = rationed();
    bench.fall('core', 944);
    bench.run(15 * MINUTE);
    expect(bench.alarmsInFull().at(-1).millivolts).toBe(944);
  });

  it('asking for the events does not get counts stored', () => {
    const bench = rationed();
    const before = erases(bench);
    for (let poll = 0; poll < 200; poll++) {
      bench.dips(5, LASTING);
      bench.journal.flushCounts();
    }
    expect(erases(bench) - before).toBeLessThanOrEqual(2);
  });

  it('more kinds of event than are told apart cannot get round it', () => {
    const bench = new JournalBench(4);
    const round = () => [...'abcdefgh'].forEach((name) => bench.dips(1, { name }));
    for (let i = 0; i < 100; i++) round();
    const before = erases(bench);
    for (let i = 0; i < 500; i++) round();
    expect(erases(bench) - before).toBeLessThanOrEqual(1);
  });

  it('a restart gives back little, and the first alarm after it is stored', () => {
    const bench = rationed();
    bench.boot();
    const stored = storedOf(bench, 50);
    expect(stored).toBeGreaterThanOrEqual(1);
    expect(stored).toBeLessThan(15);
  });

  it('a board that is only ever on for ten minutes gets it back too', () => {
    const bench = rationed();
    for (let life = 0; life < 40; life++) {
      bench.boot();
      bench.run(10 * MINUTE);
    }
    expect(storedOf(bench, 30)).toBe(30);
  });

  it('quiet time gives it all back, and a restart does not undo that', () => {
    const bench = rationed();
    bench.run(1.5 * DAY);
    expect(bench.journal.names()).not.toContain('pages owed');
    bench.boot();
    expect(storedOf(bench, 30)).toBe(30);
  });
});
