/** Splits a script into lines without ever holding more than one of them, and that within a bound. */
import type { Readable } from 'node:stream';

export const MAX_LINE_CHARS = 4096;

/** Throws at the first line that is too long, and reads no further. */
export async function* linesOf(input: Readable): AsyncGenerator<{ text: string; number: number }> {
  let pending = '';
  let number = 1;
  let afterReturn = false;
  const checked = (text: string): string => {
    if (text.length <= MAX_LINE_CHARS) return text;
    throw new Error(
      `Line ${number} is longer than ${MAX_LINE_CHARS} characters, so the script stops there.`,
    );
  };
  for await (const chunk of input.setEncoding('utf8') as AsyncIterable<string>) {
    // A CR LF may fall across two chunks.
    const fresh: string = afterReturn ? chunk.replace(/^\n/, '') : chunk;
    afterReturn = chunk.endsWith('\r');
    const lines = (pending + fresh).split(/\r\n|\r|\n/);
    pending = lines.pop()!;
    for (const line of lines) yield { text: checked(line), number: number++ };
    checked(pending);
  }
  if (pending !== '') yield { text: pending, number };
}
