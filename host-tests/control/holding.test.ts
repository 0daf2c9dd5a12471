// Rules 6 and 9 of docs/protection.md: what was asked holds through resets and other masters.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import {
  UP,
  boot,
  during,
  events,
  failures,
  latches,
  outputsOn,
  power,
  spellsOn,
  switches,
  threeRails,
  until,
  writeOutputs,
} from './support.js';

const NOTICED_MS = 150;

describe('outputs are held, not just set', () => {
  const board = `
outputs:
  fan: { output: HVOUT1 }
  heater: { output: GPIO2, activeLow: true }
  lamp: { pin: 23 }`;

  it.each([
    ['a chip reset', (sim) => sim.chip('u1').reset()],
    ['a restart', (sim) => sim.restart('brown-out')],
    ['a foreign write', (sim) => writeOutputs(sim, 0)],
    [
      'a foreign write during a restart',
      (sim) => (sim.halt(), writeOutputs(sim, 0), sim.restart()),
    ],
    ['a chip reset during a restart', (sim) => (sim.halt(), sim.chip('u1').reset(), sim.restart())],
  ])('after %s, off as well as on', (_, upset) => {
    const sim = boot(board);
    for (const wish of ['fan on', 'heater off', 'lamp on']) sim.command(`output ${wish}`);
    expect(during(sim, NOTICED_MS, () => upset(sim)).order).not.toEqual([]);
    expect(outputsOn(sim)).toEqual(['fan', 'lamp']);
  });

  it('an enable that another master switches on goes off again', () => {
    const sim = boot(threeRails());
    sim.command('power off');
    const { order, at } = during(sim, 500, () => writeOutputs(sim, 0b010000));
    expect(order).toEqual(['+io_en', '-io_en']);
    expect(at('-io_en')).toBeLessThan(NOTICED_MS);
  });

  it('an enable that another master switches off goes on again', () => {
    const sim = boot(threeRails(), { rails: { aux: { decayMs: 5000 } } });
    expect(during(sim, NOTICED_MS, () => writeOutputs(sim, 0b010100)).order).toEqual([
      '-aux_en',
      '+aux_en',
    ]);
  });

  it('a latched action outlasts a chip reset', () => {
    const sim = boot(`${board}
temperatures: { asic: { input: TMON1, over: 90 C, onFault: { action: output, output: fan, state: on } } }`);
    during(sim, 800, () => sim.temperature('asic').force(110_000));
    during(sim, 800, () => sim.temperature('asic').release());
    expect(during(sim, NOTICED_MS, () => sim.chip('u1').reset()).order).toEqual(['-fan', '+fan']);
  });
});

it('"power on" is not confirmed while an enable is known to be off', () => {
  const sim = boot(threeRails({ core: '' }));
  // WRITE_MEAS_CTRL to OUTPUT_CONTROL_BLOCK (Tables 18 and 73).
  writeOutputs(sim, 0b010100);
  sim.bus().onTransfer = ({ bytes }) =>
    bytes[0] === 0x51 && bytes[1] === 0x70 ? 'ones' : undefined;
  sim.run(200);
  expect([sim.outputIsOn('aux_en'), sim.command('power on').done.error]).toEqual([
    false,
    'not-written',
  ]);
});

it('a chip that keeps losing its output writes gets one every 50 ms, and no more', () => {
  // Tables 18 and 73.
  const [WRITE_MEAS_CTRL, OUTPUT_CONTROL_BLOCK] = [0x51, 0x70];
  const sim = boot('outputs: { led: { output: HVOUT1 } }');
  sim.command('output led on');
  let writes = 0;
  sim.bus().onTransfer = ({ bytes }) =>
    bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK && ++writes
      ? 'ones'
      : undefined;
  during(sim, 100, () => sim.type('output led off\n'));
  writes = 0;
  sim.run(200);
  expect(writes).toBe(4);
});

