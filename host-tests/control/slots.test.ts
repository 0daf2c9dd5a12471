// Rule 22 of docs/protection.md: parts that a board may be without.
import { describe, expect, it } from 'vitest';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { RAIL, boot, domainStates, during, events, failures } from './support.js';
import { latches, outputsOn, power, reading, until } from './support.js';

const EMPTY = { inputs: { present: { active: false } } };
const WITH = ['+core_en', '+card_en', '+io_en'];
const WITHOUT = ['+core_en', '+io_en'];
const STEPS = `[{ output: core_en, rails: core }, { output: card_en, rails: card, inputs: good }, { output: io_en, rails: io }]`;

function board({ enable, present = 'pin: 34', steps = `sequence: { steps: ${STEPS} }` }) {
  return compileBoard(`
period: 10 ms
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: present } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1.0 V, ${RAIL}, onFault: power-down }
  card: { chip: u2, input: VMON5, nominal: 3.3 V, ${RAIL}, onFault: power-down, onUnreadable: { action: power-down, after: 100 ms }, faultDelay: 50 ms }
  io: { chip: u1, input: VMON2, nominal: 1.8 V, ${RAIL}, onFault: power-down }
temperatures: { hot: { chip: u1, input: TMON1, over: 70 C, onFault: { action: output, output: fan, state: on } } }
inputs:
  present: { ${present}, debounce: 5 ms }
  good: { chip: u2, input: GPIO6, simulate: { follows: card } }
  alert: { pin: 35, fitted: present, onFault: power-down }
outputs:
  core_en: { chip: u1, output: HVOUT1 }
  card_en: { ${enable} }
  io_en: { chip: u1, output: HVOUT2 }
  fan: { pin: 32, fitted: present }
${steps}`);
}

const fill = (sim) => () => sim.slot('present').fill();
const pull = (sim) => () => sim.slot('present').pull();
const cycle = (sim) => (
  sim.command('power off'),
  during(sim, 500, () => sim.command('power on')).order
);

describe.each([
  ['its own chip', { enable: 'chip: u2, output: HVOUT1' }],
  ['an ESP32 pin', { enable: 'pin: 23, fitted: present' }],
  [
    "the base's chip",
    { enable: 'chip: u1, output: HVOUT3, fitted: present', present: 'chip: u1, input: GPIO5' },
  ],
])('a card whose enable is on %s', (_, wiring) => {
  const plain = board(wiring);
  const retrying = board({
    ...wiring,
    steps: `sequence: { steps: ${STEPS}, retries: 1, retryDelay: 100 ms }`,
  });

  it('is left out while its slot is empty, and is shown so', () => {
    const sim = boot(plain, EMPTY);
    expect([outputsOn(sim), power(sim).state]).toEqual([['core_en', 'io_en'], 'on']);
    const rows = [
      reading(sim, 'card'),
      sim.command('output').rows[1],
      sim.command('input').rows[2],
    ];
    expect(rows.map(({ state, reason }) => `${state} ${reason}`)).toEqual([
      'off not-fitted',
      'off not-fitted',
      'inactive not-fitted',
    ]);
    expect([cycle(sim), events(sim, 'interlock', 'alarm', 'action')]).toEqual([WITHOUT, []]);
  });

  it('waits for the next start once it is fitted, also through a restart', () => {
    const sim = boot(plain, EMPTY);
    expect(during(sim, 1000, fill(sim)).order).toEqual([]);
    expect(during(sim, 1500, () => sim.restart()).order).toEqual([]);
    expect([power(sim).state, failures(sim), cycle(sim)]).toEqual(['on', [], WITH]);
  });

  it('comes on after a blackout in which it was fitted, and is left out after one in which it was pulled', () => {
    const sim = boot(plain, EMPTY);
    const blackout = (change) => (
      sim.halt(),
      change(),
      sim.powerCycle(),
      sim.run(1500),
      outputsOn(sim)
    );
    expect(blackout(fill(sim))).toEqual(['core_en', 'card_en', 'io_en']);
    expect([blackout(pull(sim)), failures(sim)]).toEqual([['core_en', 'io_en'], []]);
  });

  it('fails its step when it is pulled, and a retry starts without it', () => {
    const sim = boot(retrying);
    during(sim, 2000, pull(sim));
    expect(failures(sim)).toEqual(['not-fitted card_en']);
    expect([outputsOn(sim), latches(sim), power(sim).state]).toEqual([
      ['core_en', 'io_en'],
      [],
      'on',
    ]);
  });

  it('is cut at once when only its contact opens', () => {
    const sim = boot(plain, { rails: { io: { decayMs: 400 } } });
    const { order, at } = during(sim, 1500, () => sim.input('present').set(false));
    expect(order).toEqual(['-io_en', '-card_en', '-core_en']);
    expect(at('-card_en')).toBeLessThan(30);
    expect([latches(sim), power(sim).state]).toEqual([['card_en'], 'off']);
  });

  it('does not leave the board running if it is pulled in a restart', () => {
    const sim = boot(retrying);
    const { order } = during(sim, 2500, () => (sim.halt(), pull(sim)(), sim.restart('power-on')));
    expect(order.slice(-3)).toEqual(['-core_en', ...WITHOUT]);
    expect([failures(sim).length, power(sim).state]).toEqual([1, 'on']);
  });

  it('stops the steps above it if it is pulled in a restart that cuts a start short', () => {
    const sim = boot(retrying);
    sim.command('power off');
    sim.type('power on\n');
    until(sim, () => outputsOn(sim).includes('io_en'));
    const { order } = during(sim, 2500, () => (sim.halt(), pull(sim)(), sim.restart()));
    expect(order).toContain('-io_en');
    expect(order.slice(-3)).toEqual(['-core_en', ...WITHOUT]);
  });

  it('is left out if it is pulled from a step that a pause has not reached', () => {
    const sim = boot(plain);
    sim.command('power step 1');
    expect(during(sim, 500, pull(sim)).order).toEqual([]);
    expect([sim.command('power on').done.ok, failures(sim)]).toEqual([true, []]);
  });
});

