import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { survey } from '../../tools/sim/survey/survey.js';

const BUS = 'buses: { main: { sda: 21, scl: 22 } }\n';
const ONE_CHIP = `${BUS}chips: { u1: { address: 0x60, writeProtectPin: 4 } }\n`;
const between = (low: number, high: number) => expect.toSatisfy((ms) => ms >= low && ms <= high);

function surveyed(text: string) {
  const { findings, emptySlots } = survey(compileBoard(text));
  const found = Object.fromEntries([...findings].map((it) => [`${it.name} ${it.fault}`, it]));
  return { found, slots: emptySlots() };
}

describe('a survey of faults', () => {
  it('loses each power-good, and stops a load that has a rail', () => {
    const { found } = surveyed(`${ONE_CHIP}
rails: { io: { input: VMON5, nominal: 3.3 V, tolerance: ±5 % } }
currents: { bias: { input: IMON1, shunt: 20 mOhm, rail: io, under: 0.2 A, over: 2 A, onFault: power-down } }
inputs: { core_good: { pin: 34, onLost: power-down }, clock_good: { pin: 35 } }
outputs: { core_en: { output: HVOUT1, route: true }, io_en: { output: HVOUT2, route: true } }
sequence:
  steps:
    - { output: core_en, inputs: core_good, delay: 300 ms }
    - { output: io_en, rails: io, inputs: clock_good, currents: bias, deadline: 50 ms }`);
    expect(found['core_good inactive'].running).toMatchObject({
      did: 'power-down',
      afterMs: between(2, 20),
    });
    // With no onLost, only the step's deadline acts, which counts from that step's enable.
    expect(found['clock_good inactive']).toMatchObject({
      starting: { did: 'power-down', afterMs: between(50, 75) },
      running: { did: 'report only' },
    });
    expect(found['bias under-current']).toMatchObject({
      starting: { did: 'power-down', afterMs: between(2, 75) },
      running: { did: 'power-down' },
    });
  });

  it("tries a warning by itself, and never takes its action for the fault's", () => {
    const { found } = surveyed(`${ONE_CHIP}
rails: { core: { input: VMON1, nominal: 1 V, tolerance: ±5 %, trim: { min: 0.9 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % } } }
temperatures:
  asic:
    { input: VMON7, scale: [[0.5 V, 0 C], [1.5 V, 100 C]], warnOver: 85 C, over: 105 C, faultDelay: 400 ms,
      onWarning: { action: vid, rail: core, voltage: 0.94 V }, onFault: power-down }
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core }] }`);
    expect(found['asic over-temperature warning']).toMatchObject({
      value: 95_000,
      running: { did: 'core to 0.940 V' },
    });
    expect(found['asic over-temperature'].running).toMatchObject({
      did: 'power-down',
      afterMs: between(400, 450),
    });
  });

  it('moves a negative rail by size', () => {
    const { found } = surveyed(`${ONE_CHIP}
rails: { vee: { input: VMON1, scale: [[2 V, 0 V], [1 V, -5 V]], nominal: -5 V, tolerance: ±10 %, onFault: power-down } }
outputs: { vee_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: vee_en, rails: vee }] }`);
    const running = { did: 'power-down', afterMs: between(0.5, 25) };
    expect(found['vee over-voltage']).toMatchObject({ value: -6050, running });
    expect(found['vee under-voltage']).toMatchObject({ value: -4050, running });
  });

  it('times a lost chip on a running board, and follows the stop past the steps on that chip', () => {
    const { found } = surveyed(`${BUS}
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
inputs: { good: { chip: u2, input: GPIO5, onUnreadable: power-down } }
outputs: { a: { chip: u1, output: HVOUT1 }, b: { chip: u2, output: HVOUT1 }, c: { chip: u2, output: HVOUT2 },
  d: { chip: u2, output: HVOUT3 }, e: { chip: u1, output: HVOUT2 } }
sequence: { steps: [{ output: a }, { output: b }, { output: c }, { output: d }, { output: e }] }`);
    expect(found['good lost reading'].running).toMatchObject({
      did: 'e off, a off',
      afterMs: between(100, 200),
    });
  });

  const WITH_CARD = `${BUS}
chips: { u1: { address: 0x60 }, u2: { address: 0x61, fitted: present } }
rails:
  core: { chip: u1, input: VMON1, nominal: 1 V, tolerance: ±5 % }
  card_io: { chip: u2, input: VMON5, nominal: 3.3 V, tolerance: ±5 % }
inputs: { present: { pin: 34, simulate: { active: false } } }
outputs: { core_en: { chip: u1, output: HVOUT1, route: true }, card_en: { chip: u2, output: HVOUT1, route: true } }
domains:
  base: { steps: [{ output: core_en, rails: core }] }
  card: { needs: base, control: present, steps: [{ output: card_en, rails: card_io }] }`;

  it('pulls each slot, opens its contact, and starts the board without it', () => {
    const { found, slots } = surveyed(WITH_CARD);
    // The enable that leaves with the card is not the firmware's doing.
    expect(found['present pulled'].running.did).toBe('report only');
    expect(found['present open contact'].running.did).toBe('card down');
    expect(slots).toEqual([{ slot: 'present', leftOut: ['card'], trouble: undefined }]);
  });

  it('finds a board that cannot start with a slot empty', () => {
    const { slots } = surveyed(`${ONE_CHIP}
rails: { aux: { input: VMON5, nominal: 3.3 V, under: 5 %, fitted: present } }
inputs: { present: { pin: 34 }, aux_good: { pin: 35, simulate: { follows: aux } } }
outputs: { en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: en, inputs: aux_good }] }`);
    expect(slots[0].trouble).toContain('aux_good');
  });
});
