// Apps on the emulated C3. C3_APP_IMAGE is the image of examples/regulator, and C3_HOSTILE_IMAGE that of
// the project which `writeHostileProject` of ../app/hostile.ts writes.
import { expect, test } from 'vitest';
import addParts from '../../examples/regulator/parts.mjs';
import { HOSTILE } from '../app/hostile.js';
import { openImage } from './image.js';
import { Machine } from './machine.js';

const { C3_APP_IMAGE, C3_HOSTILE_IMAGE } = process.env;
const LONG = { timeout: 1_800_000 };

function cutMs(sim: Machine['sim'], strike: () => void): number {
  const struckUs = sim.nowUs;
  strike();
  expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 2000)).toBe(true);
  return (sim.nowUs - struckUs) / 1000;
}

test.skipIf(!C3_APP_IMAGE)('needs C3_APP_IMAGE: the regulator example runs', LONG, () => {
  const { sim, resets } = new Machine(openImage(C3_APP_IMAGE!), { cache: true });
  const regulator = addParts(sim);
  expect(sim.runUntil(() => sim.outputIsOn('core_en'), 5000)).toBe(true);
  expect(regulator.word).toBe(435);
  sim.run(1500);
  expect(sim.command('status core_load').rows[0]).toMatchObject({ state: 'ok', milliamps: 20_000 });
  const task = sim.command('stats').rows.find(({ name }) => name === 'app');
  const ms = cutMs(sim, () => (regulator.amps = 95));
  sim.run(300);
  console.log(`longest app step ${task?.longestUs} µs, cut after ${ms.toFixed(1)} ms`);
  expect(ms).toBeLessThan(sim.board.reactions.find(({ name }) => name === 'core_load')!.targetMs);
  expect(sim.lines.filter(({ kind }) => kind === 'alarm')).toMatchObject([{ milliamps: 95_000 }]);
  expect(sim.lines.filter(({ kind }) => kind === 'app' || kind === 'task')).toEqual([]);
  expect(resets).toEqual([]);
});

test.skipIf(!C3_HOSTILE_IMAGE)('needs C3_HOSTILE_IMAGE: protection wins over each', LONG, () => {
  const machine = new Machine(openImage(C3_HOSTILE_IMAGE!), { cache: true });
  const { sim } = machine;
  const { targetMs } = sim.board.reactions[0];
  const ok = (command: string) =>
    expect(sim.command(command).done, command).toMatchObject({ ok: true });
  function startAfresh(): void {
    sim.rail('core').release();
    sim.run(100);
    ['app stop', 'clear', 'power on', 'app start'].forEach(ok);
    sim.run(50);
  }
  sim.attach('main', 0x40, { read: () => [] });
  sim.attach('main', 0x41, { write: () => true });
  // The slow part holds the clock for nearly as long as SMBus allows, and far longer than the C3 waits.
  machine.i2c.onWrite = ({ address }) => {
    if (address !== 0x40 || machine.i2c.held) return;
    machine.i2c.held = 'scl';
    sim.after(24, () => (machine.i2c.held = undefined));
  };
  sim.run(1500);
  Object.keys(HOSTILE).forEach((name, number) => {
    const times = [8, 13, 19].map((afterMs) => {
      startAfresh();
      sim.type(`be ${number}\n`);
      sim.run(afterMs);
      const ms = cutMs(sim, () => sim.rail('core').force(1300));
      sim.run(100);
      expect(sim.lines.findLast(({ type }) => type === 'done')).toMatchObject({
        command: 'be',
        ok: true,
      });
      return ms;
    });
    sim.run(100);
    const { message = '' } = sim.command('app').done;
    console.log(`${name}: ${Math.max(...times).toFixed(1)} of ${targetMs} ms. ${message}`);
    expect(Math.max(...times), name).toBeLessThan(targetMs);
  });
  expect(machine.resets).toEqual([]);

  for (const bytes of [8, 20_000]) {
    startAfresh();
    const from = sim.lines.length;
    const stopped = () => sim.lines.slice(from).find(({ reason }) => reason === 'restart');
    ok(`eat ${bytes}`);
    sim.runUntil(() => !!stopped() || !sim.outputIsOn('core_en'), 60_000);
    console.log(stopped()?.message);
    expect(stopped()).toMatchObject({ kind: 'app', state: 'stopped' });
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 500)).toBe(false);
    expect(sim.command('power').done.state).toBe('on');
  }
});
