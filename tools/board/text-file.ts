/** Reads a small text file as editors and shells save one. */
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { printable } from './problems.js';

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Windows-1252 from 0x80 to 0x9F. Node 20's decoder for it gives Latin-1 in some releases. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const FOREIGN_BYTES = 4;
const UNKNOWN_CHARACTER = '\uFFFD';

/** Reads one byte more than `maxBytes` at most, so that an endless file is refused at once too. */
export function readBounded(source: string | number, maxBytes: number): Buffer | undefined {
  const buffer = Buffer.alloc(maxBytes + 1);
  let descriptor: number | undefined;
  try {
    descriptor = typeof source === 'number' ? source : openSync(source, 'r');
    for (let length = 0; length <= maxBytes;) {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) return buffer.subarray(0, length);
      length += count;
    }
    return undefined;
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(printable(`Cannot read ${source}: ${FILE_ERRORS[code] ?? message}`), { cause });
  } finally {
    if (descriptor !== undefined && descriptor !== source) closeSync(descriptor);
  }
}

/** With no byte-order mark, UTF-16 shows in the zero halves of its ASCII characters. */
export function wideEncoding(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const zeros = [0, 0];
  bytes.forEach((byte, index) => (zeros[index & 1] += byte === 0 ? 1 : 0));
  if (Math.max(...zeros) <= bytes.length / 8) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

/** Western text is mostly ASCII letters. A value that is not comes from some other code page. */
function looksForeign(line: string): boolean {
  const value = line.slice(line.indexOf(':') + 1).replace(/\s#.*/s, '');
  const high = value.replace(/[^\x80-\x9f\xa1-\xff]/g, '').length;
  return high >= FOREIGN_BYTES && high > 2 * value.replace(/[^a-z]/gi, '').length;
}

/** Takes one character a byte. */
export function decodeLine(line: string): string {
  const bytes = Buffer.from(line, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  if (looksForeign(line)) return line.replace(/[\x80-\xff]/g, UNKNOWN_CHARACTER);
  // Two editors may have left both encodings on one line.
  return line.replace(/[\xc2\xc3\xce][\x80-\xbf]|\xe2[\x80-\xbf]{2}|[\x80-\x9f]/g, (each) =>
    each.length > 1
      ? Buffer.from(each, 'latin1').toString()
      : WINDOWS_1252[each.charCodeAt(0) - 0x80],
  );
}

/** UTF-16 or UTF-8; a line that is not valid UTF-8 is Windows-1252. Undefined for other data. */
export function decodeText(bytes: Buffer): string | undefined {
  const wide = wideEncoding(bytes);
  const text = wide
    ? new TextDecoder(wide).decode(bytes)
    : bytes
        .toString('latin1')
        .replace(/^\xef\xbb\xbf/, '')
        .split('\n')
        .map(decodeLine)
        .join('\n');
  return text.includes('\0') ? undefined : text;
}