const ON_CARD = { enable: 'chip: u2, output: HVOUT1' };

it("a card's own domain comes and goes with it, and the base stays on", () => {
  const steps = `domains:
  base: { steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }] }
  slot: { needs: base, control: present, steps: [{ output: card_en, rails: card }] }`;
  const sim = boot(board({ ...ON_CARD, steps }), EMPTY);
  for (let round = 0; round < 2; round++) {
    expect(domainStates(sim)).toEqual({ base: 'on', slot: 'off' });
    expect(during(sim, 800, fill(sim)).order).toEqual(['+card_en']);
    expect(during(sim, 1200, pull(sim)).order).toEqual(['-card_en']);
  }
  expect([latches(sim), failures(sim)]).toEqual([[], []]);
});

it('an enable that its chip comes up with is driven off while the card waits for a start', () => {
  const sim = boot(board({ enable: 'chip: u2, output: HVOUT1, activeLow: true' }), EMPTY);
  during(sim, 500, fill(sim));
  expect([outputsOn(sim), power(sim).state]).toEqual([['core_en', 'io_en'], 'on']);
});

it('a fault input of an empty slot is no fault, and acts once the card is there', () => {
  const sim = boot(board(ON_CARD), { inputs: { ...EMPTY.inputs, alert: { active: true } } });
  expect(power(sim).state).toBe('on');
  during(sim, 500, fill(sim));
  expect([latches(sim), outputsOn(sim)]).toEqual([['alert'], []]);
});

it('an output outside the sequence is on only while it is fitted', () => {
  const steps =
    'sequence: { steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }] }';
  const sim = boot(board({ ...ON_CARD, steps }), EMPTY);
  expect(sim.command('output fan on').done.error).toBe('not-fitted');
  expect(during(sim, 600, () => sim.temperature('hot').force(90_000)).order).toEqual([]);
  const set = (active) => during(sim, 30, () => sim.input('present').set(active)).order;
  expect([set(true), set(false), set(true)]).toEqual([['+fan'], ['-fan'], ['+fan']]);
});

const ON_PIN = { enable: 'pin: 23, fitted: present' };

