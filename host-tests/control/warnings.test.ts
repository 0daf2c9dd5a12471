// Rule 21 of docs/protection.md: an action that is in force while a warning limit is passed.
import { describe, expect, it } from 'vitest';
import { findIncidents } from '../../tools/evidence/incidents.js';
import { toneOfLine } from '../../tools/words/tones.js';
import { RAIL, boot, during, events, latches, power, switches } from './support.js';

const THROTTLE = '{ action: vid, rail: core, voltage: 0.94 V }';
const FAN = '{ action: output, output: fan, state: on }';
const SHED = '{ action: output, output: port, state: off }';

const board = (onWarning) => `
rails:
  core: { input: VMON1, nominal: 1.0 V, ${RAIL}, trim: { min: 0.9 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % }, onFault: power-down }
outputs: { core_en: { output: HVOUT1 }, fan: { output: HVOUT2 }, port: { pin: 32, initiallyOn: true } }
sequence: { steps: [{ output: core_en, rails: core }] }
temperatures:
  asic: { input: TMON1, warnOver: 85 C, hysteresis: 3 C, onWarning: ${onWarning}, over: 105 C, onFault: power-down }`;
const heat = (sim, celsius, ms = 1000) =>
  during(sim, ms, () => sim.temperature('asic').force(1000 * celsius)).order;
const setpoints = (sim) => sim.chip('u1').setpointHistory.map(({ millivolts }) => millivolts);

describe('one sensor', () => {
  it('throttles at its warning, and cuts at its fault', () => {
    const sim = boot(board(THROTTLE));
    expect([heat(sim, 93), sim.setpointMillivolts('core')]).toEqual([[], 940]);
    expect([heat(sim, 140), latches(sim)]).toEqual([['-core_en'], ['asic']]);
    expect(sim.setpointMillivolts('core')).toBe(940);
  });

  it('gives the voltage back once it has cooled by its hysteresis, and says so', () => {
    const sim = boot(board(THROTTLE));
    heat(sim, 93);
    expect(sim.command('vid core 1.0V').done.error).toBe('warning');
    expect([heat(sim, 84), sim.setpointMillivolts('core')]).toEqual([[], 940]);
    expect([heat(sim, 80), sim.setpointMillivolts('core')]).toEqual([[], 1000]);
    expect(events(sim, 'action', 'release').map(({ kind }) => kind)).toEqual(['action', 'release']);
  });

  it('raises no rail in a restart', () => {
    const sim = boot(board(THROTTLE));
    heat(sim, 93);
    const before = setpoints(sim).length;
    during(sim, 1500, () => sim.restart());
    expect(
      setpoints(sim)
        .slice(before)
        .filter((millivolts) => millivolts > 940),
    ).toEqual([]);
    expect([heat(sim, 60), sim.setpointMillivolts('core')]).toEqual([[], 1000]);
  });
});

describe.each([
  ['a fan', FAN, '+fan', '-fan', 'output fan off'],
  ['a port', SHED, '-port', '+port', 'output port on'],
])('a warning that switches %s', (_, action, begins, ends, undo) => {
  it('ends by itself, latches nothing, and yields to no command', () => {
    const sim = boot(board(action));
    expect([heat(sim, 93), latches(sim)]).toEqual([[begins], []]);
    expect(sim.command(undo).done.error).toBe('warning');
    expect(during(sim, 300, () => sim.command('clear')).order).toEqual([]);
    expect(heat(sim, 60)).toEqual([ends]);
  });

  it('holds no start off', () => {
    const sim = boot(board(action));
    sim.command('power off');
    heat(sim, 93);
    expect([sim.command('power on').done.ok, power(sim).state]).toEqual([true, 'on']);
  });

  it('stays in force through a restart, and ends after one if it has cooled', () => {
    const sim = boot(board(action), { pulls: { 32: 'hold' } });
    heat(sim, 93);
    expect(during(sim, 1000, () => sim.restart()).order).toEqual([]);
    sim.halt();
    heat(sim, 60, 300);
    expect(during(sim, 1000, () => sim.restart()).order).toEqual([ends]);
  });

  it('stays in force while the sensor has no reading', () => {
    const sim = boot(board(action));
    heat(sim, 93);
    expect(during(sim, 1500, () => (sim.temperature('asic').diode = 'open')).order).toEqual([]);
  });
});

