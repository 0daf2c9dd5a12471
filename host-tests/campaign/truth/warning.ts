/** Rule 21: whether the firmware may hold a channel to be past a warning limit, and since when it surely is. */
import type { Side } from '../spec.js';
import type { Channel } from './channel.js';
import type { Level } from './level.js';
import { Runs } from './runs.js';

export class Warning {
  readonly runs = new Runs();

  constructor(
    private readonly channel: Channel,
    /** So far past each warning limit that every sample shows it. */
    readonly levels: Record<Side, Level>,
  ) {}

  mayBe(side: Side): boolean {
    return this.runs[side].alarmed && this.channel.mayJudge(side);
  }

  sinceUs(side: Side): number {
    return Math.max(this.levels[side].sinceUs, this.channel.judgedUs(side));
  }

  /** Takes a sample, which the firmware has surely `read` or not. Returns whether it may be news. */
  add(seen: number, step: number, read: boolean): boolean {
    const { channel, runs } = this;
    const { hysteresis } = channel;
    const high = (channel.limit('warnOver') || channel.limit('over')) - step;
    const low = (channel.limit('warnUnder') || channel.limit('under')) + step;
    const judged = channel.lower.may();
    runs.add(seen, read, { high, low, hysteresis, judged });
    return runs.isNew;
  }
}
