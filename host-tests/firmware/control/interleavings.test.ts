// Two things at once: a command, an absent chip or another master, in the middle of something else.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../../tools/board/compile.js';
import {
  VIN,
  boot,
  boundMs,
  domainStates,
  during,
  events,
  failures,
  latches,
  outputsOn,
  power,
  threeRails,
  until,
} from '../../control/support.js';

// Tables 18, 22 and 73.
const WRITE_MEAS_CTRL = 0x51;
const OUTPUT_CONTROL_BLOCK = 0x70;

const BUTTON = 'inputs: { push: { pin: 34 } }';

const twoChips = (sections, busKeys = '') =>
  compileBoard(`
name: test
period: 10 ms
buses: { main: { sda: 21, scl: 22, speed: 400 kHz, ${busKeys} } }
chips: { u1: { bus: main, address: 0x60 }, u2: { bus: main, address: 0x61 } }
${sections}`);

const twoDomains = ({ standby = '', main = '', busKeys = '' } = {}) =>
  twoChips(
    `
rails:
  stby: { chip: u1, input: VMON1, nominal: 3.3 V, under: 5 %, over: 5 % }
  core: { chip: u2, input: VMON1, nominal: 1.0 V, under: 5 %, over: 5 % }
outputs: { stby_en: { chip: u1, output: HVOUT1 }, core_en: { chip: u2, output: HVOUT1 } }
inputs: { run: { pin: 34 } }
domains:
  standby: { steps: [{ output: stby_en, rails: stby }], ${standby} }
  main: { needs: standby, steps: [{ output: core_en, rails: core }], ${main} }`,
    busKeys,
  );

describe('with a chip that has been away since the restart', () => {
  it('a domain stops, though one that needs it cannot be surveyed', () => {
    const sim = boot(twoDomains());
    sim.chip('u2').vanish();
    during(sim, 1000, () => sim.restart());
    expect(domainStates(sim)).toEqual({ standby: 'on', main: 'unknown' });
    expect(sim.command('power standby off').done.ok).toBe(true);
    expect(sim.outputIsOn('stby_en')).toBe(false);
    during(sim, 1500, () => sim.chip('u2').reappear());
    expect(outputsOn(sim)).toEqual([]);
  });

  it('a control pin switches off the steps that can be reached', () => {
    const sim = boot(
      twoChips(`
outputs: { first: { chip: u2, output: HVOUT1 }, second: { chip: u1, output: HVOUT1 } }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V, under: 5 % } }
inputs: { run: { pin: 34 } }
sequence: { control: run, steps: [{ output: first }, { output: second, rails: core }] }`),
    );
    sim.chip('u2').vanish();
    during(sim, 1000, () => sim.restart());
    expect(during(sim, 300, () => sim.input('run').set(false)).order).toEqual(['-second']);
  });
});

describe('"power on" that cannot be done', () => {
  it('is not done later, after an earlier start that never finished', () => {
    const sim = boot(twoDomains({ main: 'automatic: false, retries: 1, retryDelay: 300 ms' }));
    sim.rail('core').force(0);
    expect(sim.command('power main on').done.error).toBe('step-failed');
    sim.command('power off');
    during(sim, 1000, () => sim.rail('core').release());
    expect(sim.command('power main on').done.error).toBe('needs');
    expect(during(sim, 500, () => sim.command('power standby on')).order).toEqual(['+stby_en']);
  });

  it('is refused, and not done later, while a needed domain cannot finish its stop', () => {
    const sim = boot(twoDomains({ standby: 'control: run', main: 'automatic: false' }));
    during(sim, 200, () => sim.chip('u1').vanish());
    during(sim, 2000, () => sim.input('run').set(false));
    during(sim, 50, () => sim.input('run').set(true));
    expect(sim.command('power main on').done.error).toBe('needs');
    during(sim, 2000, () => sim.chip('u1').reappear());
    expect(outputsOn(sim)).toEqual(['stby_en']);
  });

  it('is not done later, when the stop that it had to wait for gets stuck', () => {
    const sim = boot(threeRails({ core: '', sequence: 'button: push', more: BUTTON }));
    during(sim, 100, () => sim.chip('u1').vanish());
    during(sim, 20, () => sim.input('push').press(10));
    expect(sim.command('power on').done.error).toBe('no-answer');
    during(sim, 2000, () => sim.chip('u1').reappear());
    expect(outputsOn(sim)).toEqual([]);
  });

  it('is not the answer for a rail that stayed up in the stop before it', () => {
    const sim = boot(threeRails({ sequence: 'button: push', more: BUTTON }));
    sim.rail('io').backFeed(3300);
    during(sim, 20, () => sim.input('push').press(10));
    const { ok } = sim.command('power on').done;
    sim.run(2000);
    expect([ok, power(sim).state]).toEqual([true, 'on']);
  });
});

