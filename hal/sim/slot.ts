/** The place of the parts that one input covers under `fitted`, such as a card's connector. */
import type { Input } from './input.js';

export class Slot {
  constructor(private readonly presence: Input) {}

  /** The truth, which a bouncing or broken contact hides. */
  get filled(): boolean {
    return this.presence.seated;
  }

  /** The parts arrive at once, and the contact settles after `bounceMs`. */
  fill(bounceMs = 0): void {
    this.presence.seat(true, bounceMs);
  }

  pull(bounceMs = 0): void {
    this.presence.seat(false, bounceMs);
  }
}
