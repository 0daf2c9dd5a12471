/** What really happened to each channel: every sample that a chip took, and what was done to it. */
import type { ChannelTable } from '../../../firmware/protocol/tables.js';
import { IMON_CONFIG, IMON_GAINS, MONITORS, TMONS } from '../../../hal/sim/chip/map.js';
import type { Chip, Simulation } from '../../../hal/sim/index.js';
import { Level } from './level.js';
import { Subject } from './subject.js';

export type Unit = 'millivolts' | 'milliamps' | 'millicelsius';
export type Limit = 'under' | 'warnUnder' | 'warnOver' | 'over';

export interface Sample {
  atUs: number;
  /** What the converter saw, noise and glitches included, and what was there. */
  seen: number;
  actual: number;
  /** One step of the converter, in the channel's unit. */
  step: number;
  /** A trimmed rail's live setpoint. */
  setpoint?: number;
}

/** The bits of ChannelTable.relative. */
const RELATIVE = { under: 1, warnUnder: 2, warnOver: 4, over: 8 };
const ATTENUATED = 0x80;
const MILLICELSIUS_PER_COUNT = 250;
/** The peak noise of a noisy board: a share of a rail or current, and on a temperature. */
const NOISE_SHARE = 0.003;
const NOISE_MILLICELSIUS = 500;
const DISCHARGED_SHARE = 0.1;

export class Channel extends Subject {
  readonly chip: Chip;
  readonly input: string;
  readonly unit: Unit;
  readonly signal: ReturnType<Simulation['channel']>;
  /** The channel's unit for one count of 2 mV at the pin, with no gain. */
  readonly perCount: number;
  /** A spread has none of its own. */
  readonly samples: Sample[] = [];
  readonly over: Level;
  readonly under: Level;
  readonly nearOver: Level;
  /** A rail that no sample could show as discharged. */
  readonly charged: Level;
  /** It has had its wild samples. More could add up to an alarm. */
  glitched = false;
  /** When something other than the firmware changed a current's gain, and what that was. */
  readonly regained: { clearUs: number; by: 'reset' | 'master' }[] = [];
  private readonly monitor: number;

  /** A spread is given its two `rails`. */
  constructor(
    sim: Simulation,
    readonly table: ChannelTable,
    readonly rails?: Channel[],
  ) {
    super(sim, table.name);
    const { board } = sim;
    const [rail, current, temperature] = [board.rails, board.currents, board.temperatures].map(
      (list) => list.findIndex(({ name }) => name === (rails?.[0] ?? table).name),
    );
    const { chip, input } =
      board.rails[rail] ?? board.currents[current] ?? board.temperatures[temperature];
    this.chip = sim.chip(chip);
    this.input = input;
    this.signal = sim.channel(table.name);
    this.monitor = MONITORS.indexOf(input);
    this.unit = rail >= 0 ? 'millivolts' : current >= 0 ? 'milliamps' : 'millicelsius';
    if (rail >= 0) this.perCount = 2 * board.rails[rail].divider;
    else if (current >= 0) this.perCount = 2000 / board.currents[current].shuntMilliohms;
    else this.perCount = MILLICELSIUS_PER_COUNT;
    if (temperature >= 0) this.tapRegister();
    else if (!rails) this.tapConverter();

    const { minMillivolts, maxMillivolts } = table.trim ?? {};
    const { blur } = this;
    const level = (side: 'above' | 'below', threshold: number): Level =>
      new Level(sim, this.signal, side, threshold, !!rails);
    this.over = level('above', this.limit('over', maxMillivolts)! + blur);
    this.under = level('below', this.limit('under', minMillivolts)! - blur);
    this.nearOver = level('above', this.limit('over', minMillivolts)! - blur);
    this.charged = level('above', (table.offBelow ?? DISCHARGED_SHARE * table.nominal!) + blur);
  }

  get noise(): number {
    return this.unit === 'millicelsius' ? NOISE_MILLICELSIUS : this.table.nominal! * NOISE_SHARE;
  }

  /** How far a sample may be from the truth. */
  get blur(): number {
    if (this.rails) return this.rails[0].blur + this.rails[1].blur;
    return 2 * this.step + this.noise;
  }

  /** Whether every sample taken now would be inside the limits. */
  get good(): boolean {
    const { blur, signal } = this;
    const room = blur + this.table.hysteresis;
    return !(
      signal.value - room < this.limit('under')! || signal.value + room > this.limit('over')!
    );
  }

  /** Where a current's gain is (Table 37). */
  get gainAddress(): number {
    return IMON_CONFIG + (this.input === 'HIMON' ? 3 : 1);
  }

  get step(): number {
    if (this.unit === 'millicelsius') return this.perCount;
    if (this.unit === 'milliamps') {
      return this.perCount / IMON_GAINS[(this.chip.registers.live[this.gainAddress] >> 2) & 3];
    }
    const attenuated = (this.chip.adc.mux | this.table.mux) & ATTENUATED;
    return this.perCount * (this.input === 'HVMON' ? (attenuated ? 8 : 4) : attenuated ? 3 : 1);
  }

  /** 1 to 4, for a trimmed rail. */
  get trim(): number {
    return this.monitor + 1;
  }

  get setpoint(): number | undefined {
    return this.table.trim && (this.chip.setpointMillivolts(this.trim) * this.perCount) / 2;
  }

  /** Whether a setpoint is in the board file's range, as near as whole counts come to it. */
  allows(setpoint: number): boolean {
    const { minMillivolts, maxMillivolts } = this.table.trim!;
    return setpoint >= minMillivolts && setpoint <= maxMillivolts;
  }

  /** A limit of the board file. One in percent follows a setpoint that is in range. */
  limit(which: Limit, setpoint = this.setpoint): number | undefined {
    const { relative = 0, nominal } = this.table;
    const limit = this.table[which];
    if (limit === undefined || !(relative & RELATIVE[which])) return limit;
    return ((this.allows(setpoint!) ? setpoint! : nominal!) * limit) / 10_000;
  }

  between(fromUs: number, toUs: number): Sample[] {
    let first = this.samples.length;
    while (first && this.samples[first - 1].atUs >= fromUs) first--;
    return this.samples.slice(first).filter(({ atUs }) => atUs <= toUs);
  }

  add(seen: number, actual: number): void {
    const { step, setpoint } = this;
    if (!(Math.abs(seen - actual) <= this.noise + step)) this.misreadUs = this.sim.nowUs;
    this.samples.push({ atUs: this.sim.nowUs, seen, actual, step, setpoint });
  }

  private tapConverter(): void {
    const { signal } = this;
    const sample = signal.sample.bind(signal);
    signal.sample = () => {
      const seen = sample();
      this.add(Math.max(seen, 0), signal.value);
      return seen;
    };
  }

  /** A temperature is converted whether or not anyone asks, so it counts when it is read. */
  private tapRegister(): void {
    const { tmon } = this.chip;
    const { signal } = this;
    const own = TMONS.indexOf(this.input);
    const readHigh = tmon.readHigh.bind(tmon);
    tmon.readHigh = (index) => {
      if (index === own) this.add(tmon.channels[own].reading * this.perCount, signal.value);
      return readHigh(index);
    };
  }
}
