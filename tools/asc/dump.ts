/** Reads bytes that someone pasted: as i2ctransfer prints them, or plain hex. */

export const MAX_DUMP_BYTES = 64 * 1024;

const MAX_QUOTED_CHARACTERS = 24;

/** The command that made the dump is often pasted with it, and has hex of its own. */
const COMMAND_LINE = /\bi2ctransfer\b/;

/** An offset in front of a row, as in `10: 2a 80`. Bytes joined by colons have no space. */
const OFFSET = /^\s*(?:0x)?([0-9a-f]{1,8}):\s/i;

function bytesOf(word: string, line: number): number[] {
  const digits = /^0x[0-9a-f]$/i.test(word) ? `0${word[2]}` : word.replace(/^0x/i, '');
  const isHex = /^[0-9a-f]+$/i.test(digits);
  if (isHex && digits.length % 2 === 0) return [...Buffer.from(digits, 'hex')];
  const shown = JSON.stringify(word.slice(0, MAX_QUOTED_CHARACTERS));
  const cause = isHex ? 'has an odd number of hex digits' : 'is not hex';
  throw new Error(`Line ${line} of the dump: ${shown} ${cause}. Write bytes as 0x2a or 2a.`);
}

/** `firstOffset` is what an offset in front of the first row may be, besides zero. */
export function parseDump(text: string, firstOffset = 0): Uint8Array {
  if (text.length > MAX_DUMP_BYTES) {
    throw new Error(`The dump is longer than the limit of ${MAX_DUMP_BYTES / 1024} kB.`);
  }
  const bytes: number[] = [];
  text.split(/\r\n|\r|\n/).forEach((whole, index) => {
    if (COMMAND_LINE.test(whole)) return;
    const line = whole.replace(/(#|\/\/).*/s, '');
    const [label = '', digits] = OFFSET.exec(line) ?? [];
    if (label && ![0, firstOffset].includes(parseInt(digits, 16) - bytes.length)) {
      const cause = `the offset is 0x${digits}, but ${bytes.length} bytes come before it`;
      throw new Error(`Line ${index + 1} of the dump: ${cause}. Check that no row is missing.`);
    }
    const words = line.slice(label.length).split(/[\s,;:[\]{}"']+/);
    for (const word of words.filter(Boolean)) bytes.push(...bytesOf(word, index + 1));
  });
  if (bytes.length === 0) throw new Error('The dump has no bytes in it.');
  return Uint8Array.from(bytes);
}
