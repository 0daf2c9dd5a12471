import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeConfig } from '../../tools/asc/config.js';
import { bitsOf, codeOf } from '../../tools/asc/field.js';
import { FIELDS, fieldNamed } from '../../tools/asc/registers.js';

const widthOf = (field) => field.parts.reduce((sum, part) => sum + part[2], 0);
const named = (name) => fieldNamed(...name.split('.'));

function write(bytes, field, code) {
  for (const { address, owned, value } of bitsOf(field, code)) {
    bytes[address] = (bytes[address] & ~owned) | value;
  }
}

describe('encoding and decoding', () => {
  test('agree for every code of every field', () => {
    const disagreements = FIELDS.flatMap((field) => {
      const { decode, encode } = field.codec;
      const codes = Array.from({ length: 1 << widthOf(field) }, (_, code) => code);
      // Two codes may give one value, so it is the value that must come back.
      return codes
        .filter(
          (code) => decode(code) !== undefined && decode(encode(decode(code))) !== decode(code),
        )
        .map((code) => `${field.block}.${field.key} ${code}`);
    });
    expect(disagreements).toEqual([]);
  });

  test('agree for every register, whatever its other bits hold', () => {
    const check = (before, choice) => {
      for (const field of FIELDS) {
        const code = choice % (1 << widthOf(field));
        const bytes = Uint8Array.from(before);
        write(bytes, field, code);
        expect(codeOf(field, (address) => bytes[address])).toBe(code);
        write(
          bytes,
          field,
          codeOf(field, (address) => before[address]),
        );
        expect(Buffer.compare(bytes, before)).toBe(0);
      }
    };
    const registers = fc.uint8Array({ minLength: 101, maxLength: 101 });
    fc.assert(fc.property(registers, fc.nat(), check), { seed: 2, numRuns: 30 });
  });

  test('the decoded settings of any dump, written to a blank one, decode the same', () => {
    const check = (dump) => {
      const settings = decodeConfig(dump).filter(({ value }) => value !== null);
      const copy = new Uint8Array(dump.length);
      for (const { name, value } of settings)
        write(copy, named(name), named(name).codec.encode(value));
      expect(decodeConfig(copy)).toEqual(expect.arrayContaining(settings));
    };
    const registers = fc.uint8Array({ minLength: 101, maxLength: 101 });
    fc.assert(fc.property(registers, check), { seed: 3, numRuns: 20 });
  });
});

test('the fields cover each bit that the data sheet names once, and no fixed or reserved bit', () => {
  const repeat = (times, ...masks) => Array(times).fill(masks).flat();
  const namedBits = [
    ...repeat(12, 0xff),
    ...repeat(4, 0xff, 0xef),
    0x03,
    0xff, // Table 22
    ...repeat(10, 0xff, 0x3f, 0xff), // Table 28
    ...[0xfc, 0xff, 0xf8, 0xff], // Table 37
    ...repeat(3, 0xff, 0xff, 0xff, 0xff, 0xff, 0x3f, 0xff, 0x7f, 0x7f), // Table 43
    ...repeat(4, 0xbf, 0xef), // Table 51
    ...[0xff, 0xff, 0xff, 0x3f, 0x3f, 0x7f], // Table 60
    ...[0x00, 0x55, 0x45, 0x05], // reserved, then Table 65
  ];
  const covered = namedBits.map(() => 0);
  // A DAC code is part of its profile, and a gain part of its trip point.
  for (const field of FIELDS.filter(({ key }) => !/^(dac|gain)/.test(key))) {
    for (const { address, owned } of bitsOf(field, 0)) {
      expect(covered[address] & owned, `${field.block}.${field.key}`).toBe(0);
      covered[address] |= owned;
    }
  }
  expect(covered).toEqual(namedBits);
});

