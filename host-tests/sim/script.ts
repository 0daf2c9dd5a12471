import { Readable } from 'node:stream';
import { vi } from 'vitest';
import { railkeeper } from '../cli/bench.js';

/** Runs `railkeeper sim` in this process, with these lines or this stream as its input. */
export async function script(args, input) {
  const stream = Array.isArray(input)
    ? Readable.from([Buffer.from(input.join('\r\n'))], { objectMode: false })
    : input;
  const stdin = vi.spyOn(process, 'stdin', 'get').mockReturnValue(stream);
  try {
    return await railkeeper('sim', ...args);
  } finally {
    stdin.mockRestore();
  }
}
