// Rules 3, 4, 8 and 10 of docs/protection.md: when a board may start, and when it must.
import { describe, expect, it } from 'vitest';
import {
  DOWN,
  UP,
  VIN,
  boot,
  during,
  events,
  failures,
  latches,
  nowMs,
  outputsOn,
  power,
  switches,
  threeRails,
  until,
} from './support.js';

const asic = (keys) => `temperatures: { asic: { input: TMON1, over: 90 C, ${keys} } }`;
const setDiode = (sim, state) => () => (sim.temperature('asic').diode = state);

describe('power needs permission', () => {
  it('a start is held off until each protective channel has a reading, and says which', () => {
    const sim = boot(threeRails({ more: asic('onFault: power-down') }), {
      before: (sim) => during(sim, 100, setDiode(sim, 'open')),
    });
    expect(switches(sim)).toEqual([]);
    expect(power(sim)).toMatchObject({ state: 'off', reason: expect.stringContaining('asic') });
    expect(during(sim, 1000, setDiode(sim, 'ok')).order).toEqual(UP);
  });

  it('a refused "power on" does not take effect later', () => {
    const sim = boot(
      threeRails({ sequence: 'automatic: false', more: asic('onFault: power-down') }),
    );
    during(sim, 600, setDiode(sim, 'open'));
    expect(sim.command('power on').done).toMatchObject({ ok: false, error: 'held-off' });
    expect(during(sim, 1000, setDiode(sim, 'ok')).order).toEqual([]);
  });

  it('a channel that only reports holds nothing off', () => {
    const sim = boot(threeRails({ more: asic('') }), {
      before: (sim) => during(sim, 100, () => sim.temperature('asic').force(110_000)),
    });
    expect(power(sim).state).toBe('on');
  });

  it.each([
    ['power-down', DOWN],
    ['output, output: fan, state: on', ['+fan']],
  ])('a lost reading does not end the fault behind "%s"', (action, order) => {
    const more = asic(`onFault: { action: ${action}, retries: 5, retryDelay: 500 ms }`);
    const sim = boot(threeRails({ outputs: 'fan: { pin: 23 }', more }));
    const seen = during(sim, 4000, () => {
      sim.temperature('asic').force(110_000);
      until(sim, () => events(sim, 'action').length);
      setDiode(sim, 'open')();
    });
    expect(seen.order).toEqual(order);
  });

  it.each([45, 90, 130, 210])(
    'a sensor that is hot and open by turns of %i ms ends in an action',
    (ms) => {
      const more = asic('onFault: power-down, onUnreadable: { action: power-down, after: 1 s }');
      const sim = boot(threeRails({ more }));
      sim.temperature('asic').force(110_000);
      for (let turn = 0; turn < 3000 / ms; turn++)
        during(sim, ms, setDiode(sim, turn % 2 ? 'ok' : 'open'));
      expect(outputsOn(sim)).toEqual([]);
    },
  );
});

