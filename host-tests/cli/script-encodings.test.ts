/** Scripts as editors and shells save them. */
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { linesOf } from '../../tools/cli/sim/lines.js';
import { script } from '../sim/script.js';

const LINES = ['expect power on', 'force asic 100°C', 'expect asic over within 2s'];
const TEXT = `${LINES.join('\r\n')}\r\n`;
const SAVED = {
  'UTF-8': Buffer.from(TEXT),
  'UTF-8 with a mark': Buffer.from(`\ufeff${TEXT}`),
  'UTF-16': Buffer.from(TEXT, 'utf16le'),
  'UTF-16 with a mark': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
  'big-endian UTF-16': Buffer.from(TEXT, 'utf16le').swap16(),
  'big-endian UTF-16 with a mark': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
  'Windows-1252': Buffer.from(TEXT, 'latin1'),
};

async function read(pieces: Buffer[]): Promise<string[]> {
  const lines: string[] = [];
  for await (const { text } of linesOf(Readable.from(pieces))) lines.push(text);
  return lines;
}

test.each(Object.entries(SAVED))('%s is read whole, or a byte at a time', async (_, bytes) => {
  expect(await read([bytes])).toEqual(LINES);
  expect(await read([...bytes].map((byte) => Buffer.from([byte])))).toEqual(LINES);
});

test.each(['UTF-16 with a mark', 'Windows-1252'])('a script in %s runs', async (name) => {
  const { out, err, code } = await script(['standalone'], Readable.from([SAVED[name]]));
  expect([code, err, out]).toEqual([0, '', expect.stringContaining('2 expectations met.')]);
});

test('a file that is not text is refused by name', async () => {
  const utf32 = Buffer.from([0xff, 0xfe, 0, 0, 0x71, 0, 0, 0]);
  await expect(read([utf32])).rejects.toThrow(
    'Line 1 is not text in UTF-8, UTF-16 or Windows-1252',
  );
});

test('a line that is cut off inside a character does not pass for a shorter one', async () => {
  const cut = Buffer.from('power step 12', 'utf16le').subarray(0, -1);
  expect(await read([cut])).toEqual(['power step 1\uFFFD']);
});
