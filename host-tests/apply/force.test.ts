import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../tools/index.js';
import { exampleText } from '../firmware/rig.js';
import { STANDALONE, apply, edited, events, fingerprintOf } from './support.js';
import { running, unit, withCoreOver } from './support.js';

const IO_STEP = '    - { output: io_en, rails: [io, ddr], deadline: 100 ms }\n';
const IO_EN = '  io_en: { chip: u2, output: GPIO2, route: true }\n';
const WITHOUT_IO = edited(STANDALONE, IO_STEP, '', IO_EN, '', /^ {2}(io|ddr):.*\n/gm, '');
const NO_FAN = edited(
  STANDALONE,
  '  fan: { pin: 23 }\n',
  '',
  /^ +on\w+: { action: output.*\n/gm,
  '',
);

function expectRefusal(sim, text, error, message) {
  const [boots, before] = [sim.stats.boots, running(sim)];
  sim.moves.length = 0;
  expect(apply(sim, text)).toMatchObject({ ok: false, error, message });
  expect([sim.stats.boots, sim.moves]).toEqual([boots, []]);
  sim.restart();
  sim.run(600);
  expect(running(sim)).toBe(before);
}

describe('a present reading outside the new limits', () => {
  test.each([
    [
      edited(STANDALONE, 'over: 6 A', 'over: 2 A', 'nominal: 2.5 A', 'nominal: 1 A'),
      /^input reads 2\d+ mA, past its new "over" of 2000 mA$/,
    ],
    [
      edited(STANDALONE, 'over: 60 C', 'over: 20 C'),
      /^ambient reads [\d.]+ C, past its new "over" of 20 C$/,
    ],
    [
      edited(
        STANDALONE,
        'ddr: { chip: u2, input: VMON1, nominal: 1.5 V',
        'mem: { chip: u2, input: VMON1, nominal: 1.8 V',
        'io, ddr',
        'io, mem',
      ),
      /^mem reads 1500 mV, past its new "under" of 1710 mV$/,
    ],
    [edited(STANDALONE, 'nominal: 1.5 V,', 'nominal: 1.5 V, divider: 2,'), /^ddr reads 3000 mV/],
    [
      `${STANDALONE}spreads: { gap: { between: [aux, ddr], over: 0.35 V, under: 0.25 V } }`,
      /^gap reads 3[67]\d mV/,
      1870,
    ],
  ])('is refused: %#', (text, message, aux) => {
    const sim = unit();
    if (aux) sim.rail('aux').force(aux);
    expectRefusal(sim, text, 'out-of-limits', expect.stringMatching(message));
  });

  test('is judged against the setpoint, where a limit follows that', () => {
    const sim = unit();
    sim.command('vid core 1.06V');
    expect(apply(sim, withCoreOver('3 %')).ok).toBe(true);
    expectRefusal(sim, withCoreOver('1.04 V'), 'out-of-limits', expect.stringMatching(/^core/));
  });

  test.each([
    [
      'a setpoint outside the new range',
      [
        'min: 0.92 V',
        'min: 1.01 V',
        'nominal: 1.0 V',
        'nominal: 1.02 V',
        /codeRange.*/,
        '',
        'voltage: 0.94 V',
        'voltage: 1.01 V',
      ],
      'core is set to 1000 mV, past its new "trim" of 1010 mV',
    ],
    [
      'a warning with an action',
      [
        'warnOver: 85 C',
        'warnOver: 20 C\n    onWarning: { action: output, output: fan, state: on }',
      ],
      /^asic reads .*"warnOver" of 20 C$/,
    ],
  ])('may be %s', (_, pairs, message) => {
    expectRefusal(
      unit(),
      edited(STANDALONE, ...pairs),
      'out-of-limits',
      expect.stringMatching(message),
    );
  });

  test('may be none, where that is to have an action', () => {
    const sim = unit(NO_FAN);
    sim.temperature('asic').diode = 'open';
    sim.run(1000);
    const guarded = edited(NO_FAN, 'over: 95 C', 'over: 95 C\n    onUnreadable: power-down');
    expectRefusal(sim, guarded, 'out-of-limits', expect.stringMatching(/^asic has no reading/));
  });

  test('trips once it is forced', () => {
    const sim = unit();
    sim.rail('core').force(1046);
    expect(apply(sim, withCoreOver('1.04 V'), { force: true }).ok).toBe(true);
    expect(events(sim, 'alarm')[0]).toMatchObject({ name: 'core', limit: 1040 });
  });

  test('is not that of a rail which is meant to be off', () => {
    const sim = unit();
    sim.command('power off');
    expect(apply(sim, withCoreOver('1.04 V')).ok).toBe(true);
  });

  test('may be a fault input that is active', () => {
    const withInput = (keys) => `${STANDALONE}inputs: { hot: { pin: 35, ${keys} } }`;
    const sim = unit(withInput('onFault: power-down'));
    const flipped = withInput('onFault: power-down, activeLow: true');
    expectRefusal(sim, flipped, 'out-of-limits', 'hot is active, as a fault');
  });
});

describe('something that is on and would go off', () => {
  const withFan = (keys) => edited(STANDALONE, 'fan: { pin: 23 }', `fan: { pin: 23, ${keys} }`);
  const NEW_STEP = [
    IO_EN,
    `${IO_EN}  extra: { pin: 25 }\n`,
    IO_STEP,
    `    - { output: extra, deadline: 10 ms }\n${IO_STEP}`,
  ];

  test.each([
    [WITHOUT_IO, 'io_en would go off: the new file does not have it'],
    [NO_FAN, 'fan would go off: the new file does not have it'],
    [withFan('activeLow: true'), 'fan would be switched: its polarity changes'],
    [STANDALONE, 'fan would go off: it has no initiallyOn'],
    [
      edited(withFan('initiallyOn: true'), ...NEW_STEP),
      'io_en would go off: its sequence changes, and is not all on',
    ],
    [
      `${withFan('initiallyOn: true')}  control: go\ninputs: { go: { pin: 35 } }`,
      'io_en would go off: go is not known to be active',
    ],
  ])('is refused: %#', (text, message) => {
    expectRefusal(unit(withFan('initiallyOn: true')), text, 'switches-off', message);
  });

  test('goes off before the restart when it is forced, and no other output moves', () => {
    const sim = unit();
    let bootsAtSwitch;
    sim.onSwitch(() => (bootsAtSwitch = sim.stats.boots));
    expect(apply(sim, WITHOUT_IO, { force: true, settleMs: 2000 }).ok).toBe(true);
    expect([running(sim), sim.moves, bootsAtSwitch]).toEqual([
      fingerprintOf(WITHOUT_IO),
      ['-io_en'],
      1,
    ]);
    expect(sim.command('power').done.state).toBe('on');
  });

  test('is not all: nor may a new polarity switch an enable on', () => {
    const sim = unit();
    sim.command('power off');
    const flipped = edited(STANDALONE, 'output: GPIO2,', 'output: GPIO2, activeLow: true,');
    expectRefusal(sim, flipped, 'switches-off', 'io_en would be switched: its polarity changes');
  });

  test('is no objection once it is off, nor is a new last step', () => {
    const sim = unit(STANDALONE, { image: compileBoard(WITHOUT_IO) });
    expect(apply(sim, NO_FAN).ok).toBe(true);
    expect(sim.moves).toEqual(['+io_en']);
  });

  test('keeps the gate of an amplifier on until its drain is down, even when forced', () => {
    const text = exampleText('amplifier');
    const sim = unit(text);
    sim.command('power on');
    const bare = `${text.slice(0, text.indexOf('\nrails:'))}\nrails: { v: { input: VCCA, nominal: 3.3 V, over: 10 % } }`;
    const { name, requires, offBelowMillivolts } = sim.board.rails.find((rail) => rail.requires);
    const gate = sim.board.outputs.find(({ rails }) => rails.includes(requires[0])).name;
    let drainAtSwitch;
    sim.onSwitch((output) => output === gate && (drainAtSwitch = sim.rail(name).value));
    expect(apply(sim, bare, { force: true }).ok).toBe(true);
    expect(drainAtSwitch).toBeLessThan(offBelowMillivolts);
    expect(running(sim)).toBe(fingerprintOf(bare));
  });
});

describe('on a board with a slot and a power-good', () => {
  const CARD = `
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: present } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, tolerance: ±5 %, onFault: power-down }
  io: { chip: u2, input: VMON5, nominal: 3.3 V, tolerance: ±5 %, onFault: power-down }
inputs: { present: { pin: 34 }, good: { pin: 35 } }
outputs: { core_en: { chip: u1, output: HVOUT1 }, io_en: { chip: u2, output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core, inputs: good }, { output: io_en, rails: io }] }
`;
  const EMPTY = { inputs: { present: { active: false } } };

  test('a file that takes a running card for an empty slot is refused, or switches it off first', () => {
    const sim = unit(CARD);
    const flipped = edited(CARD, 'pin: 34', 'pin: 34, activeLow: true');
    expectRefusal(
      sim,
      flipped,
      'switches-off',
      'io_en would go off: present is not known to be active',
    );
    expect(apply(sim, flipped, { force: true }).ok).toBe(true);
    expect(sim.outputIsOn('io_en')).toBe(false);
  });

  test('a new onLost is refused while its input is inactive', () => {
    const sim = unit(CARD);
    sim.input('good').set(false);
    sim.run(100);
    const guarded = edited(CARD, 'pin: 35', 'pin: 35, onLost: power-down');
    expectRefusal(
      sim,
      guarded,
      'switches-off',
      'io_en would go off: good is not known to be active',
    );
  });

  test('an empty slot is no objection, until the file no longer allows for it', () => {
    const sim = unit(CARD, EMPTY);
    expect([apply(sim, edited(CARD, '±5 %', '±4 %')).ok, sim.moves]).toEqual([true, []]);
    const always = edited(CARD, ', fitted: present', '');
    expectRefusal(
      sim,
      always,
      'switches-off',
      expect.stringMatching(/^core_en .* sequence changes/),
    );
  });
});
