/** The newest lines that a board sent unasked, numbered, for a CLI that follows it through us. */
import type { Unasked } from '../device/protocol.js';

export const MAX_NEWS = 1000;

export class NewsLog {
  private readonly kept: Unasked[] = [];
  private count = 0;

  add(line: Unasked): void {
    this.count++;
    if (this.kept.push(line) > MAX_NEWS) this.kept.shift();
  }

  /** Nothing for a reader that has only just come. One that fell behind is told what it lost. */
  after(number: number): { lines: Unasked[]; last: number } {
    const wanted = number < 0 ? 0 : Math.max(0, this.count - number);
    const lost = wanted - this.kept.length;
    const lines: Unasked[] =
      lost > 0 ? [{ type: 'dropped', count: lost }, ...this.kept] : this.kept.slice(-lost);
    return { lines, last: this.count };
  }
}
