import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Random } from '../../hal/sim/index.js';
import { checkedLine, transferOf } from '../../tools/board/apply-lines.js';
import { applyLines, compileBoard } from '../../tools/index.js';
import { STANDALONE, apply, boardEvents, fingerprintOf } from './support.js';
import { running, send, unit, withCoreOver } from './support.js';

const TIGHTER = withCoreOver('1.04 V');
const [A, B] = [STANDALONE, TIGHTER].map(fingerprintOf);
const LINES = applyLines(TIGHTER, { try: true });
const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));

/** The unit has not restarted, and would not start on anything else. */
function expectUnchanged(sim) {
  sim.run(100);
  expect([sim.stats.boots, sim.moves]).toEqual([1, []]);
  sim.restart();
  expect(running(sim)).toBe(A);
}

const refusalOf = (sim, lines) => send(sim, lines).find(({ ok }) => !ok);

describe('nothing is changed by', () => {
  test('any one line that is lost', () => {
    const sim = unit();
    LINES.forEach((_, lost) => {
      const answers = send(sim, LINES.toSpliced(lost, 1));
      // With the last one lost, the file has arrived. The next round begins it again.
      if (lost < LINES.length - 1) expect(answers.at(-1).error).toMatch(/out-of-order|cut-short/);
    });
    expectUnchanged(sim);
  });

  test('a line with one character changed or missing, its flags included', () => {
    const sim = unit();
    const random = new Random(5);
    for (const line of LINES.slice(0, -1)) {
      const at = 6 + random.below(line.length - 6);
      expect(sim.command(line.slice(0, at) + line.slice(at + 1)).done.error).toBe('damaged');
      expect(sim.command(line).done.ok).toBe(true);
    }
    const last = LINES.at(-1);
    for (let at = 6; at < last.length; at++)
      expect(sim.command(`${last.slice(0, at)}x${last.slice(at + 1)}`).done.error).toBe('damaged');
    expect(sim.command(last.replace(' try', '')).done.error).toBe('damaged');
    expectUnchanged(sim);
  });

  test('the lines of two files mixed', () => {
    const sim = unit();
    const other = applyLines(withCoreOver('1.03 V'));
    const mixed = [...other.slice(0, -1), LINES.at(-1)];
    expect(refusalOf(sim, mixed)).toMatchObject({ error: 'damaged' });
    expectUnchanged(sim);
  });

  test('a flash that does not take a piece, the label or an erase', () => {
    const sim = unit();
    for (const at of [3, LINES.length - 1]) {
      send(sim, LINES.slice(0, at));
      sim.boardFlash.failNext('silent');
      expect(refusalOf(sim, LINES.slice(at))).toMatchObject({ error: 'flash-failed' });
    }
    sim.boardFlash.failNext('silent');
    expect(refusalOf(sim, LINES)).toMatchObject({ error: 'flash-failed' });
    expectUnchanged(sim);
  });

  const board = compileBoard(TIGHTER);
  const withTables = (more) => transferOf({ ...board, tables: { ...board.tables, ...more } }).lines;
  const [first, core] = board.tables.channels;

  test.each([
    ['form 2', [checkedLine('begin', 2, 'anything')]],
    ['zones', withTables({ zones: [] })],
    ['features.zones', withTables({ features: ['zones'] })],
    ['channels.trim.slew', withTables({ channels: [first, { ...core, trim: { slew: 1 } }] })],
    [
      'channels.onFault.act.reset',
      withTables({ channels: [{ ...first, onFault: { act: 'reset' } }] }),
    ],
    ['constructor', withTables({ constructor: 1 })],
  ])('a file from newer tools, which has %s', (what, lines) => {
    const sim = unit();
    const message = `the file is from newer tools: this firmware does not know ${what}; use flash`;
    expect(refusalOf(sim, lines)).toMatchObject({ error: 'newer', message });
    expectUnchanged(sim);
  });

  const random = new Random(1);
  const noise = Array.from({ length: 100_000 }, () => random.below(36).toString(36)).join('');

  test.each([
    ['too large for the store', {}, `${TIGHTER}# ${noise}`, /takes \d+ bytes; the store has 85856/],
    ['too large for the RAM', { mostWeight: 100 }, TIGHTER, /more RAM/],
    ['for another chip', { mcu: 'esp32-s3' }, TIGHTER, /this is an esp32-s3/],
  ])('a file that is %s, and nothing is written', (_, more, text, message) => {
    const sim = unit(STANDALONE, { image: { ...compileBoard(STANDALONE), ...more } });
    expect(refusalOf(sim, applyLines(text).slice(0, 2)).message).toMatch(message);
    expect(sim.boardFlash.writes).toBe(0);
    expectUnchanged(sim);
  });
});

describe('in the flash', () => {
  test.each([20, 180, 2000])(
    'a file with byte %i damaged is dropped, and an event says so',
    (at) => {
      const sim = unit();
      apply(sim, TIGHTER);
      sim.boardFlash.bytes[at] ^= 0x10;
      sim.restart();
      expect(running(sim)).toBe(A);
      sim.run(100);
      expect([boardEvents(sim).at(-1), sim.moves]).toEqual([`dropped damaged ${B} ${A}`, []]);
    },
  );

  test('no one bad read at a start costs the file', () => {
    const sim = unit();
    apply(sim, TIGHTER);
    for (let bad = 0, reads = 1; bad < reads; bad++) {
      reads = 0;
      sim.boardFlash.onOperation = () => (reads++ === bad ? 'silent' : undefined);
      sim.restart();
      expect(running(sim)).toBe(B);
    }
  });

  test('junk is no file, and is erased as it is needed', () => {
    const random = new Random(2);
    const image = Uint8Array.from({ length: 0x20000 }, () => random.below(256));
    const sim = unit(STANDALONE, { boardFlash: { image, pageCount: 32 } });
    expect(sim.command(transferOf(compileBoard(TIGHTER)).plan).done.pagesToErase).toBe(2);
    expect([sim.boardFlash.erases, boardEvents(sim)]).toEqual([0, []]);
    apply(sim, TIGHTER);
    expect([running(sim), sim.boardFlash.erases]).toEqual([B, 2]);
  });
});

describe('version 1 of the stored form', () => {
  const text = fixture('board-v1.yaml').toString();
  const expected = JSON.parse(fixture('applied-v1.json').toString());

  function expectWhole(sim) {
    const { rows, done } = sim.command('info');
    expect(done.fingerprint).toBe(expected.fingerprint);
    expect(rows.filter(({ type }) => type === 'channel')).toMatchObject(expected.channels);
    const packed = sim.command('board').rows.map((row) => row.packed);
    expect(packed.join('')).toBe(expected.packed);
  }

  test('opens whole from the flash', () => {
    const image = gunzipSync(fixture('applied-v1.bin.gz'));
    expectWhole(unit(text, { image: {}, boardFlash: { image } }));
  });

  test('is taken from the lines that carried it then', () => {
    const sim = unit(text, { image: {} });
    expect(refusalOf(sim, expected.lines)).toBeUndefined();
    sim.run(600);
    expectWhole(sim);
  });
});
