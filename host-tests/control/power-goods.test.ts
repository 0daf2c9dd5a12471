// Rule 20 of docs/protection.md: an input that a step waits for, with `onLost`.
import { describe, expect, it } from 'vitest';
import { FED_BOARD, start } from '../app/support.js';
import { DOWN, UP, VIN, boot, boundMs, during, events, failures } from './support.js';
import { latches, outputsOn, power, threeRails, until } from './support.js';

describe.each([
  ['an ESP32 pin', 'pin: 25'],
  ["a chip's GPIO", 'input: GPIO5'],
])('a power-good on %s', (_, wiring) => {
  const board = (onLost = 'power-down', parts = {}) =>
    threeRails({
      ...parts,
      more: `inputs: { good: { ${wiring}, onLost: ${onLost}, simulate: { follows: aux } } }`,
    }).replace('rails: aux }', 'inputs: good }');
  const lose = (sim) => () => sim.rail('aux').force(0);

  it('stops the board in order when it falls, and latches', () => {
    const sim = boot(board(), { rails: { io: { decayMs: 80 } } });
    const { order, at } = during(sim, 600, lose(sim));
    expect([order, latches(sim)]).toEqual([DOWN, ['good']]);
    expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'good'));
    expect(at('-aux_en') - at('-io_en')).toBeGreaterThan(50);
  });

  it('is no fault while its step is off, and holds no start off', () => {
    const sim = boot(board());
    expect(during(sim, 500, () => sim.command('power off')).order).toEqual(DOWN);
    expect(during(sim, 500, () => sim.command('power on')).order).toEqual(UP);
    expect(events(sim, 'action')).toEqual([]);
  });

  it('is judged until its own step goes off in a slow stop', () => {
    const sim = boot(board('{ action: power-down, pace: immediate }', { ioStep: 'offDelay: 2 s' }));
    during(sim, 200, () => sim.type('power off\n'));
    expect(during(sim, 50, lose(sim)).order).toEqual(['-aux_en', '-core_en']);
  });

  it('uses its own retries when it stays away, and then latches', () => {
    const sim = boot(board('{ action: power-down, retries: 2, retryDelay: 100 ms }'));
    const { order } = during(sim, 3000, lose(sim));
    expect(order.filter((change) => change === '+aux_en')).toHaveLength(2);
    expect([latches(sim), outputsOn(sim)]).toEqual([['good'], []]);
  });

  it('is judged again after a restart, also if it fell meanwhile', () => {
    const [after, meanwhile] = [boot(board()), boot(board())];
    expect(during(after, 500, () => after.restart()).order).toEqual([]);
    expect(during(after, 500, lose(after)).order).toEqual(DOWN);
    meanwhile.halt();
    during(meanwhile, 50, lose(meanwhile));
    expect(during(meanwhile, 800, () => meanwhile.restart()).order).toEqual(DOWN);
    during(meanwhile, 500, () => (meanwhile.rail('aux').release(), meanwhile.restart()));
    expect([latches(meanwhile), outputsOn(meanwhile)]).toEqual([['good'], []]);
  });

  it('is excused by a lost supply', () => {
    const sim = boot(board('power-down', { rails: VIN, sequence: 'supply: vin' }));
    during(sim, 30, lose(sim));
    during(sim, 300, () => sim.rail('vin').force(5000));
    during(sim, 1500, () => ['aux', 'vin'].forEach((name) => sim.rail(name).release()));
    expect([latches(sim), power(sim).state]).toEqual([[], 'on']);
  });
});

it('a power-good with no onLost is only reported', () => {
  const more = 'inputs: { good: { pin: 25, simulate: { active: true } } }';
  const sim = boot(threeRails({ ioStep: 'inputs: good', more }));
  expect(during(sim, 300, () => sim.input('good').set(false)).order).toEqual([]);
  expect(events(sim, 'input').at(-1)).toMatchObject({ name: 'good', state: 'inactive' });
});

it('a step is not up on a sample of its input from before its output went on', () => {
  const sim = boot(
    `
rails: { aux: { input: VMON2, nominal: 1.8 V, under: 5 % } }
inputs: { good: { input: GPIO5, simulate: { active: true } } }
outputs: { first_en: { output: HVOUT1 }, second_en: { output: HVOUT2 } }
sequence: { steps: [{ output: first_en, inputs: good }, { output: second_en }], automatic: false }`,
  );
  sim.onSwitch((name, on) => name === 'first_en' && on && sim.input('good').set(false));
  const { order } = during(sim, 500, () => sim.type('power on\n'));
  until(sim, () => failures(sim).length);
  expect([order, failures(sim)]).toEqual([['+first_en', '-first_en'], ['step-failed good']]);
});

it('a step takes an input that the app fed only once, before its output went on', () => {
  const text = FED_BOARD.replace(/currents:\n.*\n/, '').replace(
    '{ inputs: [ready],',
    '{ delay: 50 ms }\n    - { inputs: [ready],',
  );
  const { sim } = start((app) => app.feed('ready', true), text);
  sim.run(1500);
  expect([power(sim).state, failures(sim)]).toEqual(['on', []]);
});

it('a power-good that falls the moment a fault cuts its step is no fault of its own', () => {
  const more =
    'inputs: { good: { pin: 25, debounce: 0 ms, onLost: power-down, simulate: { active: true } } }';
  const sim = boot(threeRails({ ioStep: 'inputs: good', more }));
  sim.onSwitch((name, on) => name === 'io_en' && sim.input('good').set(on));
  during(sim, 500, () => sim.rail('core').force(1300));
  expect(latches(sim)).toEqual(['core']);
});
