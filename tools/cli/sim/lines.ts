/** Splits a script into lines without ever holding more than one of them, and that within a bound. */
import type { Readable } from 'node:stream';
import { decodeLine, wideEncoding } from '../../board/text-file.js';

export const MAX_LINE_CHARS = 4096;

/** A pipe may deliver a single byte first, and two are needed to tell UTF-16. */
async function* chunksOf(input: Readable): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of input as AsyncIterable<Buffer>) {
    const bytes: Buffer = start ? Buffer.concat([start, chunk]) : chunk;
    start = start && bytes.length < 2 ? bytes : undefined;
    if (!start) yield bytes;
  }
  if (start) yield start;
}

/** Takes the encodings of a board file. Throws at a line that is too long or no text, and reads no further. */
export async function* linesOf(input: Readable): AsyncGenerator<{ text: string; number: number }> {
  let pending = '';
  let number = 1;
  let afterReturn = false;
  /** Null for a script that is not UTF-16: each of its lines is decoded by itself. */
  let wide: InstanceType<typeof TextDecoder> | null | undefined;
  const stop = (why: string): Error =>
    new Error(`Line ${number} ${why}, so the script stops there.`);
  const checked = (line: string): string => {
    const text = wide ? line : decodeLine(line.replace(/^\xef\xbb\xbf/, ''));
    if (text.includes('\0')) throw stop('is not text in UTF-8, UTF-16 or Windows-1252');
    if (text.length > MAX_LINE_CHARS) throw stop(`is longer than ${MAX_LINE_CHARS} characters`);
    return text;
  };
  for await (const bytes of chunksOf(input)) {
    if (wide === undefined) {
      const encoding = wideEncoding(bytes);
      wide = encoding ? new TextDecoder(encoding) : null;
    }
    const chunk = wide ? wide.decode(bytes, { stream: true }) : bytes.toString('latin1');
    // A CR LF may fall across two chunks.
    const fresh: string = afterReturn ? chunk.replace(/^\n/, '') : chunk;
    if (chunk !== '') afterReturn = chunk.endsWith('\r');
    const lines = (pending + fresh).split(/\r\n|\r|\n/);
    pending = lines.pop()!;
    for (const line of lines) yield { text: checked(line), number: number++ };
    checked(pending);
  }
  // Half a character at the end spoils its line, which must not run without it.
  pending += wide?.decode() ?? '';
  if (pending !== '') yield { text: checked(pending), number };
}