describe("the data sheet's worked examples", () => {
  test('fine code 0x0A of VMON4 A is mask 3F data 80 at 0x1F, then mask F0 data 02', () => {
    const fine = bitsOf(named('VMON4.tripA'), 0x0a).filter(({ address }) => address !== 0x21);
    const written = fine
      .reverse()
      .map(({ address, owned, value }) => [address, ~owned & 0xff, value]);
    expect(written).toEqual([
      [0x1f, 0x3f, 0x80],
      [0x20, 0xf0, 0x02],
    ]);
  });

  test.each([
    // Table 44. Its 1.0083 for 0x11B6 is cut short, not rounded, from 1.00838.
    [
      'ideality',
      {
        2: 0x08ee,
        1.0083: 0x11b6,
        1.0082: 0x11b7,
        1.0079: 0x11b8,
        1.0044: 0x11c8,
        1.0042: 0x11c9,
        1.0039: 0x11ca,
        1.0007: 0x11d9,
        1.0004: 0x11da,
        1.0002: 0x11db,
        1: 0x11dc,
        0.9998: 0x11dd,
        0.9996: 0x11de,
        0.9993: 0x11df,
        0.9: 0x13d8,
      },
    ],
    // Table 46
    [
      'offset',
      {
        63.75: 0x0ff,
        63.5: 0x0fe,
        0.5: 2,
        0.25: 1,
        0: 0,
        '-0.25': 0x1ff,
        '-0.5': 0x1fe,
        '-63.75': 0x101,
        '-64': 0x100,
      },
    ],
    // Table 47
    [
      'tripA',
      {
        155: 0x09b,
        154: 0x09a,
        2: 2,
        1: 1,
        0: 0,
        '-1': 0x1ff,
        '-2': 0x1fe,
        '-63': 0x1c1,
        '-64': 0x1c0,
      },
    ],
    // Table 50
    [
      'hysteresisB',
      { 63: 0x3f, 62: 0x3e, 2: 2, 1: 1, 0: 0, '-1': 0x7f, '-2': 0x7e, '-63': 0x41, '-64': 0x40 },
    ],
  ])('the %s of a temperature monitor has the listed codes', (key, codes) => {
    const { encode } = fieldNamed('TMON1', key).codec;
    expect(Object.keys(codes).map((value) => encode(Number(value)))).toEqual(Object.values(codes));
  });
});

describe('decodeConfig', () => {
  const texts = (...dump) =>
    Object.fromEntries(decodeConfig(...dump).map(({ name, text }) => [name, text]));

  test('gives only the settings that lie wholly within a partial dump', () => {
    expect(texts([0x8a, 0xd2, 0x53], 0x1f)).toEqual({
      'VMON4.tripA': '1.796 V',
      'VMON4.tripB': '1.256 V',
      'VMON4.window': 'true',
      'VMON4.glitchFilter': 'true',
    });
    expect(Object.keys(texts('8ad2', 0x1f))).toEqual(['VMON4.window', 'VMON4.glitchFilter']);
  });

  test('marks a prohibited trip code and a reserved source as invalid', () => {
    const tripB = decodeConfig([0x1f, 0xc0, 0x00], 0x16).find(({ key }) => key === 'tripB');
    expect(tripB).toMatchObject({ value: null, text: 'invalid code 0x1f' });
    expect(texts([0x14], 0x5b)).toEqual({
      'GPIO2.source': 'invalid code 0x04',
      'GPIO3.source': 'I2C',
    });
  });

  test('shows a profile as a voltage in closed loop, and as a bare code in manual mode', () => {
    expect(texts([0xf4, 0x01], 0x0c)).toMatchObject({ 'TRIM1.profile0': '1 V' });
    const manual = texts([0xf4, 0x41], 0x0c);
    expect(manual['TRIM1.dac0']).toBe('244');
    expect(manual).not.toHaveProperty(['TRIM1.profile0']);
  });

  test('names the protection mode, the memory and the signature of an EEPROM dump', () => {
    expect(texts([0b110], 0x66)).toEqual({ 'EEPROM.protection': 'gpio1', 'EEPROM.memory': 'tags' });
    expect(texts([0b011], 0x66)).toEqual({
      'EEPROM.protection': 'locked',
      'EEPROM.memory': 'faults',
    });
    expect(texts('0102030405060708', 0x70)).toEqual({ 'EEPROM.signature': '0x0807060504030201' });
  });

  test('refuses text that is not whole bytes of hex', () => {
    expect(() => decodeConfig('abc')).toThrow('two for each byte');
    expect(() => decodeConfig('zz')).toThrow('hex digits');
  });
});
