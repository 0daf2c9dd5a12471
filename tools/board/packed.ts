/** A board file's own text, comments and all, in the form that a unit keeps: deflated, in base64url. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { MAX_FILE_BYTES } from './document.js';

/** A file in another encoding can grow to this many times its size as UTF-8. */
const UTF8_GROWTH = 3;

export const packFile = (text: string): string => deflateRawSync(text).toString('base64url');

/** Throws for what is no such text, and unpacks no more than a board file can hold. */
export function unpackFile(packed: string): string {
  try {
    const limit = { maxOutputLength: UTF8_GROWTH * MAX_FILE_BYTES };
    return inflateRawSync(Buffer.from(packed, 'base64url'), limit).toString();
  } catch (error) {
    throw new Error("The unit's copy of its board file is damaged.", { cause: error });
  }
}
