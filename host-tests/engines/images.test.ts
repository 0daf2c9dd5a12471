import { describe, expect, test } from 'vitest';
import { TARGETS } from '../../tools/build/targets.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import type { Bench } from './bench.js';
import { imageOf, record, sourceOf } from './harness.js';
import { ENGINE_NAMES, whyNoEngine } from './programs.js';
import { SCENARIOS } from './scenarios.js';

/** Shows where two long lists part, and not the whole of them. */
function expectSame(what: string, found: string[], expected: string[]): void {
  const differs = expected.findIndex((line, at) => line !== found[at]);
  const at = Math.max((differs < 0 ? expected.length : differs) - 2, 0);
  expect(found.slice(at, at + 5), what).toEqual(expected.slice(at, at + 5));
}

describe.each(TARGETS)('the %s image', (target) => {
  const reason = whyNoEngine(target);

  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    test(`${name}, on ${ENGINE_NAMES[target]} as on Node`, async ({ skip }) => {
      if (reason) skip(reason);
      const board = await findBoard(scenario.board);
      const play = (bench: Bench) => {
        scenario.play(bench);
        expect(bench.sim.lines.filter((line) => line.kind === 'task')).toEqual([]);
        expect(bench.sim.stats.watchdogBites).toBe(0);
        expect(bench.notes.filter((note) => note.startsWith('fault'))).toEqual([]);
      };
      const expected = record(board, await sourceOf(board, target), play, scenario.options);
      const found = record(board, await imageOf(board, target), play, scenario.options);
      for (const what of ['console', 'transfers', 'pins', 'flash', 'notes'] as const) {
        expectSame(what, found[what], expected[what]);
      }
    });
  }
});
