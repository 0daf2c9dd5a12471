import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../tools/cli/program.js';
import { viewOf } from '../../tools/cli/render/index.js';
import { toText } from '../../tools/cli/render/view.js';
import { railkeeper, ROOT } from './bench.js';

const manual = readFileSync(join(ROOT, 'docs/console.md'), 'utf8');

/** A `railkeeper` line of the manual, and the output under it. */
const manualExamples = [
  ...manual.matchAll(/^\$ railkeeper (.* --sim .*)\n((?:(?!\$ |```).*\n)*)/gm),
].map(([, line, output]) => [line, output]);

function helpOf(command) {
  let text = '';
  command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
  return text;
}

/** `serve` never ends and `report` writes a file. They have their own tests. */
const helpExamples = createProgram()
  .commands.filter((command) => !['serve', 'report'].includes(command.name()))
  .flatMap((command) =>
    [...helpOf(command).matchAll(/^ {2}railkeeper (.* --sim .*)$/gm)].map(([, line]) => line),
  );

test('the manual has examples, and so has the help of every command', () => {
  expect(manualExamples.length).toBeGreaterThan(2);
  for (const command of createProgram().commands)
    expect(helpOf(command)).toContain(`railkeeper ${command.name()}`);
});

test.each(manualExamples)(
  '"%s" prints what the manual shows, noise aside',
  async (line, output) => {
    const shape = (text) => text.replace(/\d+\.\d+/g, (value) => value.replace(/\d/g, '#'));
    const { out, code } = await railkeeper(...line.split(' '));
    expect([code, shape(out)]).toEqual([0, shape(output)]);
  },
);

test.each(helpExamples)('the example "%s" works, and prints no JSON', async (line) => {
  const { out, err, code } = await railkeeper(...line.split(' '));
  expect([code, err]).toEqual([0, '']);
  expect(out).toMatch(/^[^{}]+$/);
  expect(out).not.toMatch(/undefined|NaN|null/);
});

test.each([
  'info',
  'events',
  'config',
  'stats',
  'doctor',
  'power',
  'output',
  'volatile',
  'tag u2',
  'vid core 0.98V',
])('"%s --csv" has one heading and rows under it', async (line) => {
  const { out } = await railkeeper(...line.split(' '), '--csv', '--sim', 'standalone');
  const [heading, ...rows] = out.trim().split('\n');
  const width = (row) => row.replace(/"[^"]*"/g, '').split(',').length;
  expect(new Set(rows.map(width))).toEqual(new Set([width(heading)]));
  expect(rows).not.toContain(heading);
});

test('a refusal gives its cause and exit code 1, and --json still gives the line', async () => {
  const { out, err, code } = await railkeeper('vid', 'core', '1.4V', '--json', '--sim', 'demo');
  expect(JSON.parse(out)).toMatchObject({ type: 'done', ok: false, error: 'out-of-range' });
  expect([code, err]).toEqual([1, expect.stringContaining('920-1080 mV')]);
});

test.each([
  ['status', /--port PATH or --sim BOARD/],
  ['status --sim demo --port x', /cannot be used with/],
  ['margin core -3% --jsno --sim demo', /unknown option '--jsno'/],
  ['sim --for 2', /with its unit/],
  ['stauts', /Did you mean.* status/],
])('"%s" is a wrong command line', async (line, message) => {
  expect(await railkeeper(...line.split(' '))).toMatchObject({
    code: 2,
    out: '',
    err: expect.stringMatching(message),
  });
});

test('an argument cannot carry a second command to the device', async () => {
  expect(await railkeeper('status', 'core\npower off', '--sim', 'standalone')).toMatchObject({
    code: 1,
    out: '',
    err: expect.stringContaining('one line'),
  });
});

const rail = (name, input, chip = 'u1') => ({
  type: 'channel',
  name,
  chip,
  input,
  unit: 'millivolts',
  nominal: 1000,
  window: false,
  tripA: 1100,
  tripB: 900,
});
const render = (command, rows, channels) =>
  toText(
    viewOf(command).blocks({ rows, words: [command], done: {}, info: { channels, chips: [] } }),
  );

test('a record is decoded with the names of its own chip', () => {
  // Table 14, byte 5: VMON1A in bit 1, VMON1B in bit 2, VMON2A and B in bits 3 and 4.
  const record = {
    type: 'record',
    seq: 8,
    boot: 3,
    uptimeMs: 5120,
    chip: 'u1',
    raw: '2a800000000605',
  };
  const text = render(
    'faults',
    [record],
    [rail('other', 'VMON1', 'u2'), rail('core', 'VMON1'), rail('aux', 'VMON2')],
  );
  expect(text).toMatch(
    /8 +3 +5\.120 s +u1 +aux under, core over\n +pins high: AGOOD; user byte 0x2A$/,
  );
});

test('config marks the setting in which the live registers have left the EEPROM', () => {
  // Table 22: the profile-0 setpoint of TRIM1 is at 0x0C and 0x0D, in counts of 2 mV.
  const image = (length, low) =>
    Buffer.alloc(length)
      .fill(Buffer.from([low, 0x01]), 0x0c, 0x0e)
      .toString('hex');
  const row = {
    type: 'config',
    chip: 'u1',
    live: image(0x65, 0xdb),
    eeprom: image(0x67, 0xf4),
    signature: '00'.repeat(8),
  };
  const marked = render('config', [row], [rail('core', 'VMON1')])
    .split('\n')
    .filter((line) => line.endsWith('differs'));
  expect(marked).toEqual([expect.stringMatching(/^TRIM1\.profile0 +core +0\.95 V +1 V +differs$/)]);
});
