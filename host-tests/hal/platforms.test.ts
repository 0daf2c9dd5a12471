/** What each platform's adapter must do beyond the conformance suite. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { BOARD_FILE, FIRST_BUS } from '../../hal/conformance/rig.js';
import { compileBoard } from '../../tools/board/compile.js';
import type { Target } from '../../tools/build/targets.js';
import { platformRig } from './remote.js';

const READ_ID = Uint8Array.of(0x02);

async function rig(target: Target, lowPins?: number[]) {
  const made = await platformRig(compileBoard(BOARD_FILE), target, 'Node', lowPins);
  onTestFinished(made.stop);
  return made;
}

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
