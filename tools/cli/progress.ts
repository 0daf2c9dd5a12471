/** One line on a terminal's standard error that shows that long work is going on. */
import { harmless } from './table.js';

/** Work that ends sooner shows nothing. */
const TICK_MS = 400;
const CLEAR_LINE = '\r\x1b[K';

export async function withProgress<T>(
  label: string,
  work: (update: (detail: string) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return work(() => {});
  const startedAt = performance.now();
  let detail = '';
  let shown = false;
  const timer = setInterval(() => {
    const seconds = Math.floor((performance.now() - startedAt) / 1000);
    const text = harmless(`${label}... ${seconds} s${detail && `, ${detail}`}`);
    stderr.write(CLEAR_LINE + text.slice(0, (stderr.columns || 80) - 1));
    shown = true;
  }, TICK_MS);
  try {
    return await work((text) => (detail = text));
  } finally {
    clearInterval(timer);
    if (shown) stderr.write(CLEAR_LINE);
  }
}
