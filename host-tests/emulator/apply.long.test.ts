// A blank image on the emulated C3 gets its board file, and later a new limit, through the CLI and a serial port.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { withCoreOver, edited, STANDALONE } from '../apply/support.js';
import { cable, eventually, railkeeper, scratchFolder } from '../cli/bench.js';
import { isSample } from './i2c.js';
import { openImage } from './image.js';
import { isOn } from './loads.js';
import { Machine } from './machine.js';

const folder = process.env.C3_BLANK_IMAGE;

const forC3 = (text) =>
  `mcu: esp32-c3\n${edited(text, 'sda: 21, scl: 22', 'sda: 5, scl: 6', 'pin: 23', 'pin: 7')}`;

test.skipIf(!folder)(
  'needs C3_BLANK_IMAGE: a blank unit takes a file, and then a tighter limit',
  { timeout: 1_800_000 },
  async () => {
    const [first, tighter] = [STANDALONE, withCoreOver('1.04 V')].map(forC3);
    const machine = new Machine(openImage(folder, undefined, first), { cache: true });
    const { sim } = machine;
    const port = await cable((text) => sim.type(text));
    sim.onOutput((text) => port.send(text));
    const timer = setInterval(() => sim.run(10), 1);
    onTestFinished(() => clearInterval(timer));
    const cli = (...words) => railkeeper(...words, '--port', port.path);
    const apply = (text) => {
      const path = join(scratchFolder(), 'board.yaml');
      writeFileSync(path, text);
      return cli('apply', path, '--yes');
    };
    const sampledUs = new Map();
    let longestUs = 0;
    machine.i2c.listeners.add((transfer) => {
      if (!isSample(transfer)) return;
      const channel = `${transfer.address} ${transfer.read[0] & 0x7f}`;
      longestUs = Math.max(longestUs, transfer.endUs - (sampledUs.get(channel) ?? Infinity));
      sampledUs.set(channel, transfer.endUs);
    });

    expect((await cli('info')).out).toMatch(/no board file/);
    const driven = [4, 5, 6, 7].filter((pin) => sim.hal.drivenLevel(pin) !== undefined);
    expect([driven, sampledUs.size]).toEqual([[], 0]);
    expect(await apply(first)).toMatchObject({ code: 0, err: '' });
    await eventually(() => expect(isOn(sim)).toBe(true));
    expect((await cli('output', 'fan', 'on')).code).toBe(0);

    const moves = [];
    sim.onSwitch((name) => moves.push(name));
    longestUs = 0;
    const { code, out } = await apply(tighter);
    expect([code, moves]).toEqual([0, []]);
    expect(out).toMatch(/core over: 1\.05 V → 1\.04 V; it reads 1\.000 V/);
    expect(longestUs / 1e6).toBeLessThan(
      Math.min(1, /supervised for about ([\d.]+) s/.exec(out)[1]),
    );

    for (const isCycled of [false, true]) {
      if (isCycled) sim.powerCycle();
      await eventually(() => expect(isOn(sim)).toBe(true));
      expect((await cli('board')).out).toBe(tighter);
      const from = sim.lines.length;
      sim.rail('core').force(1046);
      await eventually(() =>
        expect(sim.lines.slice(from).find(({ kind }) => kind === 'alarm')).toMatchObject({
          name: 'core',
          limit: 1040,
        }),
      );
      await eventually(() => expect(sim.stepsOn()).toEqual([false, false, false]));
      sim.rail('core').release();
      await eventually(() => expect(isOn(sim)).toBe(true));
    }
    // Two files, and so two restarts.
    expect([sim.breaches, machine.resets.length]).toEqual([[], 2]);
  },
);
