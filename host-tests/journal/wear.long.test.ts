// Measures the table of wear in docs/journal.md, and holds the firmware to it.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CORE, demo, eightChips, listed, oneChip, standalone, start } from '../firmware/rig.js';
import { DAY, JournalBench, MINUTE, SECOND } from './bench.js';
import { ChipBench } from './chip-bench.js';

const page = readFileSync(new URL('../../docs/journal.md', import.meta.url), 'utf8');

function expectAsDocumented(what, erases, worstPage, chipErases = 0) {
  console.log(`${what}: ${[erases, worstPage, chipErases].map(Math.round).join(', ')}`);
  const row = page.split('\n').find((line) => line.startsWith(`| ${what} `)) ?? '';
  const stated = row.split('|').map((cell) => Number(cell.replaceAll(',', '')));
  expect(Math.abs(erases - stated[2])).toBeLessThanOrEqual(1 + 0.2 * stated[2]);
  expect(Math.abs(worstPage - stated[3])).toBeLessThanOrEqual(1 + 0.2 * stated[3]);
  expect(chipErases).toBe(stated[5] || 0);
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

const dips = (forMs, everyMs) => (bench, ms) => bench.dips(ms / everyMs, { forMs, everyMs });
const lasting = dips(SECOND, 2 * SECOND);

function withRestarts(bench, ms) {
  for (let life = 0; life < ms / (10 * MINUTE); life++) {
    lasting(bench, 10 * MINUTE);
    bench.boot();
  }
}

function onEightyRails(bench, ms) {
  const names = Array.from({ length: 80 }, (_, rail) => `rail${rail}`);
  for (let round = 0; round < ms / (10 * MINUTE); round++) {
    for (const name of names) bench.fall(name, 945);
    bench.run(SECOND);
    for (const name of names) bench.recover(name);
    bench.run(10 * MINUTE - SECOND);
  }
}

/** A day of trouble that has gone on for `leadMs`, so that what the ration allows at once is spent. */
function measure(what, bench, trouble, leadMs, alarms = () => bench.alarmsInFull()) {
  const chipErases = () => bench.sim?.chips[0].erases ?? 0;
  bench.parts = snapshotOfDemo();
  bench.fillWithHistory();
  const before = bench.events().slice(-8);
  trouble(bench, leadMs);
  const chipBefore = chipErases();
  const [erases, worstPage] = erasesOf(bench.wear, () => trouble(bench, DAY));
  expect(bench.events()).toEqual(expect.arrayContaining(before));
  expect(alarms()[0].seq).toBe(before[7].seq + 1);
  expectAsDocumented(what, erases, worstPage, chipErases() - chipBefore);
}

it.each([
  ['50 ms dips, five a second', dips(50, 200), MINUTE],
  ['50 ms dips, one in 20 s', dips(50, 20 * SECOND), MINUTE],
  ['50 ms dips, two minutes apart', dips(50, 2 * MINUTE), DAY],
  ['50 ms dips, ten minutes apart', dips(50, 10 * MINUTE), DAY],
  ['1 s alarms, one in 2 s', lasting, 10 * MINUTE],
  ['The same, and a restart each ten minutes', withRestarts, 10 * MINUTE],
])(
  'a day of: %s',
  (what, trouble, leadMs) => measure(what, new JournalBench(), trouble, leadMs),
  120_000,
);

it('a day of alarms on eighty rails', () => {
  const bench = new JournalBench(24 + 2 * 80, undefined, 80);
  // Snapshots come after all the alarms of a round, which fill more pages than are kept.
  const alarms = () => bench.events('alarm');
  measure('1 s alarms on 80 rails, each ten minutes', bench, onEightyRails, DAY / 2, alarms);
}, 120_000);

// These take two minutes. faults/ration.test.ts holds the chip to its ration over a few hours.
it.runIf(process.env.WEAR_OF_CHIPS).each([
  ['50 ms dips, five a second, each logged', oneChip(CORE), dips(50, 200), 0],
  ['1 s alarms, one in 20 s, logged by 8 chips', eightChips, dips(SECOND, 20 * SECOND), 1],
])(
  'a day of: %s',
  (what, board, trouble, stride) => {
    const bench = new ChipBench(board);
    let userByte = 0;
    bench.userByte = () => (userByte += stride) & 0xff;
    measure(what, bench, trouble, (stride ? 150 : 10) * MINUTE);
  },
  900_000,
);

/** So many of something that happens each second, after 150 of them, scaled to a day. */
function measureLoop(what, times, once) {
  const sim = start(standalone);
  function loop(rounds) {
    for (let i = 0; i < rounds; i++) {
      once(sim);
      const from = sim.lines.length;
      // Left alone, the board would wait longer after each blackout (rule 14).
      sim.type('power on\n');
      expect(sim.runUntil(() => sim.lines.slice(from).some((it) => it.state === 'on'), 1000)).toBe(
        true,
      );
      sim.run(80);
    }
  }
  loop(150);
  const [erases, worstPage] = erasesOf(sim.flash.wear, () => loop(times));
  const scale = DAY / SECOND / times;
  expectAsDocumented(what, erases * scale, worstPage * scale);
}

it('a day of restarts, from 500 of them', () => {
  measureLoop('A restart and a power-up each second', 500, (sim) => sim.powerCycle(20));
}, 120_000);

it('a day of power-ups, from 300 of them', () => {
  measureLoop('A power-up each second', 300, (sim) => sim.command('power off'));
}, 120_000);
