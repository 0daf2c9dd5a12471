/** Memory is counted, not timed, so its budgets can be tests. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import manifest from '../../manifests/moddable/manifest.json' with { type: 'json' };
import { MOST_WEIGHT, SLOT_BYTES } from '../../tools/board/size.js';
import { MODDABLE_MANIFESTS } from '../../tools/build/paths.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { espruinoGrowth, xsAllocation, xsPeak } from './memory.js';
import { whyNoEngine } from './programs.js';

const [noXs, noEspruino] = [whyNoEngine('moddable'), whyNoEngine('espruino')];

/** What the emulated C3, which has the least RAM, has left to share out once the image is loaded. */
const C3_BYTES = 255_000;
const HEAP_SOURCE = readFileSync(join(MODDABLE_MANIFESTS, 'esp32-heap.c'), 'utf8');
const SPARE_BYTES = 1024 * Number(/SPARE_BYTES \((\d+) \* 1024\)/.exec(HEAP_SOURCE)![1]);

/**
 * Its slots are what the chunks, the stack, an applied file's tables and the drivers leave. The tests' XS
 * counts about 1,200 slots more than the emulated image does, which leaves room for a step's garbage.
 */
const ALLOWED_SLOTS =
  (C3_BYTES - manifest.creation.chunk.initial - SPARE_BYTES) / SLOT_BYTES -
  manifest.creation.stack -
  MOST_WEIGHT['esp32-c3'];

describe.each(['eight-chips', 'standalone'])('on XS, %s', { timeout: 900_000 }, (name) => {
  test('allocates nothing in steady sweeps, adapter included', async ({ skip }) => {
    if (noXs) skip(noXs);
    const memory = await xsAllocation(await findBoard(name), 320);
    expect(memory).toEqual({ slots: 0, chunkBytes: 0 });
  });

  test("stays within the manifest's chunks and stack, and the C3's slots, at its busiest", async ({
    skip,
  }) => {
    if (noXs) skip(noXs);
    const { peak } = await xsPeak(await findBoard(name));
    expect(peak.chunkBytes).toBeLessThan(manifest.creation.chunk.initial);
    expect(peak.slots).toBeLessThan(ALLOWED_SLOTS);
  });
});

describe('on Espruino, the demo board', { timeout: 900_000 }, () => {
  test('gains no block from sweep to sweep', async ({ skip }) => {
    if (noEspruino) skip(noEspruino);
    const { before, after } = await espruinoGrowth(await findBoard('demo'), 200);
    expect(after).toBeLessThanOrEqual(before);
  });
});