describe('what was asked outlasts what is found', () => {
  const slow = {
    rails: Object.fromEntries(['core', 'aux', 'io'].map((name) => [name, { decayMs: 5000 }])),
  };
  const onPins = threeRails().replace(/output: HVOUT(\d)/g, (_, n) => `pin: ${16 + +n}`);
  const switchOff = (sim) => sim.command('power off');
  const latch = (sim) => {
    sim.rail('core').force(1100);
    until(sim, () => events(sim, 'latch').length && !outputsOn(sim).length);
    sim.rail('core').release();
  };

  describe.each([
    ["a chip's", threeRails()],
    ["the ESP32's", onPins],
  ])('with enables on %s pins and rails that are still charged', (_, board) => {
    it.each([
      ['"power off"', 'software', switchOff],
      ['"power off"', 'power-on', switchOff],
      ['a latch', 'software', latch],
      ['a latch', 'power-on', latch],
    ])('%s holds through a reset that reads as %s', (_, reason, stop) => {
      const sim = boot(board, slow);
      stop(sim);
      expect(during(sim, 1500, () => sim.restart(reason)).order).toEqual([]);
      expect(power(sim).state).toBe('off');
    });
  });

  it('a real loss of supply forgets "power off", and keeps a latch', () => {
    for (const [stop, order] of [
      [switchOff, UP],
      [latch, []],
    ]) {
      const sim = boot(threeRails());
      stop(sim);
      expect(during(sim, 1000, () => sim.powerCycle()).order).toEqual(order);
    }
  });

  it('a restart in the middle of a stop finishes it', () => {
    const sim = boot(threeRails(), { rails: { io: { decayMs: 90 } } });
    sim.type('power off\n');
    until(sim, () => !sim.outputIsOn('io_en'));
    sim.run(20);
    expect(during(sim, 1000, () => sim.restart()).order).toEqual(['-aux_en', '-core_en']);
  });

  it('a restart leaves a running board alone', () => {
    const sim = boot(threeRails());
    expect(during(sim, 1000, () => sim.restart('power-on')).order).toEqual([]);
    expect(power(sim).state).toBe('on');
  });

  describe.each(['aux', 'io'])('a restart in the middle of the step of %s', (rail) => {
    function restarted(options) {
      const sim = boot(threeRails(), { rails: { [rail]: options }, restartMs: 5, settleMs: 0 });
      until(sim, () => sim.outputIsOn(`${rail}_en`));
      sim.restart();
      sim.run(1500);
      return sim;
    }

    it('lets a slow rail come up, with no alarm', () => {
      const sim = restarted({ rampMs: 80 });
      expect(switches(sim).map(({ name }) => `+${name}`)).toEqual(UP);
      expect([power(sim).state, events(sim, 'alarm')]).toEqual(['on', []]);
    });

    it('fails a rail that never comes, though it has no action', () => {
      const sim = restarted({ failsToStart: true });
      expect([failures(sim), outputsOn(sim)]).toEqual([[`step-failed ${rail}`], []]);
      expect(spellsOn(sim, `${rail}_en`, 0)[0]).toBeLessThan(100 + NOTICED_MS);
    });
  });
});

describe('a latch that version 0.1.0 saved is still a latch', () => {
  const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
  const board = compileBoard(fixture('latched-v1.yaml').toString());
  const from = (cause) =>
    boot(board, {
      flash: { image: gunzipSync(fixture(`latched-v1-${cause}.bin.gz`)) },
      settleMs: 2000,
    });

  it.each([
    ['fault', 'core'],
    ['step', 'io'],
    ['unreadable', 'asic'],
  ])('for a power-down, with the cause "%s"', (cause, name) => {
    const sim = from(cause);
    expect([switches(sim), latches(sim)]).toEqual([[], [name]]);
    expect(sim.command('power on').done.error).toBe('latched');
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
    sim.restart();
    sim.run(500);
    expect([power(sim).state, latches(sim)]).toEqual(['on', []]);
  });

  it('and its "power off" outlasts the restart into the new version', () => {
    const image = gunzipSync(fixture('latched-v1-off.bin.gz'));
    const sim = boot(board, { flash: { image }, settleMs: 0 });
    during(sim, 500, () => sim.restart());
    during(sim, 500, () => sim.restart());
    expect([switches(sim), latches(sim)]).toEqual([[], []]);
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it('for an output and a fall-back', () => {
    const sim = from('actions');
    expect(latches(sim).toSorted()).toEqual(['asic', 'load']);
    expect([sim.outputIsOn('fan'), sim.setpointMillivolts('core')]).toEqual([true, 960]);
    expect(sim.command('output fan off').done.error).toBe('latched');
  });
});

it('no step goes on over one that a chip reset has just dropped', () => {
  const board = compileBoard(`
name: two
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
outputs: { low_en: { chip: u2, output: HVOUT1 }, top_en: { chip: u1, output: HVOUT1 } }
rails: { core: { chip: u1, input: VMON1, nominal: 1.0 V } }
sequence: { automatic: false, steps: [{ output: low_en, delay: 30 ms }, { output: top_en }] }`);
  for (const resetMs of [5, 15, 25, 29]) {
    const sim = boot(board);
    sim.type('power on\n');
    until(sim, () => sim.outputIsOn('low_en'));
    sim.run(resetMs);
    expect(during(sim, 500, () => sim.chip('u2').reset()).order).toEqual(['-low_en']);
  }
});

it('"output off" typed before the journal is read does not stop a fan that a latch holds on', () => {
  const sim = boot(
    `outputs: { fan: { pin: 23 } }
temperatures: { asic: { input: TMON1, over: 90 C, onFault: { action: output, output: fan, state: on } } }`,
    { pulls: { 23: 'hold' } },
  );
  during(sim, 800, () => sim.temperature('asic').force(110_000));
  during(sim, 800, () => sim.temperature('asic').release());
  const { order } = during(sim, 800, () => {
    sim.restart();
    // The new life's first transfer comes ahead of its reading of the journal.
    sim.bus().onTransfer = () => {
      sim.bus().onTransfer = undefined;
      sim.type('output fan off\n');
    };
  });
  expect([order, sim.lines.findLast(({ type }) => type === 'done').error]).toEqual([[], 'latched']);
});
