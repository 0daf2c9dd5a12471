/** The level of each named output at its pin, and who put it there. */
import type { OutputTable } from '../../../firmware/protocol/tables.js';
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';

/** `master` is the FPGA as a second master; `reset` is also safe state, and a pin that floats. */
export type Author = 'firmware' | 'master' | 'reset';

export class Output {
  readonly name: string;
  readonly chip: Chip | undefined;
  on: boolean;
  /** When it last changed, and the time before. */
  changedUs = -Infinity;
  previousUs = -Infinity;
  /** When it last changed, leaving out a foreign write and its undoing. */
  sequencedUs = -Infinity;
  /** Who made the last change, and the one before. */
  author: Author | undefined;
  previousAuthor: Author | undefined;

  constructor(
    private readonly rig: Rig,
    readonly table: OutputTable,
  ) {
    this.name = table.name;
    this.chip = table.chip === undefined ? undefined : rig.sim.chips[table.chip];
    this.on = rig.sim.outputIsOn(table.name);
  }

  /** Its level is not the firmware's doing. */
  get disturbed(): boolean {
    return this.author === 'master' || this.author === 'reset';
  }

  /** The firmware has just undone a foreign write, which neither starts nor stops anything. */
  get restored(): boolean {
    return this.previousAuthor === 'master';
  }

  /** Takes note of a change, if there is one. */
  refresh(): boolean {
    const { chip, rig, table } = this;
    if (rig.sim.outputIsOn(this.name) === this.on) return false;
    const ours = rig.taps.writing === (chip ?? table.line) && rig.sim.alive;
    this.on = !this.on;
    this.previousUs = this.changedUs;
    this.changedUs = rig.nowUs;
    this.previousAuthor = this.author;
    if (chip?.inSafeState) this.author = 'reset';
    else if (chip?.port.foreign) this.author = 'master';
    else this.author = ours ? 'firmware' : 'reset';
    if (this.author !== 'master' && !this.restored) this.sequencedUs = rig.nowUs;
    return true;
  }
}
