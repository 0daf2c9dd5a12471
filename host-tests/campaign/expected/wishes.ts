/** What has been asked of each domain and of each output outside a sequence (rules 9, 12 and 15). */
import type { Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import { Range } from './range.js';

/** How many steps are asked on. An output counts as one step. */
export class Wish {
  /** What the commands that have been answered, and everything else, have left it at. */
  readonly settled: Range;
  /** When something other than a command may last have changed it, and when a command was last typed. */
  touchedUs = -Infinity;
  typedUs = -Infinity;
  /** Since when `high` has not risen. */
  sinceUs = 0;
  /** It may have been asked to rest part of the way up. */
  mayPause = false;
  low: number;
  high: number;
  /** The commands that have yet to be answered, and what each asks for. */
  private readonly pending = new Map<Command, number>();
  /** Each `off` that has acted and has no answer yet. In its turn it acts again. */
  private readonly offs = new Set<Command>();
  private answeredUs = -Infinity;

  constructor(
    private readonly rig: Rig,
    readonly steps: number,
    first: number,
  ) {
    this.settled = new Range(rig, first);
    this.low = this.high = first;
    rig.checks.push({ down: () => this.update() });
  }

  /** It may have become this, though not by a command. */
  widen(steps: number): void {
    this.touchedUs = this.rig.nowUs;
    this.allow(steps);
  }

  /** The same, where the order of the commands is not in doubt. */
  allow(steps: number): void {
    this.settled.widen(steps);
    this.update();
  }

  set(steps: number): void {
    this.settled.set(steps);
    this.update();
  }

  /** Nothing has been asked or answered since that time, and nothing is waiting. */
  isQuietSince(sinceUs: number): boolean {
    return (
      Math.max(this.typedUs, this.answeredUs) < sinceUs && !this.pending.size && !this.offs.size
    );
  }

  /** A command that may be refused, and that waits its turn. */
  ask(command: Command, steps: number): void {
    this.typedUs = this.rig.nowUs;
    this.mayPause ||= steps > 0 && steps < this.steps;
    this.pending.set(command, steps);
    this.update();
  }

  /** Rule 12: an `off` holds from when it is typed, and overtakes every command ahead of it. */
  switchOff(command: Command): void {
    this.offs.add(command);
    this.typedUs = this.rig.nowUs;
    // The flash may have any of them, until it has the `off`.
    for (const steps of this.pending.values()) this.settled.widen(steps);
    this.pending.clear();
    this.set(0);
  }

  /** `granted` is left out where nobody can tell. */
  answer(command: Command, granted: boolean | undefined): void {
    const steps = this.pending.get(command);
    if (this.offs.delete(command)) {
      this.answeredUs = this.rig.nowUs;
      this.allow(0);
    }
    if (steps === undefined) return;
    this.answeredUs = this.rig.nowUs;
    this.pending.delete(command);
    if (granted && this.touchedUs < command.typedUs) this.settled.set(steps);
    else if (granted !== false) this.settled.widen(steps);
    else if (this.rig.flashFailing) this.settled.passThrough(steps);
    this.update();
  }

  private update(): void {
    const { settled, pending } = this;
    const high = Math.max(settled.high, ...pending.values());
    if (high !== this.high) this.sinceUs = this.rig.nowUs;
    this.high = high;
    this.low = Math.min(settled.low, ...pending.values());
  }
}
