// Rules 6, 11, 12, 13 and 17 of docs/protection.md.
import { describe, expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { oneChip } from '../firmware/rig.js';
import {
  DOWN,
  RAIL,
  UP,
  VIN,
  boot,
  boundMs,
  during,
  events,
  failures,
  latches,
  nowMs,
  outputsOn,
  power,
  reading,
  switches,
  threeRails,
  until,
} from './support.js';

const answers = (sim) =>
  sim.lines.flatMap(({ type, command, error }) =>
    type === 'done' ? `${command} ${error ?? 'ok'}` : [],
  );
const asic = (keys) => `temperatures: { asic: { input: TMON1, over: 95 C, ${keys} } }`;

describe('a cut is made again', () => {
  // Tables 18 and 73.
  const [WRITE_MEAS_CTRL, OUTPUT_CONTROL_BLOCK] = [0x51, 0x70];
  const core = (action) =>
    `rails: { core: { input: VMON1, nominal: 1 V, ${RAIL}, onFault: ${action} } }`;
  const STEP = 'sequence: { steps: [{ output: en, rails: core }] }';

  it.each([
    ['an output action', '{ action: output, output: en, state: off }', '', 40],
    ['a power-down', 'power-down', STEP, 150],
    ['an ordered power-down', '{ action: power-down, pace: ordered }', STEP, 2000],
  ])('after the writes of %s were lost', (_, action, more, lostMs) => {
    const sim = boot(`${core(action)}\noutputs: { en: { output: HVOUT1 } }\n${more}`);
    if (!more) during(sim, 200, () => sim.command('output en on'));
    const endUs = sim.nowUs + 1000 * lostMs;
    sim.bus().onTransfer = ({ bytes }) =>
      sim.nowUs < endUs && bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK
        ? 'ones'
        : undefined;
    const { at } = during(sim, lostMs + 200, () => sim.rail('core').force(1300));
    expect(at('-en')).toSatisfy((ms) => ms >= lostMs && ms < lostMs + 60);
    expect(events(sim, 'action').at(-1)).toMatchObject({ name: 'core' });
  });

  /** The write of pin 23 throws as often as `throws.left` says. */
  function throwing() {
    const board = oneChip(`${core('power-down')}
outputs: { low: { output: HVOUT1 }, en: { pin: 23 } }
sequence: { steps: [{ output: low }, { output: en, rails: core }] }`);
    const sim = createSimulation(board);
    const throws = { left: 0 };
    function openPin(hal, number, high) {
      const pin = hal.openPin(number, high);
      return {
        write(level) {
          if (number === 23 && throws.left-- > 0) throw new Error('no pin');
          pin.write(level);
        },
      };
    }
    sim.boot((hal) => startFirmware({ ...hal, openPin: (...pin) => openPin(hal, ...pin) }, board));
    sim.run(500);
    return { sim, throws };
  }

  it.each([1, 20])('after %i of its writes threw, and the other outputs do not wait', (count) => {
    const { sim, throws } = throwing();
    throws.left = count;
    sim.rail('core').force(1300);
    until(sim, () => !sim.outputIsOn('low'), 20);
    until(sim, () => !sim.outputIsOn('en'), 60 * count);
    sim.run(100);
    expect(events(sim, 'task')[0]).toMatchObject({ name: 'control', message: 'Error: no pin' });
  });

  it('and if it never gets through, the watchdog is not fed', () => {
    const { sim, throws } = throwing();
    throws.left = Infinity;
    sim.rail('core').force(1300);
    expect(sim.runUntil(() => sim.stats.watchdogBites > 0, 20_000)).toBe(true);
  });
});

describe('every wait ends', () => {
  it('heat that lasts uses up its retries, and latches', () => {
    const sim = boot(
      threeRails({ more: asic('onFault: { action: power-down, retries: 3, retryDelay: 300 ms }') }),
    );
    during(sim, 2500, () => sim.temperature('asic').force(110_000));
    expect([events(sim, 'retry').length, latches(sim)]).toEqual([3, ['asic']]);
  });

  it.each([
    ['a restart', (sim) => sim.restart('watchdog')],
    ['a blackout', (sim) => sim.powerCycle(20)],
  ])('a retry that is due outlasts %s', (_, upset) => {
    const sim = boot(
      threeRails({ core: 'onFault: { action: power-down, retries: 3, retryDelay: 1 s }' }),
    );
    during(sim, 100, () => sim.rail('core').force(800));
    during(sim, 300, () => sim.rail('core').release());
    expect(during(sim, 1500, () => upset(sim)).order).toEqual(UP);
  });

  it('a fault that a restart overtakes, while its supply is still in question, latches', () => {
    const sim = boot(threeRails({ rails: VIN, sequence: 'supply: vin' }));
    during(sim, 50, () => sim.rail('core').force(800));
    sim.rail('core').release();
    expect([during(sim, 800, () => sim.restart('watchdog')).order, latches(sim)]).toEqual([
      [],
      ['core'],
    ]);
  });

  it('a board that went down during a restart says so, and a healthy one does not', () => {
    const sim = boot(threeRails());
    during(sim, 300, () => sim.restart());
    during(sim, 500, () => sim.powerCycle());
    expect(failures(sim)).toEqual([]);
    sim.halt();
    during(sim, 200, () => sim.chip('u1').reset());
    expect(during(sim, 500, () => sim.restart('watchdog')).order).toEqual(UP);
    expect(failures(sim)).toEqual(['found-down undefined']);
  });
});

describe('off is always heard', () => {
  const slow = threeRails({ sequence: 'automatic: false' }).replace(
    'rails: core }',
    'rails: core, delay: 5 s }',
  );

  it('behind a slow start, which answers that it was interrupted', () => {
    const sim = boot(slow);
    during(sim, 200, () => sim.type('power on\n'));
    const { order, at } = during(sim, 300, () => sim.type('status\npower on\npower off\n'));
    expect(order).toEqual(['-core_en']);
    expect(at('-core_en')).toBeLessThan(boundMs(sim, 'core'));
    expect(answers(sim)).toEqual([
      'power interrupted',
      'status ok',
      'power interrupted',
      'power ok',
    ]);
  });

  it('also as "power step 0"', () => {
    const sim = boot(slow);
    during(sim, 200, () => sim.type('power on\n'));
    const { at } = during(sim, 300, () => sim.type('power step 2\npower step 0\n'));
    expect(at('-core_en')).toBeLessThan(boundMs(sim, 'core'));
    expect(answers(sim)).toEqual(['power interrupted', 'power interrupted', 'power ok']);
  });

  it('behind more commands than may wait', () => {
    const sim = boot(slow);
    during(sim, 200, () => sim.type('power on\n'));
    const { order } = during(sim, 2000, () => sim.type('power on\n'.repeat(40) + 'POWER OFF\n'));
    expect([order, answers(sim).length, answers(sim).at(-1)]).toEqual([
      ['-core_en'],
      42,
      'power ok',
    ]);
  });

  it('and a start that comes after it is still made', () => {
    const sim = boot(threeRails());
    expect(during(sim, 500, () => sim.type('power off\npower on\n')).order).toEqual([
      ...DOWN,
      ...UP,
    ]);
  });

  const port = (state) => `
currents:
  load: { input: IMON1, shunt: 10 mOhm, over: 2 A,
          onFault: { action: output, output: port, state: ${state}, retries: 3, retryDelay: 300 ms } }
outputs: { port: { pin: 23, initiallyOn: true } }`;

  it('for an output, behind a slow start and an "on" that has yet to run', () => {
    const sim = boot(slow.replace('outputs:', 'outputs:\n  fan: { pin: 23, initiallyOn: true }'));
    during(sim, 200, () => sim.type('power on\n'));
    const { order } = during(sim, 5300, () => sim.type('output fan on\noutput fan off\n'));
    expect(order).toEqual(['-fan', '+aux_en', '+io_en']);
    expect(answers(sim)).toEqual(['power ok', 'output interrupted', 'output ok']);
  });

  it('by an output that waits for its retry, which then leaves it off', () => {
    const sim = boot(port('off'));
    during(sim, 100, () => sim.current('load').force(3000));
    sim.current('load').release();
    expect(sim.command('output port off').done.ok).toBe(true);
    expect(during(sim, 1000).order).toEqual([]);
    expect(events(sim, 'retry')).toHaveLength(1);
  });

  it('but not by one that an action holds on', () => {
    const sim = boot(port('on'));
    during(sim, 100, () => sim.current('load').force(3000));
    sim.current('load').release();
    expect(sim.command('output port off').done.error).toBe('retrying');
    expect(during(sim, 1000).order).toEqual([]);
  });

  it('a press that cannot be served is dropped, with an event', () => {
    const more = `${asic('onFault: power-down')}\ninputs: { push: { pin: 34 } }`;
    const sim = boot(threeRails({ sequence: 'automatic: false, button: push', more }));
    during(sim, 600, () => (sim.temperature('asic').diode = 'open'));
    during(sim, 300, () => sim.input('push').press());
    expect(failures(sim)).toEqual(['held-off push']);
    expect(during(sim, 1000, () => (sim.temperature('asic').diode = 'ok')).order).toEqual([]);
    expect(during(sim, 500, () => sim.input('push').press()).order).toEqual(UP);
  });
});

describe('a rail is judged while its enable is on', () => {
  it('so a short during a slow stop is cut', () => {
    const core = 'onFault: { action: power-down, pace: immediate }';
    const sim = boot(threeRails({ core, ioStep: 'offDelay: 10 s' }));
    during(sim, 200, () => sim.type('power off\n'));
    expect(during(sim, 200, () => sim.short('core')).at('-core_en')).toBeLessThan(
      boundMs(sim, 'core') + 3,
    );
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'core', state: 'under' }]);
  });

  const port = (output) => `
rails: { port: { input: VMON5, nominal: 5 V, ${RAIL}, onFault: { action: output, output: en, state: off } } }
outputs: { en: { ${output} } }`;

  it.each([
    ['pin: 23', 0.1],
    ['pin: 23', 20],
    ['output: HVOUT1', 3000],
  ])(
    'and a port on "%s" that falls in %d ms is not, once it is switched off',
    (output, decayMs) => {
      const sim = boot(port(output), { rails: { port: { output: 'en', decayMs } } });
      for (const offMs of [5, 300, 1500]) {
        during(sim, 200, () => sim.command('output en on'));
        expect(reading(sim, 'port').state).toBe('ok');
        during(sim, offMs, () => sim.command('output en off'));
      }
      expect([reading(sim, 'port').state, events(sim, 'alarm', 'action')]).toEqual(['off', []]);
    },
  );

  it('a rail that stays up with that output off is judged again', () => {
    const sim = boot(port('pin: 23'), { rails: { port: { output: undefined } } });
    during(sim, 1200, () => sim.rail('port').force(5000));
    during(sim, 100, () => sim.rail('port').force(4000));
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'port', state: 'under' }]);
  });
});

