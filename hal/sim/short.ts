/** A short across a rail or a load. It does its harm only while its supply or switch is on. */
import { toMicroseconds, type Timer } from './clock.js';
import type { Esp32 } from './esp32.js';
import type { PowerTree } from './power-tree.js';
import type { Rail } from './rail.js';
import type { Current } from './sensors.js';
import { named } from './world.js';

export const SHORT_RESETS = ['nothing', 'manager', 'chips', 'both'] as const;

export interface ShortOptions {
  /** What the fall of the input resets, once each time that the short is switched on. */
  resets?: (typeof SHORT_RESETS)[number];
  /** The reset reason that the ESP32 then gives. */
  reason?: 'brown-out' | 'power-on';
  /** How long the input takes to fall, and how long a reset lasts. */
  afterMs?: number;
  offMs?: number;
  /** Where the input falls to, as a share of its nominal. With 1 it stays put. */
  inputShare?: number;
  /** What the short draws through each shunt in its way. */
  milliamps?: number;
}

/** Our choices. */
const COLLAPSE_US = 100;
const RECOVERY_US = 1000;
const AFTER_MS = 2;
const OFF_MS = 20;
const SAGGING_SHARE = 0.8;
const RESETTING_SHARE = 0.25;
const OVER_LIMIT_SHARE = 1.5;

export class Short {
  /** Whether its supply or switch is on now. */
  energised = false;
  /** How often that began. */
  times = 0;
  private earlierUs = 0;
  private sinceUs = 0;
  private readonly tree: PowerTree;
  private readonly rail: Rail | undefined;
  private readonly output: string | undefined;
  private readonly mains: Rail[];
  private readonly shunts = new Map<Current, number>();
  private readonly options: Required<Omit<ShortOptions, 'milliamps'>>;
  private readonly brownOut: Timer;
  private readonly look = (): void => this.energise(this.switchedOn);

  /** `name` is a rail, or a current whose load is shorted. */
  constructor(
    private readonly esp32: Esp32,
    readonly name: string,
    { resets = 'nothing', reason = 'brown-out', milliamps, ...rest }: ShortOptions = {},
  ) {
    const usualShare = resets === 'nothing' ? SAGGING_SHARE : RESETTING_SHARE;
    const { afterMs = AFTER_MS, offMs = OFF_MS, inputShare = usualShare } = rest;
    if (!SHORT_RESETS.includes(resets))
      throw new Error(`A short resets ${SHORT_RESETS.join(', ')}`);
    if (!(inputShare >= 0 && inputShare <= 1)) throw new Error('inputShare is from 0 to 1');
    if (!Number.isFinite(milliamps ?? 0)) throw new Error(`A short cannot draw ${milliamps}`);
    toMicroseconds(afterMs, 'afterMs');
    toMicroseconds(offMs, 'offMs');
    this.options = { resets, reason, afterMs, offMs, inputShare };

    const tree = (this.tree = esp32.hardware.tree);
    named(new Map<string, unknown>([...tree.rails, ...tree.currents]), 'rail or current', name);
    const load = tree.schematic.currents.get(name);
    this.rail = tree.rails.get(load?.rail || name);
    this.output = load?.output || undefined;
    this.mains = tree.schematic.mains.map((it) => tree.rail(it)).filter((it) => it !== this.rail);
    this.findShunts(milliamps);
    this.brownOut = esp32.world.clock.timer(() => this.reset());
    if (!this.output) this.rail?.limit(this, 0, COLLAPSE_US);
    tree.watchers.add(this.look);
    this.look();
  }

  /** How long it has been fed, in all. */
  get energisedUs(): number {
    return this.earlierUs + (this.energised ? this.esp32.world.clock.nowUs - this.sinceUs : 0);
  }

  mend(): void {
    this.tree.watchers.delete(this.look);
    this.energise(false);
    this.rail?.limit(this, undefined, this.rail.rampMs * 1000);
  }

  private get switchedOn(): boolean {
    const { tree, rail, name } = this;
    const fitted = (tree.currents.get(name) ?? rail)?.fitted !== false && rail?.fitted !== false;
    return fitted && tree.allOn(this.output ? [this.output] : []) && rail?.enabled !== false;
  }

  /** Its own, those on its rail, and a HIMON, which shares its pin with HVMON, at the input. */
  private findShunts(milliamps: number | undefined): void {
    const { tree, mains, rail } = this;
    for (const { name, chip, input, overMilliamps } of this.esp32.hardware.board.currents) {
      const plan = tree.schematic.currents.get(name);
      const onRail = rail !== undefined && plan?.rail === rail.name && !plan.output;
      const atInput =
        input === 'HIMON' &&
        !plan?.output &&
        !plan?.rail &&
        mains.some(({ description }) => description.chip === chip && description.input === 'HVMON');
      if (name !== this.name && !onRail && !atInput) continue;
      const current = named(tree.currents, 'current', name);
      const limit = overMilliamps ?? 2 * current.healthy;
      this.shunts.set(current, milliamps ?? OVER_LIMIT_SHARE * limit);
    }
  }

  private energise(on: boolean): void {
    if (on === this.energised) return;
    this.earlierUs = this.energisedUs;
    this.sinceUs = this.esp32.world.clock.nowUs;
    this.energised = on;
    if (on) this.times++;
    for (const [current, milliamps] of this.shunts) current.carry(this, on ? milliamps : undefined);
    // Behind a load switch, the short reaches the rail only while that is closed.
    if (this.output) this.rail?.limit(this, on ? 0 : undefined, on ? COLLAPSE_US : RECOVERY_US);
    this.dragInput(on);
    if (on && this.options.resets !== 'nothing') this.brownOut.start(this.options.afterMs * 1000);
    else this.brownOut.stop();
  }

  private dragInput(down: boolean): void {
    const { inputShare, afterMs } = this.options;
    for (const rail of this.mains) {
      if (down) rail.limit(this, inputShare * rail.description.nominalMillivolts, afterMs * 1000);
      else rail.limit(this, undefined, RECOVERY_US);
    }
  }

  /** If the switch is still on after this, the supply has folded back, and the input recovers. */
  private reset(): void {
    const { esp32 } = this;
    const { resets, reason, offMs } = this.options;
    this.dragInput(false);
    if (resets === 'chips') esp32.hardware.chips.forEach((chip) => chip.reset());
    else if (resets === 'both') esp32.goDown({ wholeBoard: true, offMs, reason });
    else if (esp32.life.alive) esp32.goDown({ offMs, reason });
  }
}
