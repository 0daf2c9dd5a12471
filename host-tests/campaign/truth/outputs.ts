/** The level of each named output at its pin, and who put it there. */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { OutputSpec } from '../spec.js';
import type { Slot } from './slot.js';

/**
 * `master` is the FPGA as a second master. `reset` is also safe state, and a pin that floats.
 * `blackout` is the whole board losing its power, and getting it back.
 */
export type Author = 'firmware' | 'master' | 'reset' | 'blackout';

export class Output {
  readonly name: string;
  readonly chip: Chip | undefined;
  /** The same as a list, for a deadline. */
  readonly chips: Chip[];
  on: boolean;
  /** When it last changed, and the time before. */
  changedUs = -Infinity;
  previousUs = -Infinity;
  /** When it last changed, leaving out a foreign write and its undoing. */
  sequencedUs = -Infinity;
  /** Who made the last change, and the one before. */
  author: Author | undefined;
  previousAuthor: Author | undefined;
  /** At its last change, its chip had only just come back from trouble. */
  belated = false;
  /** It is a floating pin that the firmware has taken over as on, since its rails read as if it had stayed so. */
  adopted = false;

  constructor(
    private readonly rig: Rig,
    readonly spec: OutputSpec,
  ) {
    this.name = spec.name;
    this.chip = spec.chip ? rig.sim.chip(spec.chip) : undefined;
    this.chips = this.chip ? [this.chip] : [];
    this.on = rig.sim.outputIsOn(spec.name);
  }

  get slot(): Slot | undefined {
    return this.rig.slot(this.spec.fitted);
  }

  /** It changed by itself, while the board had power. */
  get disturbed(): boolean {
    return this.author === 'master' || this.author === 'reset';
  }

  /** The firmware has just undone a foreign write, which neither starts nor stops anything. */
  get restored(): boolean {
    return this.previousAuthor === 'master';
  }

  /** Rule 22: it is off, and its card may have been missed since it came on. The write may have had to wait for its chip. */
  get dropped(): boolean {
    const { slot } = this;
    return !this.on && !!slot && (slot.mayBeOut || slot.unsureUs > this.previousUs);
  }

  /** It is an ESP32 pin that floats, or that the firmware took over by driving it on. */
  get floated(): boolean {
    const drivenUs = this.chip ? -Infinity : this.rig.taps.drivenUs.get(this.spec.pin!);
    return drivenUs === undefined || (this.on && drivenUs >= this.changedUs && !this.chip);
  }

  /** It has changed since the last `refresh`. */
  get isStale(): boolean {
    return this.rig.sim.outputIsOn(this.name) !== this.on;
  }

  /** Takes note of a change, if there is one. */
  refresh(): boolean {
    const { chip, rig, spec } = this;
    if (!this.isStale) return false;
    const ours = rig.taps.writing === (chip ?? spec.pin) && rig.sim.alive;
    const step = rig.domains.map((domain) => domain.stepOf(this)).find(Boolean);
    this.adopted = ours && !this.on && !chip && this.floated && !!step?.seemsOn;
    this.on = !this.on;
    this.previousUs = this.changedUs;
    this.changedUs = rig.nowUs;
    this.previousAuthor = this.author;
    this.belated = !rig.service.isSound(chip, rig.pace.lookUs);
    if (rig.taps.dark) this.author = 'blackout';
    else if (chip?.inSafeState) this.author = 'reset';
    else if (chip?.port.foreign) this.author = 'master';
    else this.author = ours ? 'firmware' : 'reset';
    if (this.author !== 'master' && !this.restored) this.sequencedUs = rig.nowUs;
    return true;
  }
}
