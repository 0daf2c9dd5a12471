/** A logic signal into the manager: a button, a power-good, a fault flag. */
import { toMicroseconds, type Timer } from './clock.js';
import type { World } from './world.js';

/** Our choices: how long a power-good waits, and the longest rest of a bouncing contact. */
const FOLLOW_US = 1000;
const BOUNCE_US = 600;
const PRESS_MS = 100;

export class Input {
  /** The truth at this moment, bounces included. */
  active = false;
  /** When that last changed. */
  changedUs = 0;
  readonly watchers: (() => void)[] = [];
  /** Called when `seated` changes, ahead of the contact. */
  onSeated: (() => void) | undefined;
  /** What the board makes it, and what a test has put over that. */
  private natural = false;
  private forced: boolean | undefined;
  /** While its own slot is empty: what the wire rests at. */
  private resting: boolean | undefined;
  private wasSeated = false;
  private bouncingUntilUs = 0;
  private readonly rising: Timer;
  private readonly bouncing: Timer;
  private readonly pressing: Timer;
  private releaseBounceMs = 0;

  constructor(
    private readonly world: World,
    readonly name: string,
    private readonly drive: (active: boolean) => void,
  ) {
    this.rising = world.clock.timer(() => this.follow(true, 0));
    this.bouncing = world.clock.timer(() => this.update());
    this.pressing = world.clock.timer(() => this.release(this.releaseBounceMs));
    drive(false);
  }

  /** For a presence contact: whether the parts are there. It can fail open, but closes only on them. */
  get seated(): boolean {
    return this.natural || this.forced === true;
  }

  /** Holds it, whatever the board does, until `release`. The contact bounces for `bounceMs` first. */
  set(active: boolean, bounceMs = 0): void {
    this.override(active, bounceMs);
  }

  release(bounceMs = 0): void {
    this.override(undefined, bounceMs);
  }

  /** Active for `ms`, with a bounce at each end. */
  press(ms = PRESS_MS, bounceMs = 0): void {
    const us = toMicroseconds(ms, 'A press');
    this.set(true, bounceMs);
    this.releaseBounceMs = bounceMs;
    this.pressing.start(us);
  }

  /** Chatters for `ms`, and ends where it was. */
  bounce(ms: number): void {
    this.bouncingUntilUs = this.world.clock.nowUs + toMicroseconds(ms, 'A bounce');
    this.update();
  }

  /** The board's side. Like a power-good, it turns active late and inactive at once. */
  follow(active: boolean, afterUs = FOLLOW_US): void {
    if (active && afterUs > 0) {
      if (!this.natural && !this.rising.running) this.rising.start(afterUs);
      return;
    }
    this.rising.stop();
    this.natural = active;
    if (!this.bouncing.running) this.update();
  }

  /** The parts behind a presence contact come or go, and the contact is sound again. */
  seat(seated: boolean, bounceMs: number): void {
    toMicroseconds(bounceMs, 'A bounce');
    this.rising.stop();
    this.natural = seated;
    this.release(bounceMs);
  }

  /** Whatever drives it has left with its slot, or with `undefined` is back. */
  rest(active: boolean | undefined): void {
    if (active === this.resting) return;
    this.resting = active;
    if (!this.bouncing.running) this.update();
  }

  private override(forced: boolean | undefined, bounceMs: number): void {
    toMicroseconds(bounceMs, 'A bounce');
    this.pressing.stop();
    this.forced = forced;
    this.bounce(bounceMs);
  }

  private update(): void {
    const { clock, random } = this.world;
    if (this.wasSeated !== this.seated) {
      this.wasSeated = this.seated;
      this.onSeated?.();
    }
    const leftUs = this.bouncingUntilUs - clock.nowUs;
    // Less than a microsecond is rounding.
    const bouncing = leftUs >= 1;
    if (bouncing) this.bouncing.start(Math.min(leftUs, 1 + random.next() * BOUNCE_US));
    else this.bouncing.stop();
    const active = bouncing ? !this.active : (this.forced ?? this.resting ?? this.natural);
    if (active === this.active) return;
    this.active = active;
    this.changedUs = clock.nowUs;
    this.drive(active);
    for (const watcher of this.watchers) watcher();
  }
}
