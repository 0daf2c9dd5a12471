import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { Command } from 'commander';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { addCheck } from '../../tools/cli/check.js';
import { addDecode } from '../../tools/cli/decode.js';
import { addInit } from '../../tools/cli/init.js';
import { pathOf, read, withCore, withRail } from './support.js';

const folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.restoreAllMocks();
  process.exitCode = undefined;
});

function file(name, contents) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** What a command prints, with each run of spaces as one. */
async function run(...words) {
  const lines = [];
  vi.spyOn(console, 'log').mockImplementation((text) => lines.push(text));
  const program = new Command().exitOverride().configureOutput({ writeErr() {} });
  for (const add of [addCheck, addInit, addDecode]) add(program);
  await program.parseAsync(words, { from: 'user' });
  return lines.join('\n').replace(/ +/g, ' ');
}

describe('check', () => {
  test('prints the limits, the voltage that each trip really gives, and the bus load', async () => {
    const text = await run('check', pathOf('manifests/boards/standalone.yaml'));
    expect(text).toContain('core u1 VMON1 1 V 0.95 V 1.05 V');
    expect(text).toContain('core over 1.07 V 1.067 V follows the setpoint');
    expect(text).toContain('input u1 HIMON 2.5 A 6 A 150 mA 5 mOhm 50');
    expect(text).toContain('main 21 22 400 kHz 17 %');
    expect(text).toContain('io_en u2 GPIO2 high 3 io, ddr 100 ms');
    expect(text).toContain('asic core to 0.94 V fan on after 2 s');
  });

  test('prints inputs, spreads, domains, steps and descriptions', async () => {
    const asic = await run('check', 'switch-asic');
    expect(asic).toContain('vr_hot ESP32 pin 5 low up 2 ms');
    expect(asic).toContain('asic by itself standby 2 x 1 s, restored after 10 min');
    expect(asic).toContain('asic 8 pwron_rst_l 250 ms');
    expect(asic).toContain('I_CORE power down asic after 5 ms');
    expect(asic).toContain('V54 The input, after its hot-swap switch');
    expect(await run('check', 'cyclone10gx')).toContain('IO_OVER_PT VCCIO_3V - VCCPT 1.2 V 1.92 V');
  });

  test('shows a note, which does not fail even a strict check', async () => {
    expect(await run('check', 'standalone', '--strict')).toMatch(/Note, line \d+: rails\.ddr/);
    expect(process.exitCode).toBeUndefined();
  });

  test('shows a warning, which fails only a strict check', async () => {
    const path = file('warned.yaml', withCore('', 'writeProtectPin: 18'));
    expect(await run('check', path)).toMatch(/Warning, line 2: .*pull-up/);
    expect(process.exitCode).toBeUndefined();
    await run('check', path, '--strict');
    expect(process.exitCode).toBe(1);
  });

  test('names the file and the line of a problem', async () => {
    const path = file('bad.yaml', withCore('over: 5'));
    await expect(run('check', path)).rejects.toThrow(/bad\.yaml has 1 problem:\n {2}line 3: /);
  });

  test('prints the compiled board as JSON on request', async () => {
    const json = await run('check', file('plain.yaml', withCore('')), '--json');
    expect(JSON.parse(json)).toEqual(compileBoard(withCore('')));
  });
});

describe('init', () => {
  test('writes a board that compiles, also with its optional lines switched on', async () => {
    const path = join(folder, 'new.yaml');
    await run('init', path);
    const text = readFileSync(path, 'utf8');
    expect(resolve(folder, /\$schema=(.*)/.exec(text)[1])).toBe(
      pathOf('manifests/board.schema.json'),
    );
    expect(compileBoard(text).tables.features).toEqual([]);
    const everything = compileBoard(
      text.replace(
        /^( *)# (?= +\S|(writeProtectPin|trim|trips|outputs|inputs|spreads|sequence):)/gm,
        '$1',
      ),
    );
    expect(everything.tables.features).toEqual(expect.arrayContaining(['vid', 'power', 'actions']));
    expect([everything.inputs.length, everything.spreads.length]).toEqual([2, 1]);
    expect(everything.warnings).toEqual([]);
  });

  test('never overwrites a file', async () => {
    const path = file('mine.yaml', 'my work');
    await expect(run('init', path)).rejects.toThrow('exists already');
    expect(readFileSync(path, 'utf8')).toBe('my work');
  });
});

