/** The time of faults: what is going wrong at the moment, and how it all ends. */
import type { BusFault, Chip, Request } from '../../hal/sim/index.js';
import type { Dice } from './dice.js';
import type { Rig } from './rig.js';

export type Meddler = (request: Request, chip: Chip) => BusFault | undefined | void;

/** One kind of fault. It acts at once, on `chip` if it needs one. */
export type Fault = (storm: Storm, chip: Chip) => void;

/** Table 18. */
const LOAD_CFG_REG = 0x35;
/** Instructions in the middle of the firmware's delicate work (Table 18). */
const DELICATE = [
  [0x04, 0x05],
  [0x31, 0x32],
  [LOAD_CFG_REG],
  [0x41, 0x42, 0x43, 0x44],
  [0x41, 0x42, 0x43, 0x44],
  [0x61, 0x62, 0x64],
  [0x71],
  [0x74],
  [0x75, 0x76],
];

const AFTER_SWITCH_MS = 60;

export class Storm {
  private readonly meddlers = new Set<Meddler>();
  private readonly endings = new Set<() => void>();
  private over = false;

  constructor(
    readonly rig: Rig,
    readonly dice: Dice,
  ) {
    rig.taps.meddle = (request, chip) => {
      let fault: BusFault | undefined;
      if (this.meddlers.size) {
        for (const meddler of this.meddlers) fault = meddler(request, chip) || fault;
      }
      // A load has no read-back, so no firmware could tell that one had vanished unreported.
      const vanishes = fault === 'ones' || fault === 'junk';
      return vanishes && request.bytes[0] === LOAD_CFG_REG ? undefined : fault;
    };
  }

  /** Does something later, unless the storm is over by then. */
  later(ms: number, action: () => void): void {
    this.rig.sim.after(ms, () => this.over || action());
  }

  /** Ends a fault after a random time up to `longestMs`, or else with the storm. */
  lasting(longestMs: number, ending: () => void): void {
    const end = (): void => void (this.endings.delete(end) && ending());
    this.endings.add(end);
    // Squared, so that short faults are the more common.
    if (longestMs < Infinity) this.later(1 + longestMs * this.dice.next() ** 2, end);
  }

  /** The same for a fault that keeps the firmware from these chips throughout. */
  troubling(chips: Chip[], longestMs: number, ending: () => void): void {
    const { rig } = this;
    const relent = rig.ability.hinderUntil(0);
    for (const chip of chips) rig.trouble(chip);
    this.lasting(longestMs, () => {
      ending();
      relent();
      for (const chip of chips) rig.trouble(chip);
    });
  }

  /** Has a say in each transfer for a time. Returns a function that ends that sooner. */
  meddle(longestMs: number, meddler: Meddler): () => void {
    const stop = (): void => void this.meddlers.delete(meddler);
    this.meddlers.add(meddler);
    this.lasting(longestMs, stop);
    return stop;
  }

  /**
   * Strikes at a random time, or lies in wait from then on: for a delicate instruction, or with
   * `atSwitch` for an output to change, so as to meet a start, a stop or a retry.
   */
  plan(name: string, fault: Fault, withinMs: number, atSwitch = false): void {
    const { dice, rig } = this;
    const strike = (chip: Chip): void => {
      rig.note(`fault: ${name} (${chip.name})`);
      rig.count(`fault ${name}`);
      fault(this, chip);
    };
    this.later(dice.next() * withinMs, () => {
      if (dice.chance(0.5)) return strike(dice.pick(rig.sim.chips));
      if (atSwitch) {
        const stop = rig.sim.onSwitch(() => {
          stop();
          this.later(AFTER_SWITCH_MS * dice.next() ** 2, () => strike(dice.pick(rig.sim.chips)));
        });
        return;
      }
      const codes = dice.pick(DELICATE);
      let left = Infinity;
      const stop = this.meddle(Infinity, ({ bytes }, chip) => {
        if (left === Infinity && codes.includes(bytes[0])) left = dice.pick([0, 0, 1, 1, 2, 3]);
        if (left-- > 0) return;
        stop();
        strike(chip);
      });
    });
  }

  end(): void {
    this.over = true;
    this.rig.sim.cutPower(undefined);
    for (const end of this.endings) end();
    this.rig.note('the faults stop');
  }
}
