import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { script } from '../sim/script.js';
import { eventually, hasTerminal, railkeeper, ROOT, scratchFolder, start } from './bench.js';

/** Matches the patterns in this order, with anything between them. */
const inOrder = (...patterns) => new RegExp(patterns.map(({ source }) => source).join('[^]*'), 'm');

test('the tour shows healthy rails, a move, an alarm, its record and a restart, and exits', async () => {
  const run = await railkeeper('sim', '--tour');
  expect([run.code, run.err]).toEqual([0, '']);
  expect(run.out).toMatch(
    inOrder(
      /^core +ok/,
      /core is set to 0\.980 V/,
      /alarm +serdes/,
      /u1 +serdes under/,
      /sim> restart/,
      / 1 .* alarm +serdes/,
      / 2 .* boot/,
      /u1 +serdes under/,
    ),
  );
  expect(run.out).not.toContain('{"');
  expect(run.out).not.toContain('\x1b');
  expect(run.out.split('\n').filter((line) => line.length > 80)).toEqual([]);
});

test('the tour of the standalone board powers up in order, down in reverse, and latches', async () => {
  const { out, err, code } = await railkeeper('sim', 'standalone', '--tour');
  expect([code, err]).toEqual([0, '']);
  expect(out).toMatch(
    inOrder(
      /core +on/,
      /aux +on/,
      /io +on/,
      /alarm +core/,
      /io +off/,
      /aux +off/,
      /core +off/,
      /retry/,
      /latch +core/,
      /sim> restart/,
      /Power is off.*\nLatched/,
      /sim> clear/,
      /Power is on/,
    ),
  );
});

test('every example board runs healthy, and the same way each time', async () => {
  const folder = join(ROOT, 'manifests/boards');
  for (const file of readdirSync(folder)) {
    const result = await railkeeper('status', '--sim', join(folder, file));
    expect([file, result.code, result.err]).toEqual([file, 0, '']);
  }
  expect(await railkeeper('status', '--sim', 'demo')).toEqual(
    await railkeeper('status', '--sim', 'demo'),
  );
});

test("--for shows a user's own board and exits, even if its input is left open", async () => {
  const path = join(scratchFolder(), 'tiny board.yaml');
  writeFileSync(
    path,
    'name: Carte mère\nbuses: { a: { sda: 21, scl: 22, speed: 100 kHz } }\nchips: { u7: { bus: a, address: 0x62 } }\ntemperatures: { air: { chip: u7, input: TMONINT, over: 70 C } }\n',
  );
  const run = start(['sim', path, '--for', '2s']);
  expect([await run.exit, run.err]).toEqual([0, '']);
  expect(run.out).toMatch(
    inOrder(/^Carte mère: 1 chip, after 2 s/, /^air +ok/, /boot/, /No fault records/),
  );
  expect((await railkeeper('sim', path, '--tour')).code).toBe(0);
});

test('each injected fault shows in what the firmware says', async () => {
  const steps = [
    ['FORCE Input 5500 mA', /./],
    ['force ddr 1.2V', /alarm +ddr/],
    ['snapshots', /^ddr +V +1\.[45]\d\d .* 1\.[234]\d\d$/],
    ['release ddr', /clear +ddr/],
    ['status input', /^input +ok +5\.[45]\d\d A/],
    ['trigger', /u1 logged a fault: no rail outside/],
    ['loop core off', /./],
    ['vid core 0.95V', /vid +core.*failed/],
    ['loop core on', /./],
    ['chip u2 gone', /u2: no-answer/],
    ['chip u2 ok', /./],
    ['diode asic open', /./],
    ['wait 2 s', /./],
    ['status asic', /unknown .*sensor-fault/],
    ['chip u2 safe', /u2: safe-state/],
    ['chip u2 ok', /./],
    ['bus main stuck', /bus-stuck/],
    ['bus main ok', /./],
    ['release asic', /./],
    ['clear', /./],
    ['dead aux', /./],
    ['blackout', /boot .*power-on/],
    ['expect event power aux failed within 1s', /^Met after/],
  ];
  const { out, err, code } = await script(
    ['standalone'],
    steps.map(([command]) => command),
  );
  const parts = out.split(/^sim> /m).slice(1);
  for (const [index, [, pattern]] of steps.entries())
    expect(parts[index]).toMatch(new RegExp(pattern, 'm'));
  expect([code, err.trim().split('\n')]).toEqual([1, [expect.stringMatching(/^vid: /)]]);
});

test('a wrong line in a script names its cause, and the rest still runs', async () => {
  const { out, err, code } = await script(
    [],
    [
      'force core 0.8',
      'force core 3A',
      'force cor 1V',
      'restart now',
      'wait 5',
      '\x1b[2J',
      '# a note',
      'status core',
      'quit',
      'stats',
    ],
  );
  expect(err).toMatch(
    inOrder(
      /with its unit/,
      /such as 0\.85V/,
      /no channel called "cor"/,
      /Usage: restart/,
      /such as 500ms/,
      /printable ASCII/,
    ),
  );
  expect(out).toMatch(/^core +ok/m);
  expect(out + err).not.toContain('\x1b');
  expect([code, out.includes('Sweeps')]).toEqual([1, false]);
});

test("--json gives the console's own lines and nothing else", async () => {
  const { out, code } = await script(['--for', '1s', '--json'], ['force aux 1.5V', 'status aux']);
  const lines = out
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.map((line) => line.kind ?? line.type).filter((kind) => kind !== 'record')).toEqual([
    'boot',
    'alarm',
    'reading',
    'done',
  ]);
  expect(code).toBe(0);
});

describe.runIf(hasTerminal)('on a terminal (needs python3)', () => {
  test('the prompt takes commands, shows events as they come, in colour, and Ctrl-D leaves', async () => {
    const run = start(['sim'], { terminal: true });
    await eventually(() => expect(run.out).toContain('sim> '));
    run.child.stdin.write('margin core -2% 500ms\r');
    await eventually(() => expect(run.out).toContain('went back to its earlier setpoint'));
    expect(run.out).toContain('\x1b[32mok\x1b[39m');
    run.child.stdin.write('\x04');
    expect(await run.exit).toBe(0);
  });
});
