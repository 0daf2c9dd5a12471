/** Text from a file or from standard input, within a limit. */
import { decodeText, readBounded } from '../board/text-file.js';

export interface Complaints {
  tooLong: string;
  notText: string;
}

async function readStandardInput(maxBytes: number): Promise<Buffer | undefined> {
  if (process.stdin.isTTY) console.error('Paste the text, then press Enter and Ctrl-D.');
  const pieces: Buffer[] = [];
  let bytes = 0;
  for await (const piece of process.stdin as AsyncIterable<Buffer>) {
    if ((bytes += piece.length) > maxBytes) return undefined;
    pieces.push(piece);
  }
  return Buffer.concat(pieces);
}

/** `-` is standard input. */
export async function readText(
  path: string,
  maxBytes: number,
  complaints: Complaints,
): Promise<string> {
  const bytes = path === '-' ? await readStandardInput(maxBytes) : readBounded(path, maxBytes);
  if (!bytes) throw new Error(complaints.tooLong);
  const text = decodeText(bytes);
  if (text === undefined) throw new Error(complaints.notText);
  return text;
}
