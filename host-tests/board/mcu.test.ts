import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { problemsOf, spell } from './support.js';

const on = (mcu, body = '', bus = '') => `mcu: ${mcu}
buses: { main: { sda: 4, scl: 5, ${bus} } }
chips: { u1: { address: 0x60 } }
rails: { r: { input: VMON1, nominal: 1 V } }
${body}`;
const driving = (mcu, pin) => on(mcu, `outputs: { o: { pin: ${pin} } }`);

test.each([
  ['ESP32', 'esp32'],
  ['ESP32-S3', 'esp32-s3'],
  ['esp32s3', 'esp32-s3'],
  ['esp32_c3', 'esp32-c3'],
])('mcu: %s is the %s', (text, mcu) => {
  expect(compileBoard(on(text)).mcu).toBe(mcu);
});

test.each([
  ['esp32-s3', 1],
  ['esp32-s3', 8],
  ['esp32-s3', 38],
  ['esp32-s3', 42],
  ['esp32-c3', 3],
  ['esp32-c3', 10],
])('the %s can drive pin %i, which the original cannot', (mcu, pin) => {
  expect(compileBoard(driving(mcu, pin))).toMatchObject({ warnings: [], notes: [] });
  expect(problemsOf(driving('esp32', pin))).toHaveLength(1);
});

test.each([
  [driving('esp32-s3', 22), /pin 22 does not exist on the ESP32-S3\. Use 0-21, 33-42 or 45-48\./],
  [driving('esp32-s3', 27), /ESP32-S3's flash/],
  [driving('esp32-s3', 43), /serial console/],
  [driving('esp32-c3', 21), /serial console/],
  [driving('esp32-c3', 12), /ESP32-C3's flash/],
  [driving('esp32-c3', 23), /does not exist on the ESP32-C3/],
  [driving('esp32-s2', 48), /mcu: "esp32-s2" is not possible/],
  [
    on('esp32-c3')
      .replace('buses: {', 'buses: { b: { sda: 6, scl: 7 },')
      .replace('0x60', '0x60, bus: b'),
    /one I2C controller/,
  ],
  [on('esp32', 'inputs: { i: { pin: 34, pull: up } }'), /has no pull-up/],
  [on('esp32', 'inputs: { i: { pin: 23 } }\noutputs: { o: { pin: 23 } }'), /pin 23 is used twice/],
  [on('esp32', 'inputs: { i: { pin: 35 } }', 'grant: { pin: 35 }'), /pin 35 is used twice/],
  [on('esp32', '', 'grant: { pin: 3 }'), /serial console/],
])('pin problem %# is named', (text, message) => {
  expect(problemsOf(text)).toEqual([expect.stringMatching(message)]);
});

test('each mcu has its own strapping pins, and a note on those that a module may take', () => {
  const warnings = (mcu, pin) => spell(compileBoard(driving(mcu, pin)).warnings).join();
  expect(warnings('esp32-s3', 46)).toMatch(/strapping/);
  expect(warnings('esp32-c3', 8)).toMatch(/strapping/);
  expect(warnings('esp32-s3', 12)).toBe('');
  expect(spell(compileBoard(driving('esp32-s3', 35)).notes).join()).toMatch(/octal/);
});

test.each([
  ['esp32-c3', 6, false, /boots with a pull-up.*Prefer pin 0, 1, 3-5, 7 or 10\./],
  ['esp32-c3', 18, false, /driven high for a moment/],
  ['esp32-s3', 39, false, /boots with a pull-up.*Prefer pin 1, 2, 4-17, 21, 38 or 40-42\./],
  ['esp32-s3', 18, false, /driven high for a moment/],
  ['esp32-s3', 19, false, /driven high for a moment/],
  ['esp32-s3', 17, true, /driven low for a moment.*Prefer pin 21 or 38-42\./],
  ['esp32', 4, true, /boots with a pull-down/],
])('on the %s, pin %i with activeLow: %s is a warning', (mcu, pin, low, text) => {
  const warnings = (activeLow) => {
    const file = on(mcu, `outputs: { o: { pin: ${pin}, activeLow: ${activeLow} } }`);
    return spell(compileBoard(file.replace('sda: 4', pin === 4 ? 'sda: 16' : 'sda: 4')).warnings);
  };
  expect(warnings(low)).toEqual([expect.stringMatching(text)]);
});

test("write-protect gets an active-high output's warnings, and a 1.8 V pin a note", () => {
  const guarded = on('esp32-s3').replace('0x60', '0x60, writeProtectPin: 18');
  expect(spell(compileBoard(guarded).warnings).join()).toMatch(/write protection may open/);
  expect(spell(compileBoard(driving('esp32-s3', 47)).notes).join()).toMatch(/1.8 V pin/);
});

test('the fingerprint tells the mcus apart, since their images differ', () => {
  const prints = ['esp32', 'esp32-s3', 'esp32-c3'].map(
    (mcu) => compileBoard(on(mcu)).tables.fingerprint,
  );
  expect(new Set(prints).size).toBe(3);
});

test('a bus has its overhead and its grant pin in the tables', () => {
  const busOf = (keys) => compileBoard(on('esp32', '', keys)).tables.buses[0];
  expect(busOf('overhead: 0 us, grant: { pin: 35 }')).toMatchObject({ overheadUs: 0, grant: 35 });
  expect(busOf('overhead: 80 µs, grant: 36')).toMatchObject({ overheadUs: 80, grant: 36 });
});
