import { expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import { reading, start } from '../rig.js';

const board = compileBoard(`
name: test
period: 50 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails:
  port: { input: VMON1, nominal: 1 V, tolerance: 5 %, onFault: { action: output, output: port_en, state: off } }
outputs: { port_en: { pin: 23 } }`);

it.each([0, 17, 34])('never shows a dead rail behind a switch as ok (%i ms into a scan)', (ms) => {
  const sim = start(board, { settleMs: 500 + ms });
  sim.rail('port').force(0);
  sim.run(200);
  expect(sim.command('output port_en on').done.ok).toBe(true);
  const states = new Set();
  for (let left = 100; left > 0 && sim.outputIsOn('port_en'); left--)
    states.add(reading(sim, 'port').state);
  expect(states).not.toContain('ok');
  expect(sim.outputIsOn('port_en')).toBe(false);
});