describe('a start waits for discharge', () => {
  const slowIo = (decayMs) => ({ rails: { io: { decayMs } } });

  it('after a stop that did not wait', () => {
    const core = 'onFault: { action: power-down, retries: 1, retryDelay: 20 ms }';
    const sim = boot(threeRails({ core, ioStep: 'offDeadline: 1 s' }), slowIo(500));
    sim.rail('core').force(1300);
    until(sim, () => !sim.outputIsOn('core_en'));
    const { at } = during(sim, 1000, () => sim.rail('core').release());
    expect(at('+core_en')).toSatisfy((ms) => ms > 445 && ms < 520);
    expect(failures(sim)).toEqual([]);
  });

  it.each([
    ['50 %', 200],
    ['2.475 V', 100],
  ])('an offBelow of %s sets how far a rail must fall', (offBelow, fallMs) => {
    const board = threeRails({ io: `offBelow: ${offBelow}`, ioStep: 'offDeadline: 1 s' });
    const sim = boot(board, slowIo(400));
    const { at } = during(sim, 800, () => sim.type('power off\n'));
    expect(at('-aux_en') - at('-io_en')).toSatisfy((ms) => ms > fallMs - 2 && ms < fallMs + 25);
  });

  it('offDeadline ends the wait on the way down, and names the rail', () => {
    const sim = boot(threeRails({ ioStep: 'offDeadline: 250 ms' }), slowIo(2000));
    const { at } = during(sim, 800, () => sim.type('power off\n'));
    expect(at('-aux_en') - at('-io_en')).toSatisfy((ms) => ms >= 250 && ms < 280);
    expect(failures(sim)).toEqual(['still-charged io']);
  });

  it('offDelay is a pause after the rail has fallen', () => {
    const sim = boot(threeRails({ ioStep: 'offDelay: 120 ms' }), slowIo(50));
    const { at } = during(sim, 800, () => sim.type('power off\n'));
    expect(at('-aux_en') - at('-io_en')).toSatisfy((ms) => ms > 164 && ms < 190);
  });

  it('where the file gives offBelow, a charged rail refuses the start', () => {
    const sim = boot(threeRails({ io: 'offBelow: 10 %' }), slowIo(3000));
    sim.command('power off');
    const fromMs = nowMs(sim);
    expect(sim.command('power on').done).toMatchObject({ error: 'still-charged', name: 'io' });
    sim.run(3000);
    expect(switches(sim, fromMs)).toEqual([]);
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('and so does one that is back-fed while the start is being saved', () => {
    const sim = boot(threeRails({ io: 'offBelow: 10 %', sequence: 'automatic: false' }));
    let writes = 0;
    // The first entry has the command and the count of starts.
    sim.flash.onOperation = ({ kind }) => {
      if (kind === 'write' && ++writes === 1) sim.rail('io').backFeed(2000);
    };
    expect(sim.command('power on').done).toMatchObject({ error: 'still-charged', name: 'io' });
    expect(switches(sim)).toEqual([]);
  });
});

describe('a start is saved before it is made', () => {
  /** Takes the power away the moment that the first rail is switched on, this often at most. */
  function cutStarts(sim, most) {
    let cuts = 0;
    for (; cuts < most && sim.runUntil(() => sim.rail('core').enabled, 1000); cuts++)
      sim.powerCycle(20);
    return cuts;
  }

  it.each([
    [0, 3],
    [2, 3],
    [4, 5],
  ])('with retries: %i, %i starts that never finish end in a latch', (retries, starts) => {
    const sim = boot(threeRails({ sequence: `retries: ${retries}, retryDelay: 10 ms` }), {
      settleMs: 0,
    });
    expect(cutStarts(sim, 10)).toBe(starts);
    expect(sim.command('power on').done.error).toBe('latched');
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('a start that finishes begins the count again', () => {
    const sim = boot(threeRails({ sequence: 'retryDelay: 1 ms' }), { settleMs: 0 });
    for (let round = 0; round < 3; round++) {
      expect(cutStarts(sim, 2)).toBe(2);
      sim.run(500);
      expect(power(sim).state).toBe('on');
      sim.powerCycle(20);
    }
  });

  it('a start that its owner ends does not count', () => {
    const sim = boot(threeRails({ sequence: 'automatic: false' }));
    for (let round = 0; round < 5; round++) {
      expect(sim.command('power step 1').done.ok).toBe(true);
      expect(sim.command('power off').done.ok).toBe(true);
    }
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('a dead flash delays a start, and does not prevent it', () => {
    const sim = boot(threeRails(), {
      before: (sim) => sim.flash.failNext('silent', 100_000),
      settleMs: 3000,
    });
    expect(outputsOn(sim)).toEqual(['core_en', 'aux_en', 'io_en']);
  });
});

describe('losing the input is not a fault of the board', () => {
  const board = threeRails({ rails: VIN, sequence: 'supply: vin' });

  it('its loss stops the board in order, and its return starts it, any number of times', () => {
    const sim = boot(threeRails({ rails: VIN, sequence: 'supply: vin, retryDelay: 10 ms' }));
    for (let round = 0; round < 5; round++) {
      expect(during(sim, 300, () => sim.rail('vin').force(9000)).order).toEqual(DOWN);
      expect(during(sim, 300, () => sim.rail('vin').release()).order).toEqual(UP);
    }
    expect(events(sim, 'latch', 'retry')).toEqual([]);
  });

  it('a "clear" just as it returns does not make a fault of the rails that hang on it', () => {
    const rails = `${VIN}
  fed: { input: VMON6, nominal: 5 V, under: 5 %, onFault: power-down }`;
    const sim = boot(threeRails({ rails, sequence: 'supply: vin' }));
    during(sim, 300, () => ['vin', 'fed'].forEach((name) => sim.rail(name).force(0)));
    during(sim, 10, () => sim.rail('vin').release());
    until(sim, () => events(sim, 'clear').length);
    sim.type('clear\n');
    sim.run(10);
    expect(during(sim, 1000, () => sim.rail('fed').release()).order).toEqual(UP);
    expect(events(sim, 'latch')).toEqual([]);
  });

  it('the board does not start without it, and refuses to', () => {
    const sim = boot(board, { before: (sim) => sim.rail('vin').force(9000) });
    expect(sim.command('power on').done.error).toBe('held-off');
    expect(switches(sim)).toEqual([]);
  });

  it('its return does not start a board that was switched off', () => {
    const sim = boot(board);
    sim.command('power off');
    during(sim, 300, () => sim.rail('vin').force(9000));
    expect(during(sim, 500, () => sim.rail('vin').release()).order).toEqual([]);
  });

  it.each([0, 5, 30])(
    'an under-voltage that comes %i ms ahead of the loss latches nothing',
    (aheadMs) => {
      const sim = boot(board);
      during(sim, aheadMs, () => sim.rail('core').force(600));
      during(sim, 400, () => sim.rail('vin').force(9000));
      during(sim, 500, () => ['core', 'vin'].forEach((name) => sim.rail(name).release()));
      expect([power(sim).state, events(sim, 'latch')]).toEqual(['on', []]);
    },
  );

  it.each([
    ['an under-voltage with a good supply', 600, 12_000],
    ['an over-voltage that comes with the loss', 1300, 10_000],
  ])('%s is still a fault', (_, core, vin) => {
    const sim = boot(board, { rails: { io: { decayMs: 80 } } });
    sim.rail('core').force(core);
    during(sim, 600, () => sim.rail('vin').force(vin));
    during(sim, 500, () => ['core', 'vin'].forEach((name) => sim.rail(name).release()));
    expect([outputsOn(sim), latches(sim)]).toEqual([[], ['core']]);
  });
});