describe('a restart is no excuse', () => {
  const upsets = [
    ['a restart', (sim) => sim.restart('watchdog')],
    ['two restarts', (sim) => (sim.restart(), sim.run(100), sim.restart())],
    ['a blackout', (sim) => sim.powerCycle(20)],
  ];

  it.each(upsets)('a part must cool by its whole hysteresis, through %s', (_, upset) => {
    const more = asic(
      'hysteresis: 20 C, onFault: { action: power-down, retries: 50, retryDelay: 200 ms }',
    );
    const sim = boot(threeRails({ more }));
    during(sim, 800, () => sim.temperature('asic').force(100_000));
    during(sim, 500, () => sim.temperature('asic').force(85_000));
    expect(during(sim, 1500, () => upset(sim)).order).toEqual([]);
    expect(during(sim, 1500, () => sim.temperature('asic').force(70_000)).order).toEqual(UP);
  });

  it.each(upsets)('and a supply must rise by its own, through %s', (_, upset) => {
    const sim = boot(
      threeRails({
        rails: VIN.replace(' }', ', hysteresis: 0.6 V }'),
        sequence: 'supply: vin, retryDelay: 10 ms',
      }),
    );
    during(sim, 300, () => sim.rail('vin').force(10_000));
    during(sim, 100, () => sim.rail('vin').force(11_100));
    const fromMs = nowMs(sim);
    during(sim, 800, () => upset(sim));
    expect(switches(sim, fromMs)).toEqual([]);
    expect(during(sim, 500, () => sim.rail('vin').release()).order).toEqual(UP);
  });

  it('also if only a lost reading of it has an action', () => {
    const sim = boot(threeRails({ more: asic('hysteresis: 20 C, onUnreadable: power-down') }));
    sim.command('power off');
    for (const degrees of [100, 85])
      during(sim, 800, () => sim.temperature('asic').force(1000 * degrees));
    during(sim, 500, () => sim.restart());
    expect(sim.command('power on').done.message).toBe('held off: asic is over its limit');
  });

  it('a part that has cooled is not called hot again', () => {
    const sim = boot(threeRails({ more: asic('hysteresis: 20 C, onFault: power-down') }));
    for (const degrees of [100, 70, 85])
      during(sim, 800, () => sim.temperature('asic').force(1000 * degrees));
    during(sim, 800, () => sim.restart());
    sim.command('clear');
    expect([sim.command('power on').done.ok, outputsOn(sim).length, power(sim).state]).toEqual([
      true,
      3,
      'on',
    ]);
  });
});
