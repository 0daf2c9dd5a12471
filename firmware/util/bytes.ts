/** Bytes, hex and ASCII, in forms that both engines get right. */

const DIGITS = '0123456789abcdef';

export function sameItems(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  let i = a.length;
  while (i-- && a[i] === b[i]);
  return i < 0;
}

export function toHex(bytes: ArrayLike<number>): string {
  let text = '';
  // Not `toString(16)`, which XS does in floating point.
  for (let i = 0, count = bytes.length; i < count; i++)
    text += DIGITS[bytes[i] >> 4] + DIGITS[bytes[i] & 15];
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
