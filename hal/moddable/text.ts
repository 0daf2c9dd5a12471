/** Text to bytes and back, through two functions that XS adds to the language. */

interface XsText {
  fromString(text: string): ArrayBuffer;
  fromArrayBuffer(buffer: ArrayBufferLike): string;
}

export function textToBytes(text: string): Uint8Array | undefined {
  // XS gives UTF-8, which has one byte for each character only if they are all ASCII.
  const bytes = new Uint8Array((ArrayBuffer as unknown as XsText).fromString(text));
  return bytes.length === text.length ? bytes : undefined;
}

export function bytesToText(bytes: Uint8Array): string {
  const start = bytes.byteOffset;
  const buffer = bytes.buffer.slice(start, start + bytes.length);
  return (String as unknown as XsText).fromArrayBuffer(buffer);
}
