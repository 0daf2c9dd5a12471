// The image of `standalone`, on the emulated C3, used as a person would: through the CLI and a serial port.
import { expect, onTestFinished, test } from 'vitest';
import { cable, eventually, railkeeper } from '../cli/bench.js';
import { openImage } from './image.js';
import { powerUp } from './loads.js';
import { Machine } from './machine.js';

const folder = process.env.C3_IMAGE;
// Table 73: WRITE_CFG_REG, its masked form, and TRIM1_CLT_P0_SET to TRIM4_CLT_P0_SET.
const PROTECTED = [0x31, 0x32, 0x41, 0x42, 0x43, 0x44];
// LOAD_CFG_REG makes such writes live.
const LOAD = 0x35;

test.skipIf(!folder)('needs C3_IMAGE: the product runs', { timeout: 1_800_000 }, async () => {
  const machine = new Machine(openImage(folder), { cache: true, autoTrigger: true });
  const { sim } = machine;
  const pin = sim.board.chips[0].writeProtectPin;
  const [writesUs, loadsUs] = [[], []];
  machine.i2c.listeners.add(({ written, endUs }) => {
    if (PROTECTED.includes(written[0])) writesUs.push(endUs);
    if (written[0] === LOAD) loadsUs.push(endUs);
  });
  powerUp(sim);

  const port = await cable((text) => sim.type(text));
  sim.onOutput((text) => port.send(text));
  const timer = setInterval(() => sim.run(10), 1);
  onTestFinished(() => clearInterval(timer));
  const cli = (...words) => railkeeper(...words, '--port', port.path);

  const doctor = await cli('doctor');
  expect(doctor.code).toBe(0);
  expect(doctor.out).toMatch(/^pass +main +overhead/m);
  expect(doctor.out).toMatch(/^pass +firmware +steps/m);
  expect(await cli('status')).toMatchObject({
    code: 0,
    out: expect.stringMatching(/^core +ok +(0\.99\d|1\.00\d) V/m),
  });
  expect((await cli('vid', 'core', '0.96V')).code).toBe(0);
  expect(sim.setpointMillivolts('core')).toBe(960);

  let cutUs;
  const faultUs = sim.nowUs;
  sim.onSwitch(() => (cutUs ??= sim.nowUs));
  sim.rail('aux').force(2200);
  await eventually(() => expect(sim.stepsOn()).toEqual([false, false, false]));
  const { targetMs } = sim.board.reactions.find(({ name }) => name === 'aux');
  expect((cutUs - faultUs) / 1000).toBeLessThan(targetMs);
  await eventually(() => expect(sim.lines.some((line) => line.type === 'record')).toBe(true));
  expect((await cli('faults')).out).toMatch(/u1 +.*aux over/);

  // `doctor` also raises the pin, once for each chip, to see that GPIO1 follows it.
  const changes = sim.pinHistory.filter((change) => change.pin === pin);
  const windows = changes.flatMap(({ high, atUs }, n) =>
    high ? [[atUs, changes[n + 1].atUs]] : [],
  );
  const holds = ([fromUs, toUs], us) => us >= fromUs && us <= toUs;
  const idle = windows.filter(
    (window) => ![...writesUs, ...loadsUs].some((us) => holds(window, us)),
  );
  expect(writesUs.length).toBeGreaterThan(4);
  expect(writesUs.filter((us) => !windows.some((window) => holds(window, us)))).toEqual([]);
  expect(idle.length).toBeLessThanOrEqual(sim.board.chips.length);
  expect([sim.breaches, machine.resets]).toEqual([[], []]);
});
