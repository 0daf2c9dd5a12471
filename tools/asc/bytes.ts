/** Bytes as the decoders take them: an array, or the console's run of hex digits. */
export type Bytes = string | ArrayLike<number>;

export function toBytes(bytes: Bytes): Uint8Array {
  if (typeof bytes !== 'string') return Uint8Array.from(bytes);
  if (bytes.length % 2 !== 0 || /[^0-9a-f]/i.test(bytes)) {
    throw new Error('Expected hex digits, two for each byte');
  }
  return Uint8Array.from(bytes.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}
