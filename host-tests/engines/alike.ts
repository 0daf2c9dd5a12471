/** Tests that a scenario goes on each image just as it does on the firmware's source in Node. */
import { describe, expect, test } from 'vitest';
import { TARGETS, type Target } from '../../tools/build/targets.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import type { Bench } from './bench.js';
import { imageOf, record, sourceOf } from './harness.js';
import type { Scenario } from './play.js';
import { ENGINE_NAMES, whyNoEngine } from './programs.js';

/** Shows where two long lists part, and not the whole of them. */
export function expectSame(what: string, found: string[], expected: string[]): void {
  const differs = expected.findIndex((line, at) => line !== found[at]);
  const at = Math.max((differs < 0 ? expected.length : differs) - 2, 0);
  expect(found.slice(at, at + 5), what).toEqual(expected.slice(at, at + 5));
}

export function runsAlike(
  scenarios: [string, Scenario][],
  targets: readonly Target[] = TARGETS,
): void {
  describe.each(targets)('the %s image', { timeout: 900_000 }, (target) => {
    const reason = whyNoEngine(target);

    for (const [name, scenario] of scenarios) {
      test(`${name}, on ${ENGINE_NAMES[target]} as on Node`, async ({ skip }) => {
        if (reason) skip(reason);
        const board =
          typeof scenario.board === 'string' ? await findBoard(scenario.board) : scenario.board;
        const play = (bench: Bench) => {
          scenario.play(bench);
          expect(bench.sim.lines.filter((line) => line.kind === 'task')).toEqual([]);
          expect(bench.sim.stats.watchdogBites).toBe(0);
          expect(bench.notes.filter((note) => note.startsWith('fault'))).toEqual([]);
        };
        const expected = record(
          board,
          await sourceOf(board, target, scenario.carried),
          play,
          scenario.options,
        );
        const found = record(
          board,
          await imageOf(board, target, undefined, scenario.carried),
          play,
          scenario.options,
        );
        for (const what of ['console', 'transfers', 'pins', 'flash', 'notes'] as const) {
          expectSame(what, found[what], expected[what]);
        }
      });
    }
  });
}
