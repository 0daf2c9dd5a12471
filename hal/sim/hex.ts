export function toHex(bytes: Iterable<number>): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** A byte as the data sheet prints it: 0x3D. */
export function hexByte(byte: number): string {
  return `0x${toHex([byte]).toUpperCase()}`;
}

/** Splits a table of the compiled board into rows of fields, each so many hex digits wide. */
export function hexRows(text: string | undefined, widths: number[]): number[][] {
  const rows: number[][] = [];
  for (let at = 0; text !== undefined && at < text.length;) {
    rows.push(widths.map((width) => parseInt(text.slice(at, (at += width)), 16)));
  }
  return rows;
}