it('a start goes on when another master takes the bus between a write and its read-back', () => {
  const sim = boot(twoDomains({ main: 'automatic: false', busKeys: 'grant: { pin: 35 }' }));
  sim.bus().onTransfer = ({ bytes }) => {
    if (bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK)
      sim.after(0.01, () => sim.bus().fpga.take(3));
  };
  expect([sim.command('power main on').done.ok, failures(sim)]).toEqual([true, []]);
  expect(sim.command('power main off').done.ok).toBe(true);
});

it('a fault that outlasts a loss of supply is a latch like any other', () => {
  const sim = boot(
    threeRails({
      rails: VIN,
      sequence: 'supply: vin',
      more: 'inputs: { hot: { pin: 39, onFault: power-down } }',
    }),
  );
  during(sim, 200, () => sim.rail('vin').force(10_000));
  during(sim, 200, () => sim.input('hot').set(true));
  during(sim, 500, () => sim.rail('vin').release());
  during(sim, 50, () => sim.input('hot').set(false));
  expect(latches(sim)).toEqual(['hot']);
  expect(sim.command('power on').done.error).toBe('latched');
  expect(during(sim, 500, () => sim.command('clear')).order).toEqual([]);
});

it('a supply that another domain switches off latches nothing, and its return is a start', () => {
  const quick = 'under: 5 %, simulate: { decay: 1 ms }';
  const sim = boot(`
rails:
  core: { input: VMON2, nominal: 1 V, onFault: power-down, ${quick} }
  stby: { input: VMON1, nominal: 3.3 V, ${quick} }
outputs: { stby_en: { output: HVOUT1 }, core_en: { output: HVOUT2 } }
domains:
  standby: { steps: [{ output: stby_en, rails: stby }] }
  main: { supply: stby, steps: [{ output: core_en, rails: core }] }`);
  during(sim, 500, () => sim.command('power standby off'));
  expect([events(sim, 'action').length, latches(sim)]).toEqual([1, []]);
  during(sim, 500, () => sim.command('power standby on'));
  expect(domainStates(sim)).toEqual({ standby: 'on', main: 'on' });
});

it('"output on", sent again and again, gives a short no more time to rise', () => {
  const sim = boot(`
rails:
  port:
    { input: VMON1, nominal: 3.3 V, under: 5 %, onFault: { action: output, output: feed, state: off } }
outputs: { feed: { output: HVOUT1 } }`);
  sim.command('output feed off');
  during(sim, 100, () => sim.rail('port').force(0));
  sim.command('clear');
  const { at } = during(sim, 500, () => {
    for (let ms = 0; ms < 500; ms += 50) sim.after(ms, () => sim.type('output feed on\n'));
  });
  expect(at('-feed') - at('+feed')).toBeLessThan(100 + boundMs(sim, 'port'));
});

