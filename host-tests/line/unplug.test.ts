/** A board on a real pseudo-terminal, which disappears and comes back as a USB port does. */
import { expect, onTestFinished, test } from 'vitest';
import { openSerial } from '../../tools/device/index.js';
import { cable, eventually, hasTerminal } from '../cli/bench.js';
import { boot } from './wire.js';

test.runIf(hasTerminal).each([
  ['keeps running', 1],
  ['loses its power too', 2],
])('a board that is unplugged during a change and %s is taken up again', async (_, boots) => {
  const sim = boot();
  const port = await cable((text) => sim.type(text));
  let sent = '';
  let cutAt: string | undefined = '"command":"output"';
  const switchings = () => sim.lines.filter(({ kind }) => kind === 'output').length;
  // The cable goes in the middle of the `done`, and leaves half a line at the host.
  sim.onOutput((text) => {
    for (const character of text) {
      if (cutAt && sent.endsWith(cutAt)) return;
      sent += character;
      port.send(character);
    }
  });
  const timer = setInterval(() => sim.run(10), 2);
  const device = openSerial(port.path);
  onTestFinished(() => (clearInterval(timer), device.close()));

  const change = device.command('output fan1 on').catch((error) => error);
  await eventually(() => expect(switchings()).toBe(1));
  await port.pull();
  expect(await change).toMatchObject({
    failure: 'unreachable',
    message: expect.stringMatching(/was disconnected.*not confirmed/),
  });

  if (boots === 2) sim.powerCycle();
  sim.run(500);
  sim.type('power off');
  cutAt = undefined;
  await port.plug();
  expect(await device.connected()).toMatchObject({ board: 'wire', boot: boots });
  expect((await device.command('vid core 0.98V')).done.ok).toBe(true);
  expect([sim.setpointMillivolts('core'), switchings(), sim.outputIsOn('en1')]).toEqual([
    980,
    1,
    true,
  ]);
});
