/** The recent readings of one board, for the plots. */
import type { Frame } from './views.js';

/** Five minutes at the fastest polling rate. */
export const MAX_FRAMES = 1200;

export class History {
  private frames: Frame[] = [];
  private count = 0;

  /** A frame with no samples leaves a gap in every plot. */
  add(atMs: number, samples: Frame['samples']): void {
    this.frames.push({ number: ++this.count, atMs, samples });
    if (this.frames.length > MAX_FRAMES) this.frames.shift();
  }

  /** Stops the plots from drawing a line across a time when we knew nothing. */
  interrupt(): void {
    const last = this.frames.at(-1);
    if (last?.samples.length) this.add(last.atMs + 1, []);
  }

  clear(): void {
    this.frames = [];
  }

  after(number: number): Frame[] {
    return this.frames.filter((frame) => frame.number > number);
  }
}
