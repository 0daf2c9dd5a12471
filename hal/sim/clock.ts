/** Virtual time. Hardware acts only at its timers, so a quiet board costs nothing to simulate. */

/** A reusable one-shot timer. It can fire in the middle of a transfer, as hardware does. */
export class Timer {
  atUs = Infinity;

  constructor(
    private readonly clock: Clock,
    readonly fire: () => void,
  ) {}

  get running(): boolean {
    return this.atUs !== Infinity;
  }

  /** Replaces any earlier request. */
  start(afterUs: number): void {
    this.clock.move(this, this.clock.nowUs + afterUs);
  }

  stop(): void {
    if (this.running) this.clock.move(this, Infinity);
  }
}

export class Clock {
  nowUs = 0;
  /** When the next timer is due. */
  nextUs = Infinity;
  /** Latest first, so that firing is a pop. Timers due together fire in the order started. */
  private readonly queue: Timer[] = [];

  timer(fire: () => void): Timer {
    return new Timer(this, fire);
  }

  move(timer: Timer, atUs: number): void {
    const queue = this.queue;
    if (timer.running) queue.splice(queue.indexOf(timer), 1);
    timer.atUs = atUs;
    if (timer.running) {
      let place = queue.length;
      for (; place > 0 && queue[place - 1].atUs <= atUs; place--) queue[place] = queue[place - 1];
      queue[place] = timer;
    }
    this.nextUs = queue.length ? queue[queue.length - 1].atUs : Infinity;
  }

  advance(us: number): void {
    this.advanceTo(this.nowUs + us);
  }

  advanceTo(atUs: number): void {
    const queue = this.queue;
    while (this.nextUs <= atUs) {
      const timer = queue.pop() as Timer;
      if (timer.atUs > this.nowUs) this.nowUs = timer.atUs;
      timer.atUs = Infinity;
      this.nextUs = queue.length ? queue[queue.length - 1].atUs : Infinity;
      timer.fire();
    }
    // A timer's own work may have taken us past the goal.
    if (atUs > this.nowUs) this.nowUs = atUs;
  }
}

/** Checks a user's span of time, since a NaN would stop the clock without a word. */
export function toMicroseconds(ms: number, what: string): number {
  if (!Number.isFinite(ms) || ms < 0) {
    throw new Error(`${what} must be a finite number of milliseconds, 0 or more, not ${ms}`);
  }
  return ms * 1000;
}
