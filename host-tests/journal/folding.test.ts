import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { NUMBER_CODEC, savedKey } from '../../firmware/journal/saved.js';
import { HOUR, JournalBench, MINUTE, SECOND } from './bench.js';

const total = (lines) => lines.reduce((sum, line) => sum + (line.count ?? 1), 0);
const depths = (bench) => bench.alarmsInFull().map((alarm) => alarm.millivolts);

/** Three slight dips are stored, and nine folded. */
function afterChatter() {
  const bench = new JournalBench();
  bench.dips(12, { everyMs: SECOND });
  return bench;
}

describe('the journal alone', () => {
  it('keeps events, records and saved state over a restart', () => {
    const bench = new JournalBench();
    const key = savedKey('some number', NUMBER_CODEC);
    const outcomes = [];
    bench.journal.remember(key, 7);
    bench.journal.store(key, 8, { chip: 'a', raw: '01' }, (stored) => outcomes.push(stored));
    bench.report({ kind: 'note' });
    bench.boot('watchdog');
    expect([bench.journal.recall(key), bench.journal.recallWithRecords(key)]).toEqual([7, 8]);
    expect(outcomes).toEqual([true]);
    expect(bench.lines('record')).toMatchObject([{ seq: 2, raw: '01' }]);
    expect(bench.events()).toMatchObject([
      { seq: 1, boot: 1, kind: 'boot' },
      { seq: 3, boot: 1, kind: 'note' },
      { seq: 4, boot: 2, kind: 'boot', reason: 'watchdog' },
    ]);
  });

  it.each([
    ['folded', () => ({ kind: 'same' })],
    ['too long to share its entry', (i) => ({ kind: `k${i}`, message: 'x'.repeat(400) })],
  ])('saves state ahead of a queue of events that are %s', (_, eventOf) => {
    const bench = new JournalBench();
    const key = savedKey('some latch', NUMBER_CODEC);
    for (let i = 0; i < 5; i++) bench.report(eventOf(i));
    bench.journal.remember(key, 1);
    for (let i = 5; i < 45; i++) bench.journal.report(eventOf(i));
    while (!bench.journal.isSaved()) bench.step();
    expect(bench.journal.backlog()).toBeGreaterThanOrEqual(39);
    bench.boot();
    expect(bench.journal.recall(key)).toBe(1);
  });
});

describe('saved state that is damaged', () => {
  const key = savedKey('some latch', NUMBER_CODEC);
  const flipBit = (bytes, at) => void (bytes[at + 2] ^= 1);
  /** As a power cut leaves it: erased from there to the end of its entry. */
  const tear = (bytes, at) => void bytes.fill(0xff, at + 2, bytes.indexOf(0xff, at) + 4);

  it.each([
    ['one copy', 1, flipBit, false, 2],
    ['two copies', 2, flipBit, true, 1],
    ['two writes that were torn', 2, tear, false, 1],
  ])('in %s', (_, copies, spoil, isDamaged, recalled) => {
    const bench = new JournalBench();
    const places = [1, 2, 3].map((value) => {
      bench.journal.remember(key, value);
      bench.run(1);
      return Buffer.from(bench.bytes).lastIndexOf('some latch');
    });
    places.slice(-copies).forEach((at) => spoil(bench.bytes, at));
    bench.boot();
    expect([bench.journal.isDamaged(), bench.journal.recall(key)]).toEqual([isDamaged, recalled]);
    expect(bench.journal.names()).toContain('some latch');
    bench.boot();
    expect(bench.journal.isDamaged()).toBe(false);
  });
});

describe('a folded entry', () => {
  it('has the count, the first and last times, and the worst value', () => {
    const bench = new JournalBench();
    bench.dips(3, { millivolts: 900 });
    const firstMs = bench.uptimeMs;
    bench.dips(1, { millivolts: 910 });
    bench.fall('core', 920);
    bench.run(20);
    bench.sink('core', 890);
    bench.sink('core', 930);
    bench.run(30);
    bench.recover('core');
    bench.run(50);
    bench.dips(1, { millivolts: 940 });
    bench.run(2 * SECOND);
    expect(bench.events('alarm').slice(3)).toEqual([
      {
        ...{ type: 'event', seq: expect.any(Number), boot: 1, uptimeMs: expect.any(Number) },
        ...{ kind: 'alarm', name: 'core', state: 'under', millivolts: 890, limit: 950 },
        ...{ count: 3, firstMs, lastMs: firstMs + 200 },
      },
    ]);
  });

  it('is stored by itself when the flapping stops, however long that went on', () => {
    const bench = new JournalBench();
    bench.dips(1000, { everyMs: 10 * SECOND });
    bench.run(90 * SECOND);
    bench.boot();
    expect(total(bench.events('alarm'))).toBe(1000);
    expect(bench.events().at(-2).kind).toBe('clear');
  });

  it('is stored at least every hour', () => {
    const bench = new JournalBench();
    bench.dips(1500, { everyMs: 20 * SECOND });
    expect(bench.uptimeMs - bench.events('alarm').at(-1).lastMs).toBeLessThan(HOUR + MINUTE);
  });

  it('tells domains and steps apart, and has the slowest time', () => {
    const bench = new JournalBench();
    for (const tookMs of [1, 1, 1, 4, 9, 2]) {
      for (const domain of ['a', 'b']) bench.report({ kind: 'step', domain, step: 2, tookMs });
    }
    bench.run(2 * SECOND);
    expect(bench.events('step').slice(6)).toMatchObject(
      ['a', 'b'].map((domain) => ({ domain, step: 2, tookMs: 9, count: 3 })),
    );
  });

  it('takes in the kinds that there is no room to tell apart', () => {
    const bench = new JournalBench(4);
    for (const kind of 'abcdefgh') for (let i = 0; i < 5; i++) bench.report({ kind });
    bench.run(2 * SECOND);
    expect(bench.events('repeats')).toMatchObject([{ count: 8, firstMs: 4, lastMs: 20 }]);
    expect(total(bench.events())).toBe(1 + 40);
  });
});

