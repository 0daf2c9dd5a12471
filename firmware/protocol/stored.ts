/**
 * The stored form of a board file, which the host makes and the firmware keeps.
 * docs/journal-internals.md describes it.
 */

/** The version of the form, and of the console lines that carry it. */
export const STORED_FORM = 1;
/** A record begins with its length in four hex digits, and its CRC-32 in eight. */
export const RECORD_HEAD = 12;
/** The records that hold the file's own text begin like this, and come after those of the tables. */
export const FILE_OPENING = '["file","';
/** The characters that one console line carries, in either direction. The flash takes whole words. */
export const PIECE_CHARS = 192;

export function hexDigits(value: number, count: number): string {
  return ('0000000' + (value >>> 0).toString(16)).substr(-count);
}

/** So many characters, rounded up to whole words of the flash. */
export function inWords(count: number): number {
  return (count + 3) & ~3;
}

/** `crc` is that of `json`, which is ASCII. */
export function recordOf(json: string, crc: number): string {
  const padding = '...'.substr(0, inWords(json.length) - json.length);
  return hexDigits(json.length, 4) + hexDigits(crc, 8) + json + padding;
}

/** Adds a record's CRC to the digest of the records before it. The digest of none is 0. */
export function addToDigest(digest: number, crc: number): number {
  return (digest * 31 + (crc | 0)) | 0;
}
