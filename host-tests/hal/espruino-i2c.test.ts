/** The Espruino adapter's two ways to drive a bus, over a model of the ESP32's controller. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { BOARD_FILE, FIRST_BUS, FIRST_CHIP } from '../../hal/conformance/rig.js';
import { compileBoard } from '../../tools/board/compile.js';
import { whyNoEngine } from '../engines/programs.js';
import { platformRig } from './remote.js';

// Table 18 of the data sheet.
const READ_ID = Uint8Array.of(0x02);
const READ_ALL_CFG_REG = Uint8Array.of(0x34);
const WRITE_CFG_REG = 0x31;
const CHIP_IDS = [0x88, 0x8a];
const NOBODY = 0x67;

describe.each(['Node', 'its engine'] as const)('I2C under Espruino, on %s:', (where) => {
  const check = test.skipIf(where !== 'Node' && whyNoEngine('espruino'));

  async function rig() {
    const made = await platformRig(compileBoard(BOARD_FILE), 'espruino', where);
    onTestFinished(() => {
      made.stop();
      expect(made.notes.filter((note) => note.startsWith('fault'))).toEqual([]);
    });
    return made;
  }

  check("Espruino's own two calls put a STOP between them, and the chip forgets", async () => {
    const { sim, evaluate } = await rig();
    const id = evaluate(`I2C1.setup({ sda: ${FIRST_BUS.sda}, scl: ${FIRST_BUS.scl}, bitrate: 4e5 }),
      I2C1.writeTo({ address: ${FIRST_CHIP}, stop: false }, new Uint8Array([${READ_ID}])),
      I2C1.readFrom(${FIRST_CHIP}, 1)[0]`);
    expect(CHIP_IDS).not.toContain(id);
    expect(sim.bus().transfers).toBe(2);
  });

  check('a read is one transfer, with a repeated start', async () => {
    const { hal, sim } = await rig();
    const id = new Uint8Array(1);
    expect(hal.openBus(FIRST_BUS).writeRead(FIRST_CHIP, READ_ID, id)).toBe(0);
    expect(CHIP_IDS).toContain(id[0]);
    expect(sim.bus().transfers).toBe(1);
  });

  check.each([2, 31, 32, 33, 101])('a read of %d bytes gets them all', async (length) => {
    const { hal, sim } = await rig();
    const into = new Uint8Array(length);
    expect(hal.openBus(FIRST_BUS).writeRead(FIRST_CHIP, READ_ALL_CFG_REG, into)).toBe(0);
    expect([...into]).toEqual(sim.bus().secondMaster(FIRST_CHIP, READ_ALL_CFG_REG, length));
  });

  check.each([30, 31, 60])('a write of %d bytes reaches the chip whole', async (length) => {
    const { hal, sim } = await rig();
    const port = sim.bus().chips[0].port;
    const heard: number[] = [];
    port.writeByte = (byte) => void heard.push(byte);
    const bytes = Uint8Array.from({ length }, (_, at) => WRITE_CFG_REG + at);
    expect(hal.openBus(FIRST_BUS).write(FIRST_CHIP, bytes)).toBe(0);
    expect(heard).toEqual([...bytes]);
  });

  check(
    'a long transfer tells an absent chip from a stuck bus, and leaves nothing behind',
    async () => {
      const { hal, sim } = await rig();
      const bus = hal.openBus(FIRST_BUS);
      const into = new Uint8Array(40);
      expect(bus.writeRead(NOBODY, READ_ALL_CFG_REG, into)).toBe(1);
      sim.bus().stick();
      expect(bus.writeRead(FIRST_CHIP, READ_ALL_CFG_REG, into)).toBe(2);
      bus.recover();
      expect(bus.writeRead(FIRST_CHIP, READ_ALL_CFG_REG, into)).toBe(0);
    },
  );

  check('a held line costs milliseconds, and the bus works when it is let go', async () => {
    const { hal, sim } = await rig();
    const bus = hal.openBus(FIRST_BUS);
    const id = new Uint8Array(1);
    sim.bus().stick();
    expect(bus.writeRead(FIRST_CHIP, READ_ID, id)).toBe(2);
    expect(sim.nowUs).toBeLessThan(5000);
    sim.bus().unstick();
    expect(bus.writeRead(FIRST_CHIP, READ_ID, id)).toBe(0);
    expect(sim.bus().recoveries).toBe(0);
  });

  check('software I2C reads a chip, reads an absent one as 0xFF, and clears a bus', async () => {
    const { hal, sim } = await rig();
    const bus = hal.openBus({ ...FIRST_BUS, software: true });
    const id = new Uint8Array(1);
    expect([bus.writeRead(NOBODY, READ_ID, id), id[0]]).toEqual([0, 0xff]);
    sim.bus().stick();
    expect(bus.writeRead(FIRST_CHIP, READ_ID, id)).toBe(2);
    bus.recover();
    expect(bus.writeRead(FIRST_CHIP, READ_ID, id)).toBe(0);
    expect(CHIP_IDS).toContain(id[0]);
  });

  check(
    'a bus falls back to software I2C, stays there after a clearing, and goes back',
    async () => {
      const { evaluate } = await rig();
      evaluate(`globalThis.bus = hal.openBus(${JSON.stringify(FIRST_BUS)}), 0`);
      // Only the hardware sees that nobody acknowledges.
      const statuses = () =>
        [FIRST_CHIP, NOBODY].map((address) =>
          evaluate(`bus.writeRead(${address}, new Uint8Array([${READ_ID}]), new Uint8Array(1))`),
        );
      evaluate('bus.fallBack(true)');
      expect(statuses()).toEqual([0, 0]);
      evaluate('bus.recover()');
      expect(statuses()).toEqual([0, 0]);
      evaluate('bus.fallBack(false)');
      expect(statuses()).toEqual([0, 1]);
    },
  );

  check.each([{ grant: 35 }, { grant: 0 }, { software: true }])(
    'a bus with %o has no fall-back, and opens without a clock on its lines',
    async (more) => {
      const { sim, evaluate } = await rig();
      const config = JSON.stringify({ ...FIRST_BUS, ...more });
      expect(evaluate(`typeof hal.openBus(${config}).fallBack`)).toBe('undefined');
      expect([sim.bus().bits, sim.bus().recoveries]).toEqual([0, 0]);
    },
  );
});
