/** The flash of a unit that ran an earlier release, under an image that stores board files. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/index.js';
import { apply, listed, unit } from './support.js';

const read = (path) => readFileSync(new URL(path, import.meta.url));
const latchesOf = (sim) =>
  sim
    .command('power')
    .rows.flatMap((row) => (row.type === 'latch' ? row.name : []))
    .toSorted();

test.each([
  ['0.1.0', 'latched-v1', 'fault', ['core']],
  ['0.1.0', 'latched-v1', 'actions', ['asic', 'load']],
  ['0.2.0', 'saved-v2', 'fault', ['core']],
  ['0.2.0', 'saved-v2', 'step', ['io']],
])(
  'release %s keeps its journal and latches (%s, %s), flashed blank or with its file',
  (_, file, cause, latches) => {
    const text = read(`../fixtures/${file}.yaml`).toString();
    const image = gunzipSync(read(`../fixtures/${file}-${cause}.bin.gz`));
    // The journal is JSON text, so its lines can be found without the firmware.
    const stored = [...image.toString('latin1').matchAll(/\{"type":"event"[ -|]*\}/g)].map(
      ([line]) => JSON.parse(line),
    );
    expect(stored.length).toBeGreaterThan(2);
    for (const flashed of [{}, compileBoard(text)]) {
      const sim = unit(text, { image: flashed, flash: { image } });
      expect(apply(sim, `${text}\n# applied`, { force: true }).ok).toBe(true);
      expect(latchesOf(sim)).toEqual(latches);
      expect(listed(sim, 'events')).toEqual(expect.arrayContaining(stored));
      if (cause !== 'actions') expect(sim.rail('core').starts).toBe(0);
    }
  },
);

test('the partition of board files leaves the journal where both releases have it', () => {
  const rows = read('../../manifests/moddable/partitions.csv')
    .toString()
    .split('\n')
    .filter((line) => /^\w/.test(line))
    .map((line) => line.split(/, */))
    .map(([name, , , offset, size]) => ({ name, from: +offset, to: +offset + +size }));
  expect(rows).toContainEqual({ name: 'journal', from: 0x310000, to: 0x320000 });
  expect(rows.filter(({ from }, at) => from < (rows[at - 1]?.to ?? 0))).toEqual([]);
  expect(rows.at(-1)).toEqual({ name: 'boards', from: 0x320000, to: 0x320000 + 64 * 4096 });
});
