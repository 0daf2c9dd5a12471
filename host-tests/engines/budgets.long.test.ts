/** Memory is counted, not timed, so its budgets can be tests. */
import { describe, expect, test } from 'vitest';
import manifest from '../../manifests/moddable/manifest.json' with { type: 'json' };
import { findBoard } from '../../tools/cli/sim/boards.js';
import { espruinoGrowth, xsAllocation, xsPeak } from './memory.js';
import { whyNoEngine } from './programs.js';

const [noXs, noEspruino] = [whyNoEngine('moddable'), whyNoEngine('espruino')];

/**
 * What the C3 has, with the least RAM. The tests' XS counts about 1,200 slots more than the emulated
 * image does, which leaves room for a step's garbage.
 */
const ALLOWED_SLOTS = 8100;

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
