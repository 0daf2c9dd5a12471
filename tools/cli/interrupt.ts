/** Lets work finish cleanly on Ctrl-C, a `kill` or a closed terminal. */
import { EXIT } from './exit.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** `npm run` and `npx` pass on a Ctrl-C that the terminal has already sent us. */
const SAME_PRESS_MS = 500;

/** The first signal aborts `stop`, and so does a reader that leaves. A second ends the process. */
export async function interruptible<T>(work: (stop: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const abort = (): void => controller.abort();
  const onSignal = (): void => {
    firstAt ??= performance.now();
    if (performance.now() - firstAt > SAME_PRESS_MS) process.exit(EXIT.interrupted);
    abort();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.stdout.on('error', abort);
  try {
    return await work(controller.signal);
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.stdout.off('error', abort);
  }
}