it('a contact that chatters through a restart does not leave the board unprotected', () => {
  const sim = boot(board(ON_CARD));
  for (let at = 0; at < 1500; at++) sim.after(2 * at, () => sim.input('present').set(at % 2 === 1));
  expect(during(sim, 1200, () => sim.restart()).order).toEqual([]);
  expect([power(sim).state, sim.command('input').rows[0].state]).toEqual(['on', 'unknown']);
  const { order } = during(sim, 300, () => sim.rail('card').force(4000));
  expect(order).toEqual(['-io_en', '-card_en', '-core_en']);
});

it('an action that needs an output in an empty slot is reported to have failed', () => {
  const sim = boot(board(ON_CARD), EMPTY);
  during(sim, 600, () => sim.temperature('hot').force(90_000));
  expect(events(sim, 'action').at(-1)).toMatchObject({ state: 'failed', reason: 'not-fitted' });
});

it('a rail that is live while its card waits for a start is in doubt', () => {
  const sim = boot(board(ON_PIN), EMPTY);
  during(sim, 1500, fill(sim));
  expect(reading(sim, 'card').doubt).toBeUndefined();
  during(sim, 500, () => sim.rail('card').backFeed(3300));
  expect(reading(sim, 'card').doubt).toBe('discharge');
});

it('a new board file that adds an empty slot leaves a running board on', () => {
  const steps =
    'sequence: { steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }] }';
  let file = board({ ...ON_PIN, steps });
  const sim = createSimulation(board(ON_PIN), EMPTY);
  sim.boot((hal) => startFirmware(hal, file));
  sim.run(800);
  file = board(ON_PIN);
  sim.restart();
  sim.run(1500);
  expect([power(sim).state, sim.rail('core').starts, failures(sim)]).toEqual(['on', 1, []]);
});

it.each([
  ['power-on', '{ output: core_en, rails: core },'],
  ['software', ''],
])(
  'after a %s restart, a gate that is found on in a slot that reads empty stays on until its drain has had its time',
  (reason, base) => {
    const sim = boot(
      compileBoard(`
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: present } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, ${RAIL} }
  gate: { chip: u2, input: VMON1, nominal: 2 V, ${RAIL} }
  drain: { chip: u2, input: VMON5, nominal: 5 V, ${RAIL}, requires: gate }
inputs: { present: { pin: 34, debounce: 5 ms } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, gate_en: { chip: u2, output: HVOUT1 }, drain_en: { chip: u2, output: HVOUT2 } }
sequence:
  steps: [${base} { output: gate_en, rails: gate }, { output: drain_en, rails: drain, offDeadline: 300 ms }]`),
    );
    const open = () => (sim.halt(), sim.input('present').set(false), sim.restart(reason));
    const { order, at } = during(sim, 2500, open);
    expect(order.slice(0, 2)).toEqual(['-drain_en', '-gate_en']);
    expect(at('-gate_en') - at('-drain_en')).toBeGreaterThan(299);
    expect(events(sim, 'interlock')).toEqual([]);
  },
);

it('leaves the channels of an empty slot out of a snapshot', () => {
  const sim = boot(board({ enable: 'chip: u2, output: HVOUT1' }), EMPTY);
  during(sim, 1000, () => sim.rail('core').force(1300));
  const samples = sim.command('snapshots').rows.flatMap((row) => row.samples);
  expect(samples.map(([name]) => name)).toEqual(['core', 'io', 'hot']);
});

it('an empty slot does not hurry a stop that is asked for before the journal has been read', () => {
  const steps = `sequence: { steps: ${STEPS.replace('rails: io }', 'rails: io, offDelay: 300 ms }')} }`;
  const sim = boot(
    board({
      enable: 'chip: u2, output: HVOUT1',
      steps: steps.replace('core_en, rails: core }, { output: card_en,', '[core_en, card_en],'),
    }),
    EMPTY,
  );
  const { at } = during(sim, 1000, () => {
    sim.restart();
    // The new life's first transfer comes ahead of its reading of the journal.
    sim.bus().onTransfer = () => {
      sim.bus().onTransfer = undefined;
      sim.type('power off\n');
    };
  });
  expect(at('-core_en') - at('-io_en')).toBeGreaterThan(300);
});
