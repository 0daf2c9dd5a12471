// Apps in the images that `railkeeper build` writes, on the real engines.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildImage } from '../../tools/build/index.js';
import type { Target } from '../../tools/build/targets.js';
import { boardPath } from '../../tools/cli/sim/boards.js';
import { loadBoard } from '../../tools/index.js';
import { HOSTILE, MEMORY_EATER, attachParts } from '../app/hostile.js';
import { expectEvents, slowestCutMs, sourceOf } from '../app/hostile.js';
import { FED_BOARD, project } from '../app/support.js';
import { withBench, type Bench, type BenchOptions } from './bench.js';
import { ok, until } from './play.js';
import { onEngine, whyNoEngine, type LaunchOptions } from './programs.js';

async function play(
  target: Target,
  path: string,
  work: (bench: Bench) => void,
  options: BenchOptions & LaunchOptions = {},
) {
  const board = loadBoard(path);
  const { main, files } = await buildImage(board, target);
  const scripts = [readFileSync(join(import.meta.dirname, 'device', `${target}-app.js`), 'utf8')];
  const launch = await onEngine(target, files[main], { scripts, under: options.under });
  withBench(board, launch, options, (bench) => {
    work(bench);
    expect(bench.sim.lines.filter(({ kind }) => kind === 'task')).toEqual([]);
  });
}

const duties = ({ notes }: Bench) => notes.filter((note) => note.startsWith('pwm'));

function followsTemperature(bench: Bench): void {
  const { sim } = bench;
  sim.temperature('asic').force(78_000);
  sim.run(4500);
  expect(ok(sim, 'fan').done.message).toBe('85 %');
  ok(sim, 'app stop');
  expect([...new Set(duties(bench))]).toEqual(
    [100, 95, 90, 85].map((percent) => `pwm 27 25000 Hz ${percent} %`),
  );
  expect(duties(bench).at(-1)).toContain('100 %');
}

describe.skipIf(whyNoEngine('moddable'))('on XS', { timeout: 900_000 }, () => {
  test.each(Object.entries(HOSTILE))(
    'an over-voltage is cut within the printed time under %s',
    async (name, hostile) => {
      const path = project({ 'app.ts': sourceOf(hostile.code) });
      const trial = ({ sim }: Bench) => {
        attachParts(sim, hostile);
        sim.run(400);
        const slowestMs = slowestCutMs(sim, [2, 4.5, 7, 9.5]);
        if (process.env.V) console.log(name, slowestMs, sim.board.reactions[0].worstMs);
        expect(slowestMs).toBeLessThanOrEqual(sim.board.reactions[0].worstMs);
        expect(slowestMs).toBeGreaterThan((hostile.stretchMs ?? 0) / 2);
        sim.run(1000);
        expectEvents(sim, hostile);
      };
      await play('moddable', path, trial);
    },
  );

  test('after the app has eaten all memory, the manager comes back without it and the rails stay on', async () => {
    const path = project({ 'app.ts': sourceOf(MEMORY_EATER) });
    const under = ['sh', '-c', 'ulimit -d 250000; exec "$@"', 'sh'];
    const beforeProgram = ({ notes, evaluate }: Bench) =>
      evaluate(`sdk.esp32app.mark = ${notes.findLast((it) => /side$/.test(it)) === 'inside'}`);
    const trial = ({ sim }: Bench) => {
      until(sim, { kind: 'power', state: 'on' });
      sim.run(100);
      const switched: string[] = [];
      sim.onSwitch((name) => switched.push(name));
      ok(sim, 'eat 10000000');
      // The engine aborts. On a chip, the SDK then restarts the processor.
      expect(() => sim.run(2000)).toThrow('stopped');
      until(sim, { kind: 'app', state: 'stopped', reason: 'restart' }, () => sim.restart());
      sim.run(300);
      expect([switched, ok(sim, 'power').done.state]).toEqual([[], 'on']);
      expect(ok(sim, 'app start').done.state).toBe('starting');
    };
    await play('moddable', path, trial, { under, beforeProgram });
  });

  test('the fan follows a temperature', () =>
    play('moddable', boardPath('fan'), followsTemperature));
});

describe.skipIf(whyNoEngine('espruino'))('on Espruino', { timeout: 900_000 }, () => {
  const patient = (text: string) => text.replace(/budget: \d+ ms/, 'budget: 100 ms');

  test('the fan follows a temperature', () => {
    const read = (name: string) => readFileSync(join(boardPath('fan'), '..', name), 'utf8');
    const path = project({ 'board.yaml': patient(read('board.yaml')), 'app.ts': read('app.ts') });
    return play('espruino', path, followsTemperature);
  });

  test('each member of the board works, and a loop, a recursion and a throw are ended', () => {
    const code = `
      const part = board.i2c('main', 0x60 + 1);
      const mine = { dueUs: 1, table: 2 };
      let milliamps = 12347;
      board.every(100, () => { board.feed('load', milliamps); board.feed('ready', true); });
      board.on('input', ({ name, state }) => {
        if (name === 'turbo') board.run('output led on', (done) => board.report(name + ' ' + state + ' ' + done.ok));
      });
      board.command('look', () => JSON.stringify([
        board.read('load').milliamps, board.input('turbo'), part.write(new Uint8Array([1])), mine]));
      board.command('load', ([value]) => void board.after(1, () => { milliamps = parseInt(value, 10); }));
      board.command('spin', () => { for (;;) { try { for (;;); } catch { continue; } } });
      function dive(): string { return dive(); }
      board.command('dive', dive);
      board.command('bad', function bad() { throw new Error('no'); });`;
    const board = patient(FED_BOARD)
      .replace('period: 5 ms', 'period: 50 ms')
      .replace('20 ms', '100 ms');
    const path = project({ 'board.yaml': board, 'app.ts': sourceOf(code) });
    return play('espruino', path, ({ sim }) => {
      until(sim, { kind: 'power', state: 'on' });
      until(sim, { message: 'turbo active true' }, () => sim.input('turbo').set(true));
      expect(ok(sim, 'look').done.message).toBe('[12347,true,1,{"dueUs":1,"table":2}]');
      until(sim, { kind: 'app', state: 'overrun' }, () => sim.type('spin\n'));
      until(sim, { kind: 'app', state: 'restarted', name: 'dive' }, () => sim.type('dive\n'));
      sim.run(100);
      until(sim, { message: 'bad (app.ts:17) threw Error: no' }, () => sim.type('bad\n'));
      sim.run(100);
      until(sim, { kind: 'alarm', name: 'load', milliamps: 90_000 }, () =>
        sim.type('load 90000\n'),
      );
      expect(sim.outputIsOn('core_en')).toBe(false);
    });
  });
});