describe('an alarm among folded ones is stored in full', () => {
  it('within the second that it lasts, as it began, and then so is its end', () => {
    const bench = afterChatter();
    bench.fall('core', 944);
    bench.run(10);
    const live = JSON.parse(bench.printed.at(-1));
    expect(live.repeat).toBe(true);
    bench.run(890);
    const { seq, repeat, ...same } = live;
    expect(bench.alarmsInFull().at(-1)).toMatchObject({ ...same, printedAs: seq });
    expect([repeat, bench.events().at(-1).printedAs]).toEqual([true, seq]);
    expect(JSON.parse(bench.printed.at(-1))).toEqual(live);
    bench.recover('core');
    bench.run(1);
    expect(bench.events().at(-1)).toMatchObject({ kind: 'clear', uptimeMs: live.uptimeMs + 900 });
    expect(total(bench.events('alarm'))).toBe(13);
  });

  it('every time that it lasts, on however many names at once', () => {
    const bench = new JournalBench();
    const names = ['a', 'b', 'c', 'd', 'e'];
    for (let round = 0; round < 8; round++) {
      names.forEach((name) => bench.fall(name, 945));
      bench.run(SECOND);
      expect(bench.alarmsInFull()).toHaveLength(5 * (round + 1));
      names.forEach((name) => bench.recover(name));
      bench.run(100);
    }
  });

  it('when it is twice as deep, and not when it is less', () => {
    const bench = afterChatter();
    bench.dips(1, { millivolts: 940 });
    bench.dips(1, { millivolts: 941 });
    expect(depths(bench)).toEqual([945, 945, 945, 940]);
    expect(bench.alarmsInFull()[3].printedAs).toBeUndefined();
  });

  it.each([
    ['was folded', 0],
    ['was stored', 5 * MINUTE],
  ])('when it only goes deep after it %s, however briefly', (_, pauseMs) => {
    const bench = afterChatter();
    bench.run(pauseMs);
    bench.fall('core', 945);
    bench.run(100);
    bench.sink('core', 300);
    bench.recover('core');
    bench.run(20);
    expect(depths(bench).at(-1)).toBe(300);
  });

  it('each time that a slide doubles its depth', () => {
    const bench = afterChatter();
    bench.fall('core', 945);
    for (let millivolts = 945; millivolts >= 300; millivolts -= 5) {
      bench.sink('core', millivolts);
      bench.run(1);
    }
    bench.run(100);
    expect(depths(bench).slice(3)).toEqual([940, 930, 910, 870, 790, 630, 310]);
  });

  it('for each deep dip minutes apart, in chatter that never stops', () => {
    const bench = afterChatter();
    for (let i = 0; i < 8; i++) {
      bench.dips(1, { millivolts: 700 });
      bench.dips(12, { everyMs: 10 * SECOND });
    }
    expect(depths(bench).slice(3)).toEqual(Array(8).fill(700));
  });

  it('until deep dips are the chatter, and then one twice as deep as those', () => {
    const bench = afterChatter();
    bench.dips(50, { millivolts: 800 });
    bench.dips(1, { millivolts: 650 });
    expect(depths(bench).slice(3)).toEqual([800, 800, 800, 650]);
  });

  it('two minutes after the last, though a burst has used up the allowance', () => {
    const bench = new JournalBench();
    for (let i = 0; i < 60; i++)
      bench.dips(1, { name: `other${i % 10}`, forMs: 900, everyMs: 950 });
    bench.dips(12, { everyMs: 2 * MINUTE });
    expect(bench.alarmsInFull().filter(({ name }) => name === 'core')).toHaveLength(12);
  });
});

it('counts each alarm once, in rising order and short steps, in any mix of dips', () => {
  const dip = fc.record({
    name: fc.constantFrom('a', 'b'),
    millivolts: fc.integer({ min: 800, max: 949 }),
    forMs: fc.constantFrom(1, 30, 790, 810, 1500),
    pauseMs: fc.constantFrom(1, 200, 5000, 100_000),
  });
  const property = fc.property(fc.array(dip, { minLength: 20, maxLength: 40 }), (dips) => {
    const bench = new JournalBench();
    for (const each of dips) bench.dips(1, { ...each, everyMs: each.forMs + each.pauseMs });
    bench.run(2 * MINUTE);
    const seqs = bench.events().map(({ seq }) => seq);
    expect(seqs).toEqual([...new Set(seqs)].sort((a, b) => a - b));
    expect(total(bench.events('alarm'))).toBe(dips.length);
    expect(total(bench.events('clear'))).toBe(dips.length);
    const lasting = dips.filter(({ forMs }) => forMs > 800);
    expect(bench.alarmsInFull().length).toBeGreaterThanOrEqual(lasting.length);
    expect(bench.busiestStep[0]).toBeLessThanOrEqual(504);
  });
  fc.assert(property, { seed: 13, numRuns: 40 });
});

it('has room for an alarm from each of 80 rails before it has stored any', () => {
  const bench = new JournalBench(32, undefined, 80);
  for (let rail = 0; rail < 81; rail++) bench.fall(`rail${rail}`, 0);
  bench.run(SECOND);
  expect([bench.events('alarm').length, bench.journal.counters().lostEvents]).toEqual([80, 1]);
});
