// Inputs on the ESP32's pins and on a chip's, in each of their four roles.
import { describe, expect, it } from 'vitest';
import {
  DOWN,
  UP,
  boot,
  boundMs,
  during,
  events,
  failures,
  latches,
  outputsOn,
  power,
  switches,
  threeRails,
} from './support.js';

const stateOf = (sim) => sim.command('input').rows.map(({ name, state }) => `${name} ${state}`);

describe.each([
  ['an ESP32 pin', 'pin: 25'],
  ['an active-low pin with a pull-up', 'pin: 26, activeLow: true, pull: up'],
  ['an input-only pin', 'pin: 39'],
  ["a chip's GPIO", 'input: GPIO5'],
  ["a chip's active-low GPIO", 'input: GPIO10, activeLow: true'],
])('an input on %s', (_, wiring) => {
  const withInput = (keys, parts = {}) =>
    threeRails({ ...parts, more: `inputs: { it: { ${wiring}, ${keys} } }` });

  it('is listed, and each change that outlasts its debounce is an event', () => {
    const sim = boot(withInput('debounce: 30 ms'));
    const before = events(sim, 'input').length;
    during(sim, 100, () => sim.input('it').press(15));
    expect(stateOf(sim)).toEqual(['it inactive']);
    during(sim, 100, () => sim.input('it').set(true, 10));
    expect(stateOf(sim)).toEqual(['it active']);
    const told = [{ name: 'it', state: 'active', activeLow: wiring.includes('activeLow') }];
    expect(events(sim, 'input').slice(before)).toMatchObject(told);
    expect(sim.command('input').rows).toMatchObject(told);
  });

  it('gates a step, which fails by its name if it never comes', () => {
    const board = withInput('', { ioStep: 'inputs: it, deadline: 300 ms' });
    const sim = boot(board, { inputs: { it: { active: false } }, settleMs: 250 });
    expect(power(sim).state).toBe('starting');
    during(sim, 50, () => sim.input('it').set(true));
    expect(power(sim).state).toBe('on');
    const never = boot(board, { inputs: { it: { active: false } }, settleMs: 800 });
    expect([failures(never), outputsOn(never)]).toEqual([['step-failed it'], []]);
  });

  it('is a fault that stops the board at once, and holds it off', () => {
    const sim = boot(withInput('onFault: power-down'), { rails: { io: { decayMs: 80 } } });
    const { at } = during(sim, 300, () => sim.input('it').set(true));
    expect(at('-io_en')).toBeLessThanOrEqual(boundMs(sim, 'it'));
    expect(at('-core_en') - at('-io_en')).toBeLessThan(3);
    expect(latches(sim)).toEqual(['it']);
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(false);
  });

  it('is a control: on while it is active, unless "power off" came since its last edge', () => {
    const sim = boot(withInput('', { sequence: 'control: it' }), {
      inputs: { it: { active: false } },
    });
    const set = (active) => during(sim, 300, () => sim.input('it').set(active)).order;
    expect(sim.command('power on').done.error).toBe('held-off');
    expect([switches(sim), set(true), set(false), set(true)]).toEqual([[], UP, DOWN, UP]);
    expect(during(sim, 500, () => sim.command('power off')).order).toEqual(DOWN);
    expect([set(false), set(true)]).toEqual([[], UP]);
  });

  it('is a button: each press, however it bounces or lasts, turns the board on or off', () => {
    const sim = boot(withInput('debounce: 20 ms', { sequence: 'button: it, automatic: false' }));
    const press = (ms) => during(sim, ms + 300, () => sim.input('it').press(ms, 8)).order;
    expect([press(80), press(1000), press(5), press(80)]).toEqual([UP, DOWN, [], UP]);
  });

  it('is not pressed again by a restart with the button held', () => {
    const sim = boot(withInput('', { sequence: 'button: it, automatic: false' }));
    expect(during(sim, 400, () => sim.input('it').set(true)).order).toEqual(UP);
    expect(during(sim, 400, () => sim.restart()).order).toEqual([]);
  });
});

it('a fault on an ESP32 pin reaches its output within 6 ms and its debounce, on the wire alone', () => {
  const board = `
rails: { core: { input: VMON1, nominal: 1 V } }
inputs: { hot: { pin: 39, debounce: 3 ms, onFault: { action: output, output: fan, state: on } } }
outputs: { fan: { output: HVOUT1 } }`;
  for (let phaseMs = 0; phaseMs < 10; phaseMs += 0.7) {
    const sim = boot(board, { settleMs: 200 + phaseMs });
    sim.type('doctor\nconfig u1\n');
    const { at } = during(sim, 30, () => sim.input('hot').set(true));
    expect(at('+fan')).toSatisfy((ms) => ms >= 3 && ms <= 9);
  }
});

describe("a chip's input that cannot be read is unknown, never inactive", () => {
  const onPins = (parts) =>
    threeRails({ core: '', ...parts }).replace(/output: HVOUT(\d)/g, (_, n) => `pin: ${16 + +n}`);

  it.each([
    ['is away', (chip) => chip.vanish()],
    ['is in safe state, where the pin reads low', (chip) => chip.enterSafeState()],
  ])('so a control stops nothing while its chip %s', (_, upset) => {
    const sim = boot(onPins({ sequence: 'control: it', more: 'inputs: { it: { input: GPIO5 } }' }));
    expect(power(sim).state).toBe('on');
    expect(during(sim, 1000, () => upset(sim.chip('u1'))).order).toEqual([]);
    expect(stateOf(sim)).toEqual(['it unknown']);
  });

  it('and can have an action of its own', () => {
    const sim = boot(
      onPins({ more: 'inputs: { it: { input: GPIO5, onUnreadable: power-down } }' }),
      { settleMs: 1200 },
    );
    expect(during(sim, 1500, () => sim.chip('u1').vanish()).order).toEqual(DOWN);
  });
});
