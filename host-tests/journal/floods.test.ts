import { describe, expect, it } from 'vitest';
import { DAY, HOUR, JournalBench, MINUTE, SECOND } from './bench.js';

const LASTING = { forMs: SECOND, everyMs: 2 * SECOND };

function restarts(bench, times, lifeMs = 300, reason = 'brown-out') {
  for (let i = 0; i < times; i++) {
    bench.boot(reason);
    bench.report({ kind: 'power', state: 'starting' });
    for (const step of [1, 2, 3]) bench.report({ kind: 'step', state: 'up', step, tookMs: 3 });
    bench.run(lifeMs);
  }
}

/** Runs a flood, and gives a check that its first alarm and the four entries before that are there. */
function flood(bench, name, rest) {
  bench.dips(1, { name, millivolts: 944 });
  const first = bench.alarmsInFull().at(-1);
  const before = bench
    .events()
    .filter(({ seq }) => seq < first.seq)
    .slice(-4);
  const erases = bench.wear.reduce((a, b) => a + b);
  rest();
  expect(first.name).toBe(name);
  expect(bench.wear.reduce((a, b) => a + b) - erases).toBeGreaterThan(16);
  return () => {
    expect(
      bench
        .events()
        .filter(({ seq }) => seq < first.seq)
        .slice(-4),
    ).toEqual(before);
    expect(bench.alarmsInFull()).toContainEqual(first);
  };
}

const FLOODS = {
  'alarms that each last a second': (bench) => bench.dips(300, LASTING),
  'a day of dips ten minutes apart': (bench) => bench.dips(144, { everyMs: 10 * MINUTE }),
  'flapping with restarts in between': (bench) => {
    for (let life = 0; life < 6; life++) {
      bench.dips(70, { everyMs: 2 * MINUTE });
      bench.boot();
    }
  },
  'a burst on 200 rails': (bench) => {
    for (let rail = 0; rail < 200; rail++) bench.dips(1, { name: `rail${rail}` });
  },
  '15 rails that fall together every ten minutes': (bench) => {
    const names = Array.from({ length: 15 }, (_, rail) => `rail${rail}`);
    for (let round = 0; round < 10; round++) {
      for (const name of names) bench.fall(name, 945);
      bench.run(SECOND);
      for (const name of names) bench.recover(name);
      bench.run(10 * MINUTE);
    }
  },
  'flapping that spreads from rail to rail': (bench) => {
    for (let rail = 0; rail < 150; rail++) {
      bench.dips(1, LASTING);
      bench.dips(1, { ...LASTING, name: `rail${Math.floor(rail / 25)}` });
    }
  },
  '300 restarts': (bench) => restarts(bench, 300),
  'restarts five minutes apart': (bench) => restarts(bench, 120, 5 * MINUTE),
};

describe.each([
  ['the whole flash', () => {}],
  ['half the flash', (bench) => bench.fillWithRecords()],
  ['half the flash less the reserve', (bench) => bench.fillWithRecords(), () => true],
])('with %s for events', (_, prepare, isAllOff) => {
  function usedBench(history) {
    const bench = new JournalBench(32, isAllOff);
    prepare(bench);
    bench.fillWithHistory(history);
    return bench;
  }

  // The two lengths of history begin the flood in either half of a page.
  describe.each([400, 411])(
    'and %d old entries, the first cause and those before it',
    (history) => {
      it.each(Object.keys(FLOODS))('outlast %s', (name) => {
        const bench = usedBench(history);
        const check = flood(bench, 'core', () => FLOODS[name](bench));
        bench.report({ kind: 'last' });
        bench.boot();
        check();
        expect(bench.events().slice(-2)).toMatchObject([{ kind: 'last' }, { kind: 'boot' }]);
      });
    },
  );

  it('each new flood has its own beginning kept, and the one before it too', () => {
    const bench = usedBench(30);
    let earlier = () => {};
    for (let round = 0; round < 5; round++) {
      const check = flood(bench, 'core', () => bench.dips(250, LASTING));
      check();
      earlier();
      earlier = check;
      // Long enough for the ration to allow another.
      bench.run(DAY);
    }
  });

  it('a fast loop has its beginning kept on a board that is never on for an hour', () => {
    const bench = usedBench(30);
    restarts(bench, 100, 10 * MINUTE);
    flood(bench, 'core', () => restarts(bench, 300))();
  });

  it('a flood takes no record, and wears the pages that it does not keep evenly', () => {
    const bench = usedBench(400);
    const records = bench.lines('record').slice(-180);
    bench.dips(2000, LASTING);
    expect(bench.lines('record').slice(-180)).toEqual(records);
    expect(Math.max(...bench.wear)).toBeLessThan(bench.wear.reduce((a, b) => a + b) / 3.5);
  });

  it('the kept pages go back to the ring when ordinary entries have replaced the flood', () => {
    const bench = usedBench(30);
    bench.dips(300, LASTING);
    bench.run(2 * MINUTE);
    bench.fillWithHistory();
    expect(bench.events('alarm')).toEqual([]);
  });
});

it('writes nothing more once a life has lasted an hour', () => {
  const bench = new JournalBench();
  restarts(bench, 3, HOUR);
  bench.busiestStep = [];
  bench.run(DAY);
  expect(bench.busiestStep).toEqual([]);
});
