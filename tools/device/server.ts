/** Requests to a running `railkeeper serve`. */
import type { z } from 'zod';
import { DeviceError } from './link.js';
import { BOARDS, REFUSED } from './relay.js';

/** The server answers a read from memory, and holds a command to the board's own deadlines. */
const READ_DEADLINE_MS = 5000;
const COMMAND_DEADLINE_MS = 280_000;

/** Several times a whole journal. */
const MAX_ANSWER_BYTES = 32 * 1024 * 1024;

/** The board is away, or did not answer. */
const NO_ANSWER_STATUSES = [503, 504];

export interface Post {
  body: object;
  token?: string;
}

export function parseServerUrl(text: string): URL {
  const whole = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    throw new Error(`--server takes an address such as http://127.0.0.1:8610, not "${text}".`);
  }
  if (url.username || url.password) {
    throw new Error('--server takes no user or password. Put the token in RAILKEEPER_TOKEN.');
  }
  if (!url.pathname.endsWith('/')) url.pathname += '/';
  return url;
}

async function readBody(response: Response): Promise<unknown> {
  const pieces: Uint8Array[] = [];
  let bytes = 0;
  for await (const piece of (response.body ?? []) as unknown as AsyncIterable<Uint8Array>) {
    if ((bytes += piece.length) > MAX_ANSWER_BYTES) return undefined;
    pieces.push(piece);
  }
  try {
    return JSON.parse(Buffer.concat(pieces).toString());
  } catch {
    return undefined;
  }
}

/** A refusal is an `Error`, and no usable answer is a `DeviceError`. */
export async function request<T>(
  url: URL,
  shape: z.ZodType<T>,
  stop?: AbortSignal,
  post?: Post,
): Promise<T> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), post ? COMMAND_DEADLINE_MS : READ_DEADLINE_MS);
  // A connection that is kept open can be closed by the server just as a command goes out on it.
  const headers: Record<string, string> = { Connection: 'close' };
  if (post) headers['Content-Type'] = 'application/json';
  if (post?.token) headers.Authorization = `Bearer ${post.token}`;
  let status: number;
  let body: unknown;
  try {
    const response = await fetch(url, {
      method: post ? 'POST' : 'GET',
      body: post && JSON.stringify(post.body),
      headers,
      // The token goes to the address that the user gave, and to no other.
      redirect: 'manual',
      signal: stop ? AbortSignal.any([stop, deadline.signal]) : deadline.signal,
    });
    status = response.status;
    body = await readBody(response);
  } catch {
    if (stop?.aborted) throw new DeviceError('closed', `${url.origin} was closed.`);
    const message = `${url.origin} does not answer. Check that "railkeeper serve" runs there.`;
    throw new DeviceError('unreachable', message);
  } finally {
    clearTimeout(timer);
  }
  const answer = status === 200 ? shape.safeParse(body) : undefined;
  if (answer?.success) return answer.data;
  const refusal = status === 200 ? undefined : REFUSED.safeParse(body).data;
  if (!refusal) {
    throw new DeviceError(
      'unreachable',
      `${url.origin} does not answer as "railkeeper serve" does.`,
    );
  }
  if (!NO_ANSWER_STATUSES.includes(status)) {
    throw new Error(refusal.message + (status === 401 ? ' Put it in RAILKEEPER_TOKEN.' : ''));
  }
  throw new DeviceError(refusal.failure ?? 'unreachable', refusal.message);
}

/** Finds the board that `port` or the address's `#` names: by number, name or port. */
export async function findServedBoard(
  server: URL,
  port: string | undefined,
): Promise<{ url: URL; device: string }> {
  const { boards } = await request(new URL('api/boards', server), BOARDS);
  const wanted = port ?? new URLSearchParams(`name=${server.hash.slice(1)}`).get('name') ?? '';
  const numbered = boards.map((board, index) => ({ ...board, number: String(index) }));
  const exact = numbered.filter(({ number, device }) => wanted === number || wanted === device);
  const named = numbered.filter(({ name }) => wanted === '' || wanted === name);
  const found = exact.length > 0 ? exact : named;
  if (found.length !== 1) {
    const cause =
      found.length > 1 ? 'Say which board' : `The server has no board "${wanted}". Choose`;
    const list = numbered.map(
      ({ number, device, name }) => `  #${number}  ${device}  ${name ?? ''}`,
    );
    throw new Error([`${cause}, with --port or with #N after the address:`, ...list].join('\n'));
  }
  return { url: new URL(`api/boards/${found[0].number}/`, server), device: found[0].device };
}
