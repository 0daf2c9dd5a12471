/** Memory is counted, not timed, so its budgets can be tests. */
import { describe, expect, test } from 'vitest';
import manifest from '../../manifests/moddable/manifest.json' with { type: 'json' };
import { findBoard } from '../../tools/cli/sim/boards.js';
import { withBench } from './bench.js';
import { imageOf } from './harness.js';
import { espruinoGrowth, xsHeap, xsMemory } from './memory.js';
import { whyNoEngine } from './programs.js';

const [noXs, noEspruino] = [whyNoEngine('moddable'), whyNoEngine('espruino')];

describe('on XS, eight full chips', () => {
  test('allocate nothing in ten steady seconds, adapter included', async ({ skip }) => {
    if (noXs) skip(noXs);
    const memory = await xsMemory(await findBoard('eight-chips'), 320);
    expect(memory).toMatchObject({ allocatedSlots: 0, allocatedChunkBytes: 0 });
  });

  test("stay within the manifest's heap and stack when every rail fails at once", async ({
    skip,
  }) => {
    if (noXs) skip(noXs);
    const board = await findBoard('eight-chips');
    const heaps: ReturnType<typeof xsHeap>[] = [];
    const launch = await imageOf(board, 'moddable');
    withBench(board, launch, { beforeProgram: (bench) => heaps.push(xsHeap(bench)) }, (bench) => {
      const { sim } = bench;
      sim.run(400);
      for (const { name } of board.rails) sim.rail(name).force(0);
      sim.triggerFault();
      sim.type('status\ndoctor\n');
      for (let look = 0; look < 30; look++) {
        sim.run(20);
        heaps.push(xsHeap(bench));
      }
      expect(sim.lines.map((line) => line.kind)).toContain('alarm');
    });
    const most = (key: 'slots' | 'chunkBytes') =>
      Math.max(...heaps.map((heap) => heap[key])) - heaps[0][key];
    expect(most('slots')).toBeLessThan(manifest.creation.heap.initial);
    expect(most('chunkBytes')).toBeLessThan(manifest.creation.chunk.initial);
  });
});

describe('on Espruino, the demo board', { timeout: 900_000 }, () => {
  test('gains no block from sweep to sweep', async ({ skip }) => {
    if (noEspruino) skip(noEspruino);
    const { before, after } = await espruinoGrowth(await findBoard('demo'), 200);
    expect(after).toBeLessThanOrEqual(before);
  });
});
