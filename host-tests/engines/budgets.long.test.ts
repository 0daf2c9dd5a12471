/** Memory is counted, not timed, so its budgets can be tests. */
import { describe, expect, test } from 'vitest';
import manifest from '../../manifests/moddable/manifest.json' with { type: 'json' };
import { findBoard } from '../../tools/cli/sim/boards.js';
import { espruinoGrowth, xsAllocation, xsPeak } from './memory.js';
import { whyNoEngine } from './programs.js';

const [noXs, noEspruino] = [whyNoEngine('moddable'), whyNoEngine('espruino')];

/** On an ESP32. Our allowance for XS is three quarters of the 300 kB or so that it has free. */
const SLOT_BYTES = 16;
const ALLOWED_BYTES = 225_000;

describe.each(['eight-chips', 'standalone'])('on XS, %s', { timeout: 900_000 }, (name) => {
  test('allocates nothing in steady sweeps, adapter included', async ({ skip }) => {
    if (noXs) skip(noXs);
    const memory = await xsAllocation(await findBoard(name), 320);
    expect(memory).toEqual({ slots: 0, chunkBytes: 0 });
  });

  test("stays within the manifest's chunks and stack, and the ESP32's RAM, at its busiest", async ({
    skip,
  }) => {
    if (noXs) skip(noXs);
    const { chunk, heap, stack } = manifest.creation;
    const { peak } = await xsPeak(await findBoard(name));
    const added = Math.max(peak.slots - heap.initial, 0);
    const slots = heap.initial + heap.incremental * Math.ceil(added / heap.incremental);
    expect(peak.chunkBytes).toBeLessThan(chunk.initial);
    expect(SLOT_BYTES * (slots + stack) + chunk.initial).toBeLessThan(ALLOWED_BYTES);
  });
});

describe('on Espruino, the demo board', { timeout: 900_000 }, () => {
  test('gains no block from sweep to sweep', async ({ skip }) => {
    if (noEspruino) skip(noEspruino);
    const { before, after } = await espruinoGrowth(await findBoard('demo'), 200);
    expect(after).toBeLessThanOrEqual(before);
  });
});
