// What `targetMs` follows. Whether it holds is for the emulator to show: see docs/emulator.md.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { timingOf } from '../../tools/board/summary.js';

function board({ mcu = 'esp32-c3', overhead = '150 us', chips = 1, rails = 2 } = {}) {
  const each = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');
  const rail = (chip, n) =>
    `  r${chip}_${n}: { chip: u${chip}, input: VMON${n + 1}, nominal: 1.0 V, tolerance: ±5 %, ` +
    (n < 4 ? 'trim: { min: 0.92 V, max: 1.08 V }, ' : '') +
    'warnUnder: 3 %, warnOver: 3 %, faultDelay: 1 ms, trips: { under: 8 %, over: 8 % }, onFault: power-down }';
  return compileBoard(`
mcu: ${mcu}
buses: { main: { sda: 4, scl: 5, speed: 400 kHz, overhead: ${overhead} } }
chips:
${each(chips, (chip) => `  u${chip}: { address: ${0x60 + chip} }`)}
rails:
${each(chips, (chip) => each(rails, (n) => rail(chip, n)))}
outputs: { en: { chip: u0, output: HVOUT1 } }
sequence: { steps: [{ output: en, rails: r0_0 }] }
`);
}

const targetMs = (options) => board(options).reactions[0].targetMs;

describe('the reaction time on the processor', () => {
  it('is the bus time, and at least the longest step and a garbage collection more', () => {
    const { reactions, tables } = board();
    expect(reactions[0].targetMs).toBeGreaterThan(
      reactions[0].worstMs + tables.assumed.stepUs / 1000 - 5,
    );
  });

  it('grows with a measured overhead, and does not shrink below what the engine needs', () => {
    expect(targetMs({ overhead: '600 us' })).toBeGreaterThan(targetMs() + 5);
    expect(targetMs({ overhead: '0 us' })).toBe(targetMs({ overhead: '50 us' }));
  });

  it('is longer, and says why, on a C3 whose board leaves no RAM for the interpreter', () => {
    const large = { chips: 8, rails: 9 };
    expect(targetMs(large)).toBeGreaterThan(1.5 * targetMs({ ...large, mcu: 'esp32-s3' }));
    expect(timingOf(board(large))).toMatch(/runs from flash/);
    expect(timingOf(board())).not.toMatch(/runs from flash/);
  });

  it.each([
    ['esp32-c3', /instructions counted on an emulated ESP32-C3/],
    ['esp32-s3', /on an ESP32-S3[^]*has not run on this/],
    ['esp32', /on an ESP32,[^]*has not run on this/],
  ])('says what it rests on for an %s', (mcu, basis) => {
    expect(timingOf(board({ mcu }))).toMatch(basis);
  });
});
