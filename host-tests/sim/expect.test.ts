import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { EVENT_KINDS } from '../../firmware/protocol/event-kinds.js';
import { linesOf } from '../../tools/cli/sim/lines.js';
import { ROOT } from '../cli/bench.js';
import { script } from './script.js';

/** Each step is a command, or an expectation with whether it should be met. */
async function verdicts(board, steps) {
  const lines = steps.map((step) => (typeof step === 'string' ? step : `expect ${step[0]}`));
  const { out, err, code } = await script([board, '--json'], lines);
  const found = out
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ type }) => type === 'expectation');
  expect(found.map(({ text, ok }) => [text.slice('expect '.length), ok])).toEqual(
    steps.filter((step) => typeof step !== 'string'),
  );
  return { found, err, code };
}

describe('expect', () => {
  it('judges the true value, and times it from the injection although that has long settled', async () => {
    // 1.5 V to 1.1 V in 40 ms passes 1.3 V after 20 ms, and 1.2 V after 10 more.
    const { found, err, code } = await verdicts('standalone', [
      ['ddr between 1.45 V 1.55 V', true],
      'force ddr 1.1V',
      ['ddr above 1.4V for 11ms', false],
      ['ddr below 1.3 V within 19 ms', false],
      ['ddr below 1.3V within 21ms', true],
      ['ddr below 1.2V within 11ms', true],
      ['ddr above 1.2V', false],
      ['ddr below 1.2V for 300ms', true],
    ]);
    expect(found.flatMap(({ afterMs }) => afterMs ?? [])).toEqual([20, 10]);
    expect(err).toContain(
      'Line 4: not met: expect ddr below 1.3 V within 19 ms: ddr was at 1.310 V; it took 20 ms',
    );
    expect([err.trim().split('\n').at(-1), code]).toEqual(['3 of 7 expectations not met.', 4]);
  });

  it("judges outputs, and the firmware's states", async () => {
    await verdicts('standalone', [
      ['power on', true],
      ['core ok', true],
      ['fan on', false],
      'jump aux 1V',
      ['aux under within 50ms', true],
      ['core_en on for 1s', false],
      ['io_en off within 50ms', true],
      ['power off within 200ms', true],
      ['power on within 300ms', false],
      ['core off', true],
      ['refused power on', true],
      ['refused status', false],
    ]);
  });

  it('matches each event once, only since the last deed, and never a row of the journal', async () => {
    await verdicts('demo', [
      ['event boot power-on', true],
      ['event boot', false],
      'jump aux 1V',
      ['no event alarm aux for 100ms', false],
      ['no event alarm core within 100ms', true],
      ['event alarm aux over', false],
      ['event ALARM Aux under', true],
      'release aux',
      'events',
      ['event alarm', false],
      ['event clear aux within 0ms', false],
      ['event clear aux within 100ms', true],
    ]);
  });

  it('follows a board through unplugging', async () => {
    const { code } = await verdicts('demo', [
      'unplug',
      ['core below 0.1V within 150ms', true],
      'plug',
      ['event boot power-on within 100ms', true],
      ['core ok within 1s', true],
    ]);
    expect(code).toBe(0);
  });

  it('names a mistake in the script, which is no failed expectation', async () => {
    const mistakes = {
      expect: /Usage: expect/,
      'expect cor ok': /no channel, input or output called "cor"/,
      'expect core fine': /ok or warning/,
      'expect core above 1': /with its unit/,
      'expect core between 1V': /Usage: expect/,
      'expect core ok within 5': /such as 500ms/,
      'expect power on': /no sequence/,
      'expect no event alram for 1s': /no event "alram"/,
      'expect no event alarm cor': /no part called "cor"/,
      'expect refused frobnicate': /unknown-command/,
    };
    const { err, code } = await script([], Object.keys(mistakes));
    expect(err.trim().split('\n')).toEqual(
      Object.values(mistakes).map((it) => expect.stringMatching(it)),
    );
    expect(code).toBe(1);
  });

  it('knows each kind of event in the manual', () => {
    const manual = readFileSync(join(ROOT, 'docs/console.md'), 'utf8');
    const [table] = manual.slice(manual.indexOf('| `kind`')).split('\n\n');
    const kinds = table
      .split('\n')
      .slice(2)
      .flatMap((row) => row.split('|')[1].match(/[a-z0-9-]+/g));
    expect(kinds).toContain('alarm');
    expect(kinds.filter((kind) => !EVENT_KINDS.includes(kind))).toEqual([]);
  });
});

describe('a script', () => {
  it('may end any line in a comment', async () => {
    const lines = [
      'force aux 1.5 V # sag',
      'status aux\t# look',
      'wait 1 ms #',
      'quit # bye',
      'nonsense',
    ];
    const { out, err, code } = await script([], lines);
    expect([out, err, code]).toEqual([expect.stringMatching(/^aux +under/m), '', 0]);
  });

  it('stops at an endless line, having read little of it', async () => {
    let chunks = 0;
    const endless = new Readable({
      read() {
        this.push(chunks++ ? 'x'.repeat(65_536) : 'status core\n');
      },
    });
    const { out, err, code } = await script([], endless);
    expect([out, code]).toEqual([expect.stringMatching(/^core +ok/m), 1]);
    expect(err).toMatch(/^Line 2 is longer than 4096 characters/);
    expect(chunks).toBeLessThan(10);
  });

  it('is split at any line end, wherever its pieces break', async () => {
    const pieces = ['a\r', '\nb\rc\n\n', Buffer.from([0xc2]), Buffer.from([0xb0]), 'C'];
    const input = Readable.from(
      pieces.map((piece) => Buffer.from(piece)),
      { objectMode: false, highWaterMark: 1 },
    );
    const lines = [];
    for await (const { number, text } of linesOf(input)) lines.push(`${number}:${text}`);
    expect(lines).toEqual(['1:a', '2:b', '3:c', '4:', '5:°C']);
  });
});
