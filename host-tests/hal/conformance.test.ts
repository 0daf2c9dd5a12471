import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { halChecks, type MakeRig } from '../../hal/conformance/index.js';
import type { Hal } from '../../hal/hal.js';
import { createSimulation } from '../../hal/sim/index.js';
import { TARGETS } from '../../tools/build/targets.js';
import { whyNoEngine } from '../engines/programs.js';
import { platformRig } from './remote.js';

const simulated =
  (change: (hal: Hal) => Partial<Hal> = () => ({})): MakeRig =>
  (board) => {
    const sim = createSimulation(board);
    sim.boot(() => {});
    return { sim, hal: { ...sim.hal, ...change(sim.hal) } };
  };

describe("the simulator's HAL", () => {
  for (const { name, run } of halChecks(simulated())) test(name, run);
});

for (const target of TARGETS) {
  for (const where of ['Node', 'its engine'] as const) {
    describe(`the ${target} HAL on ${where}`, () => {
      const reason = where === 'Node' ? undefined : whyNoEngine(target);
      const makeRig: MakeRig = async (board) => {
        const rig = await platformRig(board, target, where);
        const close = () => {
          rig.stop();
          expect(rig.notes.filter((note) => note.startsWith('fault'))).toEqual([]);
        };
        return { ...rig, close };
      };
      for (const { name, run } of halChecks(makeRig)) {
        test(name, ({ skip }) => (reason ? skip(reason) : run()));
      }
    });
  }
}

describe('the suite fails a HAL', () => {
  const faults: Record<string, (hal: Hal) => Partial<Hal>> = {
    'whose clock wraps': (hal) => ({ nowUs: () => hal.nowUs() % 2 ** 20 }),
    'whose timer fires early': (hal) => ({
      wakeAfter: (us, run) => hal.wakeAfter(us - (us % 1000), run),
    }),
    'that reports a time-out as a NACK': (hal) => ({
      openBus(config) {
        const bus = hal.openBus(config);
        return { ...bus, write: (address, bytes) => (bus.write(address, bytes) ? 1 : 0) };
      },
    }),
    'that cannot clear a bus': (hal) => ({
      openBus: (config) => ({ ...hal.openBus(config), recover() {} }),
    }),
    'that clears a shared bus as it opens it': (hal) => ({
      openBus(config) {
        const bus = hal.openBus(config);
        if (config.grant !== undefined) bus.recover();
        return bus;
      },
    }),
    'that ignores the pull of an input': (hal) => ({
      openInput: (pin) => hal.openInput!(pin, 'none'),
    }),
    'that drops output when the FIFO is full': (hal) => ({
      send: (text) => (hal.send(text), text.length),
    }),
    'that feeds the watchdog by itself': (hal) => ({
      wakeAfter: (us, run) => (hal.feedWatchdog(), hal.wakeAfter(us, run)),
    }),
    "whose board files share the journal's flash": (hal) => ({
      boardFlash: { ...hal.boardFlash!, write: hal.flash.write, read: hal.flash.read },
    }),
    'whose restart does nothing': () => ({ restart() {} }),
    'that erases the wrong page': (hal) => ({
      flash: { ...hal.flash, erase: (page) => hal.flash.erase(page + 1) },
    }),
  };
  test.each(Object.keys(faults))('%s', async (name) => {
    const checks = halChecks(simulated(faults[name]));
    const results = await Promise.allSettled(checks.map((check) => check.run()));
    expect(results.map((result) => result.status)).toContain('rejected');
  });
});

test("the manual's example runs the suite from the built package", () => {
  const cwd = join(import.meta.dirname, '../..');
  const [, example] = /```js\n([^`]+)```/.exec(
    readFileSync(join(cwd, 'docs/hardware.md'), 'utf8'),
  )!;
  const words = ['--test-reporter=tap', '--input-type=module', '-e', example];
  const report = execFileSync(process.execPath, words, { cwd, encoding: 'utf8' });
  expect(report).toContain(`# pass ${halChecks(simulated()).length}\n`);
});
