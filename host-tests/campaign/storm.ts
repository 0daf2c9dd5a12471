/** The time of faults: what is going wrong at the moment, and how it all ends. */
import { crc32 } from 'node:zlib';
import type { BusFault, Chip, Request } from '../../hal/sim/index.js';
import { Dice } from './dice.js';
import type { Rig } from './rig.js';

export type Meddler = (request: Request, chip: Chip) => BusFault | undefined | void;

/** One kind of fault. It acts at once, on `chip` if it needs one. */
export type Fault = (strike: Strike, chip: Chip) => void;

/** A fault or a command. It has dice of its own, so that it stays the same when others are left out. */
export interface Incident {
  atMs: number;
  command?: string;
  /** The app runs that command, in its next call. */
  byApp?: boolean;
  fault?: string;
  seed: number;
  /** From its time on it lies in wait: for an output to change, or for a delicate instruction. */
  awaits?: 'switch' | 'instruction';
  /** The part that it strikes, and for how long, where those are not left to its dice. */
  on?: string;
  forMs?: number;
  /** It lasts until the storm ends. */
  lasts?: boolean;
}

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
  readonly meddlers = new Set<Meddler>();
  readonly endings = new Set<() => void>();
  /** What came of each fault: when it struck, which part, and how long it lasted. */
  readonly struck = new Map<Incident, Pick<Incident, 'atMs' | 'on' | 'forMs'>>();
  /** The parts that a fault has hold of. */
  readonly taken = new Set<string>();
  over = false;

  constructor(readonly rig: Rig) {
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

  end(): void {
    this.over = true;
    this.rig.sim.cutPower(undefined);
    for (const end of this.endings) end();
    this.rig.note('the faults stop');
  }
}

/** What one fault has to work with. */
export class Strike {
  readonly rig: Rig;
  readonly dice: Dice;
  private readonly struck: Pick<Incident, 'atMs' | 'on' | 'forMs'> = { atMs: 0 };

  constructor(
    private readonly storm: Storm,
    private readonly incident: Incident,
  ) {
    this.rig = storm.rig;
    this.dice = new Dice(incident.seed);
  }

  /** One of these parts: the same one on a board from which others have been removed. */
  choose<Part extends { name: string }>(parts: Part[]): Part | undefined {
    const seed = this.dice.below(2 ** 32);
    const rank = ({ name }: Part): number => new Dice(crc32(name, seed)).next();
    const named = parts.find(({ name }) => name === this.incident.on);
    const part = named ?? parts.toSorted((a, b) => rank(a) - rank(b))[0];
    this.struck.on = part?.name;
    return part;
  }

  /** The same, of those that no other fault has hold of. It is held until the fault has ended. */
  take<Part extends { name: string }>(
    parts: Part[],
    longestMs: number,
    begin: (part: Part) => () => void,
  ): void {
    const { taken } = this.storm;
    const part = this.choose(parts.filter(({ name }) => !taken.has(name)));
    if (!part) return;
    taken.add(part.name);
    const end = begin(part);
    this.lasting(longestMs, () => {
      taken.delete(part.name);
      end();
    });
  }

  get isOver(): boolean {
    return this.storm.over;
  }

  /** Does something later, unless the storm is over by then. */
  later(ms: number, action: () => void): void {
    this.rig.sim.after(ms, () => this.storm.over || action());
  }

  /** Ends a fault after a random time up to `longestMs`, or else with the storm. */
  lasting(longestMs: number, ending: () => void, shortestMs = 1): void {
    const { endings } = this.storm;
    const end = (): void => {
      if (!endings.delete(end)) return;
      this.struck.forMs = this.rig.nowUs / 1000 - this.struck.atMs;
      ending();
    };
    // Squared, so that short faults are the more common.
    const ms = this.incident.forMs ?? shortestMs + longestMs * this.dice.next() ** 2;
    endings.add(end);
    if (ms < Infinity && !this.incident.lasts) this.later(ms, end);
  }

  /** The same for a fault that keeps the firmware from these chips throughout. */
  troubling(chips: Chip[], why: string, longestMs: number, ending: () => void): void {
    const { rig } = this;
    const relents = chips.map((chip) => rig.service.hinderUntil(chip, why));
    for (const chip of chips) rig.trouble(chip, why);
    this.lasting(longestMs, () => {
      ending();
      for (const relent of relents) relent();
      for (const chip of chips) rig.trouble(chip, why);
    });
  }

  /** Has a say in each transfer for a time. Returns a function that ends that sooner. */
  meddle(longestMs: number, meddler: Meddler): () => void {
    const { meddlers } = this.storm;
    const stop = (): void => void meddlers.delete(meddler);
    meddlers.add(meddler);
    this.lasting(longestMs, stop);
    return stop;
  }

  /** Lets the fault strike, now or when what it awaits has come. */
  begin(fault: Fault): void {
    const { dice, rig, storm, incident } = this;
    const anyChip = this.choose(rig.sim.chips)!;
    const wait = dice.fork();
    const strike = (aimed: Chip): void => {
      const chip = rig.sim.isFitted(aimed.description) ? aimed : rig.sim.chips[0];
      const said = rig.deeds.length;
      this.struck.atMs = rig.nowUs / 1000;
      storm.struck.set(incident, this.struck);
      rig.note(`fault: ${incident.fault} (${chip.name})`);
      rig.count(`fault ${incident.fault}`);
      fault(this, chip);
      if (rig.deeds.length === said) rig.tell(`${incident.fault} (${chip.name})`);
    };
    if (!incident.awaits) return strike(anyChip);
    if (incident.awaits === 'switch') {
      const stop = rig.sim.onSwitch(() => {
        stop();
        this.later(AFTER_SWITCH_MS * wait.next() ** 2, () => strike(anyChip));
      });
      return;
    }
    const codes = wait.pick(DELICATE);
    let left = Infinity;
    const meddler: Meddler = ({ bytes }, chip) => {
      if (left === Infinity && codes.includes(bytes[0])) left = wait.pick([0, 0, 1, 1, 2, 3]);
      if (left-- > 0) return;
      storm.meddlers.delete(meddler);
      if (!storm.over) strike(chip);
    };
    storm.meddlers.add(meddler);
  }
}
