/** The manager is cut off at each flash operation of an `apply`, and of the start that follows it. */
import { expect, test } from 'vitest';
import { unpackFile } from '../../tools/board/packed.js';
import { applyLines } from '../../tools/index.js';
import { STANDALONE, apply, events, fingerprintOf, listed, unit, withCoreOver } from './support.js';

const [OLD, NEW] = ['1.04 V', '1.03 V'].map(withCoreOver);
const LINES = applyLines(NEW);
const TEXTS = new Map([OLD, NEW].map((text) => [fingerprintOf(text), text]));

/** A running unit whose three slots have all been used, so that the next file needs erases. */
const used = unit();
[STANDALONE, NEW, OLD].forEach((text) => apply(used, text));
used.triggerFault(7);
const JOURNAL = [listed(used, 'events'), listed(used, 'faults')];
const FLASHES = {
  flash: { image: used.flash.dump() },
  boardFlash: { image: used.boardFlash.dump() },
};

/** `onOperation` hears each operation of either flash just before it. Gives whether the unit said yes. */
function attempt(sim, onOperation) {
  sim.flash.onOperation = sim.boardFlash.onOperation = onOperation;
  let done;
  sim.onLine((line) => line.command === 'apply' && (done = line));
  for (const line of LINES) {
    if (sim.stats.powerCuts) return false;
    done = undefined;
    sim.type(`${line}\n`);
    sim.runUntil(() => done || sim.stats.powerCuts, 2000);
  }
  const accepted = done?.ok;
  sim.runUntil(() => sim.stats.powerCuts, 400);
  return accepted;
}

/** By their number among all operations of the bus and the flashes, from the first line on. */
function flashOperations() {
  const sim = unit(STANDALONE, FLASHES);
  const first = sim.stats.operations;
  const found = [];
  expect(attempt(sim, ({ kind }) => void found.push([sim.stats.operations - first, kind]))).toBe(
    true,
  );
  expect(sim.boardFlash.erases).toBeGreaterThan(0);
  return found;
}

const withoutBoot = ({ seq, kind, raw }) => ({ seq, kind, raw });

test.each([
  ['of the manager alone', false],
  ['of the whole board', true],
])(
  'a power cut %s leaves the old file or the new one, whole',
  (_, wholeBoard) => {
    const outcomes = new Set();
    for (const [operation, kind] of flashOperations()) {
      // A read changes nothing, so a cut inside it is as good as one before it.
      for (const during of kind === 'read' ? [false] : [false, 0.02, true, 0.98, 1]) {
        const where = `operation ${operation}, a ${kind}, at ${during}`;
        const sim = unit(STANDALONE, FLASHES);
        sim.cutPower({ operation, during, wholeBoard, offMs: 20 });
        const accepted = attempt(sim);
        expect(sim.stats.powerCuts, where).toBe(1);
        sim.run(700);

        const { rows, done } = sim.command('board');
        const text = TEXTS.get(done.fingerprint);
        expect(unpackFile(rows.map(({ packed }) => packed).join('')), where).toBe(text);
        expect(sim.command('info').rows.find(({ name }) => name === 'core').over, where).toBe(
          text === NEW ? 1030 : 1040,
        );
        if (accepted) expect(text, where).toBe(NEW);
        if (!wholeBoard) expect([sim.moves, events(sim, 'alarm')], where).toEqual([[], []]);
        expect(sim.command('power').done.state, where).toBe('on');

        const [stored, records] = [listed(sim, 'events'), sim.command('faults').rows];
        const kept = [stored.slice(0, JOURNAL[0].length), records.slice(0, JOURNAL[1].length)];
        expect(kept.flat().map(withoutBoot), where).toEqual(JOURNAL.flat().map(withoutBoot));
        const told = stored.findLast(({ kind }) => kind === 'board');
        expect(told.fingerprint, where).toBe(done.fingerprint);
        outcomes.add(text);
      }
    }
    expect(outcomes.size).toBe(2);
  },
  600_000,
);
