import fc from 'fast-check';
import { expect, test } from 'vitest';
import { crcOf } from '../../tools/device/check.js';
import { LineReader } from '../../tools/device/reader.js';
import { KINDS, sweep } from './sweep.js';
import { boot } from './wire.js';

/** That many damages each way. */
const sample = (numRuns) => (all) =>
  ['toBoard', 'toHost'].flatMap((way) => {
    const those = all.filter((damage) => damage.way === way);
    const places = fc.sample(fc.nat(those.length - 1), {
      seed: all.length,
      numRuns,
      unbiased: true,
    });
    return places.map((place) => those[place]);
  });

test.each(KINDS.map((kind) => [kind.command ?? 'connecting', kind]))(
  'a damaged character of "%s" costs at most 1.5 s, and changes nothing',
  async (_, kind) => {
    const tally = await sweep(kind, sample(2));
    expect(tally).toMatchObject({
      wrongAction: [],
      wrongValue: [],
      wrongCode: [],
      unconfirmed: [],
    });
    expect(tally.tried).toBe(4);
    expect(tally.delayMs).toBeLessThan(1500);
  },
);

test('the sweep finds each kind of fault when a damaged line passes its check', async () => {
  const mend = (text) =>
    text
      .replace(/(@\d+ .* @)\w{8}/, (_, body) => body + crcOf(body))
      .replace(/^(.*),"crc":"\w{8}"/, (_, body) => `${body},"crc":"${crcOf(body)}"`);
  const only = (way, from, to, how) => () =>
    Array.from({ length: to - from }, (_, at) => ({ way, at: from + at, how }));
  const off = await sweep({ command: 'power a1 off' }, only('toBoard', 18, 20, 'bit 0'), mend);
  expect([off.wrongAction.length, off.wrongCode.length]).toEqual([2, 1]);
  const status = await sweep({ command: 'status core' }, only('toHost', 59, 61, 'lost'), mend);
  expect(status.wrongValue).toHaveLength(2);
});

test('no byte in place of any character of an answer makes the host believe another line', () => {
  const sim = boot();
  const sync = '@7 sync @';
  sim.type(`${sync}${crcOf(sync)}\n`);
  sim.run(50);
  for (const { text } of [sim.output[0], sim.output.at(-1)]) {
    const believed = new Set();
    const ignore = () => {};
    const reader = new LineReader(ignore, ignore, ignore, (it) => believed.add(JSON.stringify(it)));
    reader.push(`${text}\n`);
    for (let at = 0; at < text.length; at++) {
      for (let code = 0; code < 256; code++) {
        reader.push(`${text.slice(0, at)}${String.fromCharCode(code)}${text.slice(at + 1)}\n`);
      }
    }
    expect(believed.size).toBe(1);
  }
});
