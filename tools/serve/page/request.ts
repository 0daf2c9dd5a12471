/** Reads from the server. One that hangs counts as gone, so that old values leave the page. */

const ANSWER_DEADLINE_MS = 3000;

/** Gives nothing for a 404, and throws when the server does not answer. */
export async function get<T>(path: string): Promise<T | undefined> {
  const response = await fetch(path, { signal: AbortSignal.timeout(ANSWER_DEADLINE_MS) });
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`status ${response.status}`);
  return (await response.json()) as T;
}
