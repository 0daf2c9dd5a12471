/**
 * Judges a script's expectations. Each time counts from the mark: the last deed, the end of the last
 * wait, or the moment at which the last timed expectation was met.
 */
import { durationMs } from '../words/durations.js';
import { parseCondition, type Condition, type EventWindow } from './conditions.js';
import type { Recording } from './recording.js';

export interface Verdict {
  ok: boolean;
  /** For `within`: how long it took. */
  afterMs?: number;
  /** Why it failed. */
  message?: string;
}

/** Whoever owns the clock and the console. */
export interface Player {
  wait(ms: number): Promise<void>;
  /** Sends a command that only reads, if the firmware is there to answer. */
  ask(command: string): Promise<void>;
  readonly ended: AbortSignal;
}

/** Our choice: time for a line to pass the flash and the console's queue. */
const LINE_LAG_US = 200_000;
const SLICE_MS = 10;

const milliseconds = (us: number): number => Math.round(us / 100) / 10;

export class Judge {
  private markUs: number;
  private window: EventWindow = { fromIndex: 0, matched: new Set() };

  constructor(
    private readonly recording: Recording,
    private readonly player: Player,
  ) {
    this.markUs = this.nowUs;
  }

  /** Something is about to be done to the board. Events before it no longer count. */
  noteDeed(): void {
    this.mark();
    this.window = { fromIndex: this.recording.eventCount, matched: new Set() };
  }

  mark(): void {
    this.markUs = this.nowUs;
  }

  /** Throws if the words make no expectation. */
  async expect(words: string[]): Promise<Verdict> {
    const mode = words.at(-2)?.toLowerCase();
    const timed = mode === 'within' || mode === 'for';
    const spanUs = timed ? durationMs(words.at(-1)!) * 1000 : 0;
    const condition = parseCondition(
      this.recording,
      this.window,
      timed ? words.slice(0, -2) : words,
    );
    if (!timed) return this.now(condition);
    // That nothing has come yet is true at once, so silence always has to last.
    const lasting = mode === 'for' || /^no event\b/i.test(words.join(' '));
    return lasting ? this.throughout(condition, spanUs) : this.within(condition, spanUs);
  }

  private get nowUs(): number {
    return this.recording.simulation.nowUs;
  }

  private async now(condition: Condition): Promise<Verdict> {
    if (condition.ask) await this.player.ask(condition.ask);
    if (!condition.holds(this.nowUs)) return { ok: false, message: condition.found(this.nowUs) };
    condition.met?.();
    return { ok: true };
  }

  private async within(condition: Condition, spanUs: number): Promise<Verdict> {
    const { markUs } = this;
    const us = await this.search(condition, true, spanUs);
    if (us === undefined || us > markUs + spanUs) {
      const late = us === undefined ? '' : `; it took ${milliseconds(us - markUs)} ms`;
      return { ok: false, message: condition.found(markUs + spanUs) + late };
    }
    condition.met?.();
    this.markUs = us;
    return { ok: true, afterMs: milliseconds(us - markUs) };
  }

  private async throughout(condition: Condition, spanUs: number): Promise<Verdict> {
    const { markUs } = this;
    const us = await this.search(condition, false, spanUs);
    if (us !== undefined && us <= markUs + spanUs) {
      return {
        ok: false,
        message: `after ${milliseconds(us - markUs)} ms, ${condition.found(us)}`,
      };
    }
    this.markUs += spanUs;
    return { ok: true };
  }

  /** The first time from the mark on at which the condition is as `wanted`. Time passes as needed. */
  private async search(
    condition: Condition,
    wanted: boolean,
    spanUs: number,
  ): Promise<number | undefined> {
    const lagUs = condition.reported ? LINE_LAG_US : 0;
    const endUs = this.markUs + spanUs + lagUs;
    let fromUs = this.markUs;
    if (condition.ask) await this.player.ask(condition.ask);
    for (;;) {
      const { nowUs } = this;
      const times = [fromUs, ...condition.changes(fromUs, nowUs)];
      const found = times.find((us) => condition.holds(us) === wanted);
      if (found !== undefined || nowUs >= endUs) return found;
      this.player.ended.throwIfAborted();
      fromUs = Math.max(fromUs, nowUs - lagUs);
      await this.player.wait(Math.min(SLICE_MS, Math.ceil((endUs - nowUs) / 1000)));
      if (condition.ask) await this.player.ask(condition.ask);
    }
  }
}
