/** What each platform's adapter must do beyond the conformance suite. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BOARD_FILE, FIRST_BUS } from '../../hal/conformance/rig.js';
import { compileBoard } from '../../tools/board/compile.js';
import type { Target } from '../../tools/build/targets.js';
import { espruinoEngine, whyNoEngine, withAdapter } from '../engines/programs.js';
import { platformRig } from './remote.js';

const READ_ID = Uint8Array.of(0x02);

async function rig(target: Target, lowPins?: number[]) {
  const made = await platformRig(compileBoard(BOARD_FILE), target, 'Node', lowPins);
  onTestFinished(made.stop);
  return made;
}

describe('on Espruino', () => {
  test('the prompt is detached for good, and the idle loop does not feed the watchdog', async () => {
    expect((await rig('espruino')).notes).toEqual(['no prompt, forced', 'watchdog 10 s']);
  });

  test.each([1.8e9, 3600, -1, -1e6])('setting the clock to %d s moves no time', async (seconds) => {
    const { hal, sim, evaluate } = await rig('espruino');
    sim.run(2000);
    const beforeUs = hal.nowUs();
    evaluate(`setTime(${seconds})`);
    expect(hal.nowUs()).toBe(beforeUs);
    sim.run(1.234);
    expect(hal.nowUs()).toBe(beforeUs + 1234);
  });

  test('//repl, in pieces, stops the firmware and gives the prompt five minutes', async () => {
    const { hal, sim, notes } = await rig('espruino');
    let woken = false;
    hal.wakeAfter(50_000, () => (woken = true));
    for (const piece of ['status\n/', '/re', 'pl']) {
      expect(notes).not.toContain('prompt, forced');
      sim.type(piece);
      sim.run(5);
    }
    sim.run(100);
    expect(notes.slice(2)).toEqual(['watchdog 300 s', 'prompt, forced']);
    expect(woken).toBe(false);
  });

  test('Ctrl-C, which an operator may press by habit, stops nothing', async () => {
    const { hal, sim } = await rig('espruino');
    let woken = false;
    hal.wakeAfter(50_000, () => (woken = true));
    sim.type('\x03\x03\x03');
    sim.run(100);
    expect(woken).toBe(true);
  });

  test('only a start soon after the supply came up is a power-on', async () => {
    const { hal, sim, evaluate } = await rig('espruino');
    evaluate('setTime(60)');
    expect(hal.resetReason()).toBe('reload');
    sim.restart();
    expect(hal.resetReason()).toBe('reset-12');
  });

  test('software I2C reads a chip, reads an absent one as 0xFF, and clears a bus', async () => {
    const { hal, sim } = await rig('espruino');
    const bus = hal.openBus({ ...FIRST_BUS, software: true });
    const id = new Uint8Array(1);
    expect([bus.writeRead(0x67, READ_ID, id), id[0]]).toEqual([0, 0xff]);
    sim.bus().stick();
    expect(bus.writeRead(0x60, READ_ID, id)).toBe(2);
    bus.recover();
    expect(bus.writeRead(0x60, READ_ID, id)).toBe(0);
    expect([0x88, 0x8a]).toContain(id[0]);
  });

  test("the engine's own timers and clock serve a chain of replaced wake-ups", async ({ skip }) => {
    const reason = whyNoEngine('espruino');
    if (reason) skip(reason);
    const folder = mkdtempSync(join(tmpdir(), 'railkeeper-timer-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const program = await withAdapter(
      'espruino',
      `var hal = createHal(), runs = 0, faults = 0, askedUs = hal.nowUs();
      function step() {
        if (runs && hal.nowUs() - askedUs < 199) faults++;
        if (++runs > 200) return print('runs', runs, 'faults', faults);
        hal.wakeAfter(0, function () { faults++; });
        askedUs = hal.nowUs();
        hal.wakeAfter(200, step);
      }
      step();`,
    );
    writeFileSync(
      join(folder, 'app.js'),
      `E.setConsole = E.enableWatchdog = function () {};${program}`,
    );
    const options = { cwd: folder, timeout: 60_000, input: '' };
    expect(String(execFileSync(espruinoEngine(), ['app.js'], options))).toContain(
      'runs 201 faults 0',
    );
  });
});

describe('on Moddable', () => {
  test('a pin that was closed at start can be opened again by the firmware', async () => {
    const { hal, sim } = await rig('moddable', [4]);
    hal.openPin(4, false).write(true);
    expect(sim.pinLevel(4)).toBe(true);
  });

  test('a stuck bus costs milliseconds, not the default 400', async () => {
    const { hal, sim } = await rig('moddable');
    const bus = hal.openBus(FIRST_BUS);
    sim.bus().stick();
    expect(bus.write(0x60, READ_ID)).toBe(2);
    expect(sim.nowUs).toBeLessThan(10_000);
  });

  test("the flash driver's errors do not escape, and a failed read leaves no old bytes", async () => {
    const { hal, evaluate } = await rig('moddable');
    evaluate('sdk.faults.flashErrors = 3');
    const bytes = Uint8Array.of(1, 2, 3, 4);
    hal.flash.write(0, bytes);
    hal.flash.erase(0);
    hal.flash.read(0, bytes);
    expect([...bytes]).toEqual([0, 0, 0, 0]);
  });
});