it('an output that the settings route is driven back after a chip reset', () => {
  const sim = boot(
    `
rails: { core: { input: VMON1, nominal: 1 V } }
outputs: { fan: { output: HVOUT1, route: true } }`,
    {
      preprogrammed: false,
      chips: { u1: { eeprom: { 0x5c: 0x00 } } },
    },
  );
  expect(sim.command('output fan on').done.ok).toBe(true);
  during(sim, 500, () => sim.chip('u1').reset());
  expect(outputsOn(sim)).toEqual(['fan']);
});

it('a chip that enters safe state in a stop has its enables cleared before its release', () => {
  const sim = boot(threeRails({ core: '', ioStep: 'deadline: 2 s, offDeadline: 2 s' }));
  sim.rail('io').backFeed(2000);
  during(sim, 20, () => sim.type('power off\n'));
  during(sim, 400, () => sim.chip('u1').enterSafeState());
  expect(during(sim, 300, () => sim.chip('u1').release()).order).toEqual([]);
});

it('a stop that was stuck ends when a chip with nothing to measure is back', () => {
  const sim = boot(
    twoChips(`
rails: { vin: { chip: u1, input: VMON1, nominal: 1 V } }
outputs: { en: { chip: u2, output: HVOUT1 } }
sequence: { steps: [{ output: en }] }`),
  );
  during(sim, 200, () => sim.chip('u2').vanish());
  expect(sim.command('power off').done.error).toBe('no-answer');
  during(sim, 1500, () => sim.chip('u2').reappear());
  expect([outputsOn(sim), power(sim).state]).toEqual([[], 'off']);
});

it('a lost reading acts, though its chip was away for a moment meanwhile', () => {
  const rails = [1, 2, 3, 4, 5, 6].map(
    (n) => `r${n}: { chip: u2, input: VMON${n}, nominal: 1 V, period: 5 ms }`,
  );
  const sim = boot(
    twoChips(`
rails: { ${rails.join(', ')} }
currents:
  load:
    chip: u1
    input: IMON1
    shunt: 10 mOhm
    onUnreadable: { action: output, output: alert, state: on, after: 2 s }
outputs: { alert: { pin: 23 } }`),
  );
  during(sim, 600, () => sim.current('load').force(1_000_000));
  expect(events(sim, 'unreadable')).toHaveLength(1);
  during(sim, 100, () => sim.chip('u1').vanish());
  during(sim, 2000, () => sim.chip('u1').reappear());
  expect(outputsOn(sim)).toEqual(['alert']);
});

it("a latch that shared its output with another outlasts that one's clear, and a restart", () => {
  const cut = 'under: 5 %, over: 5 %, onFault: { action: output, output: feed, state: off }';
  const sim = boot(`
rails:
  a: { input: VMON1, nominal: 1 V, ${cut} }
  b: { input: VMON2, nominal: 1 V, ${cut} }
outputs: { a_en: { output: HVOUT1 }, b_en: { output: HVOUT2 }, feed: { output: HVOUT3 } }
domains:
  one: { steps: [{ output: a_en, rails: a }] }
  two: { steps: [{ output: b_en, rails: b }] }`);
  for (const rail of ['a', 'b']) {
    during(sim, 100, () => sim.rail(rail).force(1200));
    during(sim, 100, () => sim.rail(rail).release());
  }
  sim.command('clear one');
  during(sim, 300, () => sim.restart());
  expect(latches(sim)).toEqual(['b']);
});

it('a move that fails does not go back above a ceiling that has come meanwhile', () => {
  const sim = boot(`
rails: { core: { input: VMON1, nominal: 1 V, trim: { min: 0.9 V, max: 1.1 V, step: 100 mV } } }
inputs: { hot: { pin: 39, onFault: { action: vid, rail: core, voltage: 0.96 V } } }`);
  sim.chip('u1').fpga.enableLoop(1, false);
  sim.type('vid core 0.94V\n');
  until(sim, () => sim.setpointMillivolts('core') === 940);
  during(sim, 10, () => sim.input('hot').set(true));
  expect(sim.runUntil(() => sim.setpointMillivolts('core') > 960, 300)).toBe(false);
});
