// Eight chips on a 100 kHz bus that has no idle time.
import { expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { start } from './rig.js';

// Table 18.
const READ_FAULT_ENABLE = 0x74;
const NUMBERS = [0, 1, 2, 3, 4, 5, 6, 7];
const each = (line) => NUMBERS.map((n) => '  ' + line(n)).join('\n');
const board = compileBoard(`
period: 0 ms
buses: { main: { sda: 21, scl: 22, speed: 100 kHz, overhead: 150 us } }
chips:
${each((n) => `u${n}: { address: ${0x60 + n} }`)}
rails:
${each((n) => `a${n}: { chip: u${n}, input: VMON1, nominal: 1 V, tolerance: ±5 % }`)}
${each((n) => `b${n}: { chip: u${n}, input: VMON2, nominal: 1 V, tolerance: ±5 % }`)}
outputs:
${each((n) => `en${n}: { chip: u${n}, output: HVOUT1 }`)}
`);

const boot = () => start(board, { settleMs: 3000, overheadUs: 150, timer: { resolutionUs: 1000 } });
const stored = (sim, kind) =>
  Buffer.from(sim.flash.dump()).toString('latin1').split(`"kind":"${kind}"`).length - 1;

/** In steps of 10 ms. */
function msUntil(sim, isDone) {
  let ms = 0;
  for (; ms < 5000 && !isDone(); ms += 10) sim.run(10);
  return ms;
}

it('the alarms of a whole board reach the flash while every chip has a record to be read', () => {
  const sim = boot();
  for (const n of NUMBERS) {
    sim.rail(`a${n}`).force(800);
    sim.rail(`b${n}`).force(800);
    sim.chip(`u${n}`).fpga.trigger();
  }
  expect(msUntil(sim, () => stored(sim, 'alarm') === 16)).toBeLessThan(300);
});

it('the journal is read soon after the chips are brought up', () => {
  const sim = boot();
  sim.restart();
  expect(msUntil(sim, () => stored(sim, 'boot') === 2)).toBeLessThan(700);
});

it('the chip whose log was open as the bus stuck is among the first two that come back', () => {
  const sim = boot();
  const bus = sim.bus();
  bus.onTransfer = ({ address, bytes }) => {
    if (address !== 0x60 || bytes[0] !== READ_FAULT_ENABLE || bytes[1]) return;
    bus.onTransfer = undefined;
    bus.stick(300);
  };
  expect(sim.runUntil(() => !bus.onTransfer, 3000)).toBe(true);
  const from = sim.lines.length;
  sim.run(4000);
  const back = sim.lines
    .slice(from)
    .filter(({ kind, state }) => kind === 'chip' && state === 'ready');
  expect(back.slice(0, 2).map(({ name }) => name)).toContain('u0');
  expect([back.length, sim.chip('u0').armed]).toEqual([8, true]);
});