it('a warning that comes and goes writes no state of protection to the flash', () => {
  const sim = boot(board(FAN));
  const states = () =>
    new Set(
      Buffer.from(sim.flash.dump())
        .toString('latin1')
        .match(/"control state":"[^"]*/g),
    );
  const cycle = () => [93, 60].flatMap((celsius) => heat(sim, celsius));
  cycle();
  const before = states();
  expect([cycle(), states()]).toEqual([['+fan', '-fan'], before]);
  expect([...before].filter((state) => state.includes(';F '))).toEqual([]);
});

it('a load that causes its own warning comes back ever more slowly', () => {
  const sim = boot(`
currents: { load: { input: IMON1, shunt: 20 mOhm, warnOver: 1 A, over: 3 A, onWarning: ${SHED}, simulate: { load: 2 A, output: port } } }
outputs: { port: { pin: 32, initiallyOn: true } }`);
  sim.run(9000);
  const closings = switches(sim).flatMap(({ on, atMs }) => (on ? atMs : []));
  const gaps = closings.slice(1).map((atMs, at) => Math.round((atMs - closings[at]) / 1000));
  expect(gaps).toEqual([0, 1, 2, 4]);
  expect(sim.command('output').rows[0].reason).toMatch(/went off soon after 5 starts/);
});

it("a lower warning's action ends when its rail is switched off", () => {
  const sim = boot(`
rails: { core: { input: VMON1, nominal: 1.0 V, under: 10 %, warnUnder: 3 %, onWarning: ${FAN} } }
outputs: { core_en: { output: HVOUT1 }, fan: { pin: 23 } }
sequence: { steps: [{ output: core_en, rails: core }] }`);
  expect(during(sim, 100, () => sim.rail('core').force(950)).order).toEqual(['+fan']);
  expect(during(sim, 200, () => sim.type('power off\n')).order).toEqual(['-core_en', '-fan']);
});

it("keeps a latched fall-back's voltage at clear, and not that of a warning which is in force", () => {
  const sim = boot(`${board(THROTTLE)}
  vrm: { input: TMON2, over: 90 C, onFault: { action: vid, rail: core, voltage: 0.98 V } }`);
  sim.temperature('vrm').force(95_000);
  heat(sim, 93);
  during(sim, 500, () => sim.temperature('vrm').release());
  sim.command('clear');
  expect([heat(sim, 93), sim.setpointMillivolts('core')]).toEqual([[], 940]);
  expect([heat(sim, 60), sim.setpointMillivolts('core')]).toEqual([[], 980]);
});

it("marks a warning's action, which opens no incident and is not coloured as a fault", () => {
  const sim = boot(board(FAN));
  heat(sim, 93);
  expect(findIncidents(events(sim, 'warning', 'action'))).toEqual([]);
  heat(sim, 140);
  expect(events(sim, 'action').map(toneOfLine)).toEqual(['warning', 'fault']);
  expect(findIncidents(events(sim, 'alarm', 'action'))).toHaveLength(1);
});

it('a jump past both limits does not pulse the output that the fault holds off', () => {
  const sim = boot(`
rails: { port: { input: VMON5, nominal: 3.3 V, under: 10 %, warnOver: 5 %, over: 10 %, onWarning: ${FAN}, onFault: { action: output, output: fan, state: off } } }
outputs: { fan: { output: HVOUT2 } }`);
  expect(during(sim, 300, () => sim.rail('port').force(4000)).order).toEqual([]);
  expect(events(sim, 'latch')).toMatchObject([{ name: 'port' }]);
});
