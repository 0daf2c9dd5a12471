/**
 * The clock on which deadlines run. It stands still while the processor does, and it starts afresh
 * for a deadline when a chip that this needs has been out of service. Trouble on one chip
 * excuses nothing on another.
 */
import type { Chip, Simulation } from '../../../hal/sim/index.js';
import { NOTICED_US, type Pace } from './pace.js';

/** A chip in trouble is tried at doubling intervals: it may wait as long again, up to this. */
const LONGEST_WAIT_US = 1_600_000;
/** Troubles that are less than this apart count as one spell. */
const SPELL_GAP_US = 1_000_000;

interface Spell {
  /** When a chip's trouble began: in real time, by which the firmware's intervals grow. */
  fromUs: number;
  /** When the chip is due back: on the working clock. */
  untilUs: number;
  /** How many faults keep it out until they end. */
  lasting: number;
}

export class Service {
  private readonly spells = new Map<Chip, Spell>();
  /** When each standstill ended, and the sum of them all until then. */
  private readonly stalls = [{ endUs: -Infinity, sumUs: 0 }];
  private stalledUs = 0;
  private erasingUs = 0;
  private bootedUs = Infinity;

  constructor(
    private readonly sim: Simulation,
    private readonly pace: Pace,
    private readonly count: (what: string) => void,
  ) {
    for (const chip of sim.chips)
      this.spells.set(chip, { fromUs: 0, untilUs: -Infinity, lasting: 0 });
  }

  /** The working clock: real time, less bus time-outs, page erases and late timers. */
  get clearUs(): number {
    return this.sim.nowUs - this.stalledUs;
  }

  noteErases(): void {
    const erasedUs = this.sim.flash.erasingUs + this.sim.boardFlash.erasingUs - this.erasingUs;
    this.erasingUs += erasedUs;
    if (erasedUs) this.stall('page erase', erasedUs);
  }

  /** The processor has just stood still. */
  stall(why: string, us: number): void {
    this.stalledUs += us;
    this.stalls.push({ endUs: this.sim.nowUs, sumUs: this.stalledUs });
    this.count(`excuse ${why}`);
  }

  /** The chip is out of service now. By default it is due back after as long as its trouble lasted. */
  hinder(chip: Chip, why: string, recoveryUs?: number): void {
    const spell = this.spells.get(chip)!;
    const { clearUs, sim } = this;
    if (this.isSound(chip)) this.count(`excuse ${why}`);
    if (!spell.lasting && clearUs > spell.untilUs + SPELL_GAP_US) spell.fromUs = sim.nowUs;
    const waitUs = Math.min(sim.nowUs - spell.fromUs, LONGEST_WAIT_US);
    spell.untilUs = Math.max(spell.untilUs, clearUs + (recoveryUs ?? waitUs + this.pace.startUs));
  }

  /** The same, from when the returned function is called. */
  hinderUntil(chip: Chip, why: string, recoveryUs?: number): () => void {
    const spell = this.spells.get(chip)!;
    this.hinder(chip, why, recoveryUs);
    spell.lasting++;
    return () => {
      this.hinder(chip, why, recoveryUs);
      spell.lasting--;
    };
  }

  /** Nothing has hindered the chip for that long, though the firmware may only just have booted. */
  isSound(chip: Chip | undefined, forUs = 0): boolean {
    const spell = chip && this.spells.get(chip)!;
    return !spell || (!spell.lasting && this.clearUs >= spell.untilUs + forUs);
  }

  /** The firmware has this long to bring its chips into service. */
  booted(startUs = this.pace.startUs): void {
    this.bootedUs = this.clearUs + startUs;
  }

  /** A step has thrown, or the unit changes its file. Every deadline starts afresh after three polls. */
  interrupted(why = 'exception'): void {
    this.count(`excuse ${why}`);
    this.bootedUs = Math.max(this.bootedUs, this.clearUs + NOTICED_US);
  }

  down(): void {
    this.bootedUs = Infinity;
  }

  /** For how long since then the firmware has had all of these chips in service. Negative if it has not now. */
  workedUs(chips: Chip[], fromUs: number): number {
    if (fromUs === Infinity) return -Infinity;
    const { clearUs, stalls } = this;
    let startUs = this.bootedUs;
    for (const chip of chips) {
      const { lasting, untilUs } = this.spells.get(chip)!;
      startUs = lasting ? Infinity : Math.max(startUs, untilUs);
    }
    if (fromUs <= startUs) return clearUs - startUs;
    let at = stalls.length - 1;
    while (stalls[at].endUs > fromUs && stalls[at].endUs - stalls[at].sumUs > startUs) at--;
    return clearUs - Math.max(startUs, fromUs - stalls[at].sumUs);
  }
}
