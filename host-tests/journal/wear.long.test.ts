// Measures the table of wear in docs/journal.md, and holds the firmware to it.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { demo, listed, standalone, start } from '../firmware/rig.js';
import { DAY, JournalBench, MINUTE, SECOND } from './bench.js';

const page = readFileSync(new URL('../../docs/journal.md', import.meta.url), 'utf8');

function expectAsDocumented(what, erases, worstPage) {
  console.log(`${what}: ${Math.round(erases)} erases, ${Math.round(worstPage)} of the worst page`);
  const row = page.split('\n').find((line) => line.startsWith(`| ${what} `)) ?? '';
  const stated = row.split('|').map((cell) => Number(cell.replaceAll(',', '')));
  expect(Math.abs(erases - stated[2])).toBeLessThanOrEqual(1 + 0.2 * stated[2]);
  expect(Math.abs(worstPage - stated[3])).toBeLessThanOrEqual(1 + 0.2 * stated[3]);
}

/** The erases that `work` causes: in all, and of the page that had the most. */
function erasesOf(wear, work) {
  const before = [...wear];
  work();
  const added = wear.map((erases, at) => erases - before[at]);
  return [added.reduce((a, b) => a + b), Math.max(...added)];
}

function snapshotOfDemo() {
  const sim = start(demo);
  sim.rail('core').force(900);
  return listed(sim, 'snapshots');
}

it.each([
  ['50 ms dips, five a second', 50, 200],
  ['50 ms dips, one in 20 s', 50, 20 * SECOND],
  ['50 ms dips, two minutes apart', 50, 2 * MINUTE],
  ['50 ms dips, ten minutes apart', 50, 10 * MINUTE],
  ['1 s alarms, one in 20 s', SECOND, 20 * SECOND],
  ['1 s alarms, one in 2 s', SECOND, 2 * SECOND],
])(
  'a day of %s',
  (what, forMs, everyMs) => {
    const bench = new JournalBench();
    bench.parts = snapshotOfDemo();
    bench.fillWithHistory();
    const before = bench.events().slice(-8);
    const [erases, worstPage] = erasesOf(bench.wear, () =>
      bench.dips(DAY / everyMs, { forMs, everyMs }),
    );
    expect(bench.events()).toEqual(expect.arrayContaining(before));
    expect(bench.alarmsInFull()[0].seq).toBe(before[7].seq + 1);
    expectAsDocumented(what, erases, worstPage);
  },
  120_000,
);

it('a day of restarts, from 500 of them', () => {
  const sim = start(standalone);
  function loop(times) {
    for (let i = 0; i < times; i++) {
      const from = sim.lines.length;
      sim.powerCycle(20);
      // Left alone, the board would wait longer after each blackout (rule 14).
      sim.type('power on\n');
      expect(sim.runUntil(() => sim.lines.slice(from).some((it) => it.state === 'on'), 1000)).toBe(
        true,
      );
      sim.run(80);
    }
  }
  loop(150);
  const [erases, worstPage] = erasesOf(sim.flash.wear, () => loop(500));
  const scale = DAY / SECOND / 500;
  expectAsDocumented('A restart and a power-up each second', erases * scale, worstPage * scale);
}, 120_000);