describe('decode', () => {
  // VMON1 is low on both comparators, VMON2 high on both, and VMON3 between them.
  const RECORD = '2a800000005805';
  const dumped = (bytes) =>
    [...bytes].map((byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(' ');

  function configuration() {
    const bytes = Buffer.alloc(102);
    // Table 28: A is coarse 2 fine 0 (1.127 V), B is coarse 1 fine 0 (0.937 V), no window mode.
    for (const at of [0x16, 0x19, 0x1c]) bytes.set([0x00, 0xc0, 0x21], at);
    return file('registers.txt', dumped(bytes));
  }

  test('names the signals of each written row of a whole log', async () => {
    const log = Buffer.concat([Buffer.alloc(7), Buffer.from(RECORD, 'hex'), Buffer.alloc(98)]);
    const text = await run('decode', ...dumped(log).split(' '));
    expect(text).toContain(`Row 1: ${RECORD}, user byte 0x2a`);
    expect(text).toMatch(/VMON1 0 0\nVMON2 1 1\nVMON3 0 1\n/);
    expect(text).toMatch(/HIMON 0 0 uncertain/);
    expect(text).toContain('High: AGOOD\n');
    expect(text).toContain('1 written, 15 erased, 0 invalid');
  });

  test("gives verdicts from the chip's configuration", async () => {
    const text = await run('decode', RECORD, '--config', configuration());
    expect(text).toMatch(/VMON1 0 0 under\nVMON2 1 1 over\nVMON3 0 1 in window\nVMON4 0 0 unknown/);
  });

  test('takes names, trip points and window modes from a board file, and guesses no others', async () => {
    const keys = 'input: VMON2, nominal: 1 V, trips: { under: 7 %, over: 7 % }';
    const board = (settings) => file('b.yaml', withRail(keys, settings));
    expect(await run('decode', RECORD, '--board', board())).toContain('VMON2 r 1 1 unknown');
    const windowed = board('settings: { VMON2: { window: true } }');
    expect(await run('decode', RECORD, '--board', windowed)).toContain('VMON2 r 1 1 in window');
  });

  test('turns a configuration into settings', async () => {
    expect(await run('decode', configuration())).toContain(
      '0x16 VMON1.tripA 1.127 V\n0x16 VMON1.tripB 0.937 V',
    );
  });

  test('reads standard input, also in the UTF-16 that PowerShell writes', async () => {
    const input = Readable.from([Buffer.from(`\uFEFF${RECORD}\r\n`, 'utf16le')]);
    vi.spyOn(process, 'stdin', 'get').mockReturnValue(input);
    expect(JSON.parse(await run('decode', '--json'))).toMatchObject([
      { raw: RECORD, state: 'written' },
    ]);
  });

  test("runs the manual's examples", async () => {
    const lines = read('docs/board-file.md').match(/^railkeeper decode .*/gm);
    const outputs = [];
    for (const line of lines) outputs.push(await run(...line.split(' ').slice(1)));
    expect(outputs).toEqual([
      expect.stringContaining('1 written'),
      expect.stringContaining('VMON4.tripA 1.796 V'),
    ]);
  });

  test.each([
    ['a length that fits nothing', ['2a8000'], /has 3 bytes.*--start/],
    ['a silent bus', ['ff'.repeat(102)], /no chip answers/],
    ['seven bytes that are no record', ['01020304050600'], /not a fault log/],
    ['a log cut short', ['--as', 'faults', `${RECORD}2a`], /has 8 bytes/],
    ['a reserved address', ['--start', '0x61', '00'], /No setting/],
    ['an address that may be decimal', ['--start', '16', '00'], /in hex/],
    ['a missing file', ['absent.txt'], /no such file/],
    [
      'a board of two chips and no choice',
      [RECORD, '--board', 'demo'],
      /--chip with one of u1, u2/,
    ],
  ])('refuses %s', async (_, words, message) => {
    await expect(run('decode', ...words)).rejects.toThrow(message);
  });
});
