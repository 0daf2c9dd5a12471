// Rule 15 of docs/protection.md, for a new board file that moves outputs into, out of and between sequences.
import { expect, it } from 'vitest';
import { install } from '../firmware/vid/support.js';
import { events, outputsOn } from './support.js';

const file = (rest, en = '') => `
period: 10 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
currents: { load: { input: IMON1, shunt: 10 mOhm, over: 2 A, onFault: power-down } }
outputs: { io_en: { output: HVOUT1 }, en: { pin: 23, ${en} } }
${rest}`;
const BOTH = file('sequence: { steps: [{ output: io_en }, { output: en }] }');
const APART = file('sequence: { steps: [{ output: io_en }] }', 'initiallyOn: true');
const SPLIT = file(
  'domains: { a: { steps: [{ output: io_en }] }, b: { needs: a, steps: [{ output: en }] } }',
);

function reflashed(sim, next) {
  sim.run(200);
  sim.reflash(next);
  sim.run(1000);
  return [outputsOn(sim), events(sim, 'saved').map(({ state }) => state)];
}

it('an enable that a latch of the whole board held off stays off outside the sequence', () => {
  const sim = install(BOTH);
  sim.current('load').force(3000);
  expect(reflashed(sim, APART)[0]).toEqual([]);
});

it('an output that was asked off keeps off the domain that it joins', () => {
  const sim = install(APART);
  sim.command('output en off');
  expect(reflashed(sim, BOTH)).toEqual([[], ['unmatched']]);
  expect(sim.command('power on').done.ok).toBe(true);
});

it('a pause is not read against other steps', () => {
  const sim = install(BOTH);
  sim.command('power step 1');
  expect(reflashed(sim, BOTH)).toEqual([['io_en'], []]);
  expect(reflashed(sim, SPLIT)).toEqual([[], ['unmatched', 'unmatched']]);
});

it('a running domain says why it stops when it gains an output of one that was off', () => {
  const sim = install(SPLIT);
  sim.command('power b off');
  expect(reflashed(sim, BOTH)).toEqual([[], ['unmatched']]);
});
