/** A two-way stream of text to a device. It knows nothing of the console protocol. */

export interface LinkListener {
  /** The link carries text, for the first time or again. */
  opened(): void;
  received(text: string): void;
  /** It stopped carrying text, and keeps trying to open until it is closed. */
  lost(reason: string): void;
}

export interface Link {
  /** What to call it in a message: a port's path, or a simulated board's name. */
  readonly name: string;
  open(listener: LinkListener): void;
  /** Text written while the link is down is dropped. */
  write(text: string): void;
  /** Runs `run` after `ms` of the device's time. Returns a function that cancels it. */
  after(ms: number, run: () => void): () => void;
  close(): Promise<void>;
}

/** After any of these, a command that was sent may or may not have taken effect. */
export type DeviceFailure = 'unreachable' | 'timeout' | 'restarted' | 'garbled' | 'closed';

const STOPPED = 'stopped: ';

/** The reason, to follow a link's name, when the board itself has said why its firmware stopped. */
export const stoppedBecause = (message: string): string => STOPPED + message.replace(/\.$/, '');
export const isStopped = (reason: string): boolean => reason.startsWith(STOPPED);

/** The device gave no usable answer. A refusal is an answer: a `done` with `ok: false`. */
export class DeviceError extends Error {
  constructor(
    readonly failure: DeviceFailure,
    message: string,
  ) {
    super(message);
    this.name = 'DeviceError';
  }
}

/** Lets `ms` of a link's time pass, or less if `stop` is aborted. */
export function waitOn(link: Pick<Link, 'after'>, ms: number, stop?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (stop?.aborted) return resolve();
    const end = (): void => {
      cancelTimer();
      stop?.removeEventListener('abort', end);
      resolve();
    };
    const cancelTimer = link.after(ms, end);
    stop?.addEventListener('abort', end);
  });
}
