/** Bytes, hex and ASCII, in forms that both engines get right. */

/** Bytes that are turned into text at a time. Each digit takes a place on the engine's stack. */
const HEX_PIECE = 32;

export function sameItems(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  let i = a.length;
  while (i-- && a[i] === b[i]);
  return i < 0;
}

/** By character codes and in pieces: XS does `toString(16)` in floating point, and copies a string to lengthen it. */
export function toHex(bytes: ArrayLike<number>): string {
  let text = '';
  for (let at = 0, count = bytes.length; at < count;) {
    const codes: number[] = [];
    for (const end = Math.min(at + HEX_PIECE, count); at < end; at++) {
      const high = bytes[at] >> 4;
      const low = bytes[at] & 15;
      codes.push(high + (high < 10 ? 0x30 : 0x57), low + (low < 10 ? 0x30 : 0x57));
    }
    text += String.fromCharCode.apply(undefined, codes);
  }
  return text;
}

export function hexAt(text: string, start: number, digits: number): number {
  return parseInt(text.substr(start, digits), 16);
}

export function fromHex(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length >> 1);
  for (let i = 0; i < bytes.length; i++) bytes[i] = hexAt(text, 2 * i, 2);
  return bytes;
}
