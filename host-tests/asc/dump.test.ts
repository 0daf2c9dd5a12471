import { expect, test } from 'vitest';
import { parseDump } from '../../tools/asc/dump.js';

test.each([
  ['as i2ctransfer prints it', '0x2a 0x80 0x00 0x01\n'],
  [
    'with the command above it',
    '$ sudo i2ctransfer -y 1 w1@0x60 0x76 r4\r\n0x2a 0x80 0x00 0x01\r\n',
  ],
  ['as one run', '2A800001'],
  ['in pairs over several lines', '2a 80\n\n\t00 01'],
  ['joined by colons', '2a:80:00:01'],
  ['as a C array with a comment', '{ 0x2A, 0x80, 0x0, 0x1 }; // row 0'],
  ['with offsets', '00: 2a 80\n02: 00 01'],
])('a dump %s gives the same bytes', (_, text) => {
  expect([...parseDump(text)]).toEqual([0x2a, 0x80, 0x00, 0x01]);
});

test.each([
  ['a word that is not hex', '2a 80\nError: Sending failed', /Line 2.*"Error" is not hex/],
  ['half a byte', '2a 8 00', /Line 1.*"8" has an odd number/],
  ['a missing row', '00: 2a 80\n04: 00 01', /Line 2.*no row is missing/],
  ['nothing', ' \n# no bytes\n', /no bytes/],
  ['too much', '00'.repeat(40_000), /limit of 64 kB/],
])('a dump with %s is refused with the cause', (_, text, message) => {
  expect(() => parseDump(text)).toThrow(message);
});
