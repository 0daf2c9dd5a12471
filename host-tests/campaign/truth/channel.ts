/** What really happened to each channel: its true value, and every sample that a chip took of it. */
import type { ChannelTable } from '../../../firmware/protocol/tables.js';
import { MONITORS } from '../../../hal/sim/chip/map.js';
import type { Chip, Rail, Simulation } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { ChannelSpec, LimitName, Side, Unit } from '../spec.js';
import { Converter } from './converter.js';
import { Level, bySize } from './level.js';
import { NOTICED_US, SENSOR_US, STALE_US } from './pace.js';
import { Runs } from './runs.js';
import { tapConverter, tapRegister } from './sampling.js';
import { Subject } from './subject.js';
import { Warning } from './warning.js';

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

/** A chip gives these, or beyond, for a diode that is open or shorted. */
const SENSED = { above: -64_000, below: 255_000 };
/** The peak noise of a noisy board: a share of a rail or current, and on a temperature. */
const NOISE_SHARE = 0.003;
const NOISE_MILLICELSIUS = 500;
const DISCHARGED_SHARE = 0.1;
/** A channel flaps if it crosses its limits so often in a second. */
const FLAPS = 6;
/** A trim loop that was kept from its work has its rail back within this time. */
const LOOP_US = 700_000;

export class Channel extends Subject {
  readonly chip: Chip;
  readonly unit: Unit;
  readonly signal: ReturnType<Simulation['channel']>;
  /** A spread has that of its first rail. */
  readonly converter: Converter;
  readonly perCount: number;
  /** It is read from one of the chip's temperature monitors. */
  readonly thermal: boolean;
  /** Only a channel with `onWarning` has one. */
  readonly warning: Warning | undefined;
  /** A spread has none of its own. */
  readonly samples: Sample[] = [];
  readonly over: Level;
  readonly under: Level;
  /** Not yet back under its upper limit by the hysteresis that the file gives. */
  readonly warm: Level;
  /** A rail that no sample could show as discharged, and one that some sample could show as charged. */
  readonly charged: Level;
  readonly nearCharged: Level;
  /** When a sample was last above the lower limit or near it, and how many in a row were well inside both. */
  risenUs = -Infinity;
  inside = 0;
  /** When a sample was last above a tenth of the lower limit, or near that. */
  liveUs = -Infinity;
  /** When a sample was last under the lower limit or near it. */
  lowUs = -Infinity;
  /** When a sample last made, or kept up, three in a row past each limit. */
  readonly alarmedUs = { over: -Infinity, under: -Infinity };
  /** When a sample was last wild or junk. */
  misreadUs = -Infinity;
  /** When something other than the firmware last kept a trimmed rail from its setpoint. */
  hurtUs = -Infinity;
  /** When something other than the firmware changed a current's gain, and what that was. */
  readonly regained: { clearUs: number; by: 'reset' | 'master' }[] = [];
  /** Its trim loop was stopped or led astray, and has yet to run for long enough to reach the setpoint. */
  stranded = false;
  private readonly runs = new Runs();
  /** When it crossed a limit, at most once for each sample. */
  private readonly crossingsUs: number[] = [];
  /** When a crossing was last one of so many that it flapped. */
  private flappedUs = -Infinity;
  private readonly nearOver: Level;
  private readonly monitor: number;

  /** `table` tells only where the firmware finds it on the chip. A spread is given its two `rails`. */
  constructor(
    rig: Rig,
    override readonly spec: ChannelSpec,
    readonly table: ChannelTable,
    readonly rails?: Channel[],
  ) {
    super(rig, spec);
    const { sim, board } = rig;
    const { name, trim } = spec;
    this.chips.push(...(rails ?? []).map(({ chip }) => chip));
    this.chip = this.chips[0];
    this.unit = spec.unit;
    this.signal = sim.channel(name);
    this.monitor = MONITORS.indexOf(spec.input);
    const converter = rails?.[0].converter ?? new Converter(this.chip, spec, table.mux, board);
    [this.converter, this.perCount, this.thermal] = [
      converter,
      converter.perCount,
      converter.thermal,
    ];
    const size = bySize(this.signal, spec.sign);
    const hear = (seen: number): void => this.add(seen, size.value);
    if (this.thermal) tapRegister(this.chip, spec.input, (count) => hear(converter.valueOf(count)));
    else if (!rails) tapConverter(this.signal, (seen) => hear(converter.clip(spec.sign * seen)));

    rig.checks.push({ down: () => this.runs.down() });
    const { blur } = this;
    const level = (side: 'above' | 'below', threshold: number): Level =>
      new Level(sim, size, side, threshold, !!rails);
    const offBelow = spec.offBelow ?? (DISCHARGED_SHARE * spec.nominal || NaN);
    this.over = level('above', this.limit('over', trim?.max) + blur);
    this.under = level('below', this.limit('under', trim?.min) - blur);
    this.warm = level('above', this.limit('over', trim?.max) + blur - spec.hysteresis!);
    this.nearOver = level('above', rails ? this.limit('over') - blur - this.hysteresis : NaN);
    this.charged = level('above', offBelow + blur);
    this.nearCharged = level('above', offBelow - blur);
    this.warning =
      spec.onWarning &&
      new Warning(this, {
        over: level('above', this.limit('warnOver') + blur),
        under: level('below', this.limit('warnUnder') - blur),
      });
  }

  override get noticeUs(): number {
    return super.noticeUs + (this.thermal ? SENSOR_US : 0);
  }

  protected override get unread(): boolean {
    if (this.rails) return this.rails.some(({ doubted }) => doubted);
    const { nowUs, bornUs } = this.rig;
    const last = this.samples[this.samples.length - 1];
    if (last && this.thermal && !isSensed(last.seen)) return true;
    // Rule 18: a rail that flaps can be on one side for the ADC and on the other for its comparator.
    if (this.spec.trips && this.crossingsUs.at(-FLAPS)! > nowUs - STALE_US) return true;
    if (this.spec.trips && this.lately(this.flappedUs, NOTICED_US)) return true;
    return super.unread || nowUs - Math.max(last?.atUs ?? 0, bornUs) > STALE_US;
  }

  get noise(): number {
    return this.unit === 'millicelsius' ? NOISE_MILLICELSIUS : this.spec.nominal * NOISE_SHARE;
  }

  /** How far a sample may be from the truth. */
  get blur(): number {
    if (this.rails) return this.rails[0].blur + this.rails[1].blur;
    return 2 * this.step + this.noise;
  }

  /** The file's, or else the most that the default can be. */
  get hysteresis(): number {
    const { hysteresis, nominal } = this.spec;
    if (this.rails) return this.rails[0].hysteresis + this.rails[1].hysteresis;
    if (this.unit === 'milliamps') return hysteresis ?? 0.025 * this.limit('over');
    return hysteresis ?? (this.unit === 'millicelsius' ? 2000 : 0.01 * nominal);
  }

  get step(): number {
    return this.converter.step;
  }

  /** 1 to 4, for a trimmed rail. */
  get trim(): number {
    return this.monitor + 1;
  }

  get setpoint(): number | undefined {
    return this.spec.trim && (this.chip.setpointMillivolts(this.trim) * this.perCount) / 2;
  }

  /** A trimmed rail that may be away from its setpoint through no fault of the firmware. */
  get hurt(): boolean {
    return this.hurtUs > 0 && this.rig.service.workedUs(this.chips, this.hurtUs) < LOOP_US;
  }

  /** The `trim` of the file that the ESP32 runs. That of a new file is never the wider. */
  get range(): NonNullable<ChannelSpec['trim']> {
    return this.inForce.trim!;
  }

  private get inForce(): ChannelSpec {
    return (this.rig.newBoard && this.spec.later) || this.spec;
  }

  /** The ESP32 runs the other board file now, which may give a current another upper limit. */
  followFile(): void {
    if (this.spec.later && this.unit === 'milliamps')
      this.over.moveTo(this.limit('over') + this.blur);
  }

  allows(setpoint: number): boolean {
    return setpoint >= this.range.min && setpoint <= this.range.max;
  }

  /** A limit of the board file, or NaN. One in percent follows a setpoint. */
  limit(which: LimitName, setpoint = this.spec.nominal): number {
    const limit = this.inForce.limits[which];
    return !limit ? NaN : 'level' in limit ? limit.level : limit.share * setpoint;
  }

  mayBe(side: Side): boolean {
    if (!this.rails) return this.runs[side].alarmed && this.mayJudge(side);
    const misreadUs = Math.max(...this.rails.map((rail) => rail.misreadUs));
    const misread =
      misreadUs > 0 && this.rig.service.workedUs(this.chips, misreadUs) < this.noticeUs;
    return side === 'over' && (misread || this.lingers(this.nearOver));
  }

  /** The firmware may have a sample past a limit, confirmed or not. */
  get suspect(): boolean {
    const { over, under } = this.runs;
    if (this.slot?.isOut) return false;
    return this.mayBe('over') || this.mayBe('under') || !!over.bad || !!under.bad;
  }

  override sinceUs(side: Side): number {
    if (!this.rails) return super.sinceUs(side);
    const { sinceUs } = this.over;
    if (sinceUs === Infinity) return sinceUs;
    // A spread is sure to be seen only once its rails have stopped moving.
    return Math.max(
      sinceUs,
      ...this.signal.cornersUs,
      ...this.rails.map((rail) => (rail.blind ? Infinity : rail.blindedUs)),
    );
  }

  between(fromUs: number, toUs: number): Sample[] {
    let first = this.samples.length;
    while (first && this.samples[first - 1].atUs >= fromUs) first--;
    return this.samples.slice(first).filter(({ atUs }) => atUs <= toUs);
  }

  /** A driver's lie has no `actual`. */
  add(seen: number, actual: number): void {
    const { step, setpoint, rig } = this;
    const atUs = rig.nowUs;
    this.samples.push({ atUs, seen, actual, step, setpoint });
    const crossedUs = Math.max(this.over.changedUs, this.under.changedUs);
    if (crossedUs > (this.crossingsUs.at(-1) ?? 0)) this.crossingsUs.push(crossedUs);
    if (this.crossingsUs.at(-FLAPS)! > crossedUs - STALE_US) this.flappedUs = crossedUs;
    if (!(Math.abs(seen - actual) <= this.noise + step)) this.misreadUs = atUs;
    if (setpoint) this.followLoop(!(Math.abs(actual - setpoint) <= this.hysteresis));
    if (setpoint && (this.misreadUs === atUs || this.stranded || this.isForced()))
      this.hurtUs = atUs;
    if (!this.slot?.isOut) return this.classify(seen, step);
    this.inside = 0;
    for (const runs of [this.runs, this.warning?.runs]) runs?.addEmpty();
  }

  /** Something other than the firmware has switched this output. */
  noteDisturbance(output: string): void {
    const { sim, nowUs } = this.rig;
    if (this.spec.trim && sim.schematic.rails.get(this.name)!.outputs.includes(output))
      this.hurtUs = nowUs;
  }

  /** A rail that passes its setpoint on a ramp, or that is held there, shows nothing of where its loop stands. */
  private followLoop(isAway: boolean): void {
    const { enabled, regulating, starting } = this.signal as Rail;
    if (isAway) this.stranded ||= enabled && !this.chip.trim.cells[this.monitor].loopEnabled;
    else if (regulating && !starting) this.stranded = false;
  }

  private isForced(): boolean {
    const { enabled, regulating } = this.signal as Rail;
    const held = enabled ? !regulating : this.lingers(this.over) || this.lower.may();
    return held || !this.chip.trim.cells[this.monitor].loopEnabled;
  }

  /** A trimmed rail that nothing hurts is at fault only outside the limits of every setpoint. */
  private classify(seen: number, step: number): void {
    const { hurt, hysteresis, rig, setpoint, spec } = this;
    const { trim } = spec;
    if (this.thermal && !isSensed(seen)) return;
    const high = this.limit('over', hurt ? trim!.min : trim?.max) - step;
    const low = this.limit('under', hurt ? trim!.max : trim?.min) + step;
    const judged = this.lower.may();
    // The firmware may not have got a sample that was taken while its chip was in trouble.
    const read = rig.service.isSound(this.chip) && !this.blind;
    const early = rig.taps.mountedUs === Infinity;
    this.runs.add(seen, read, { high, low, hysteresis, judged, early });
    if (!read || seen < low + hysteresis) this.lowUs = rig.nowUs;
    if (this.warning?.add(seen, step, read) || this.runs.isNew) rig.lookSoon();
    if (this.runs.over.alarmed) this.alarmedUs.over = rig.nowUs;
    if (this.runs.under.alarmed) this.alarmedUs.under = rig.nowUs;
    const lowest = this.limit('under', trim?.min);
    if (!(seen + step < lowest)) this.risenUs = rig.nowUs;
    if (seen + step > DISCHARGED_SHARE * lowest) this.liveUs = rig.nowUs;
    const room = step + hysteresis;
    const out =
      seen + room > this.limit('over', setpoint) || seen - room < this.limit('under', setpoint);
    this.inside = read && !out ? this.inside + 1 : 0;
  }
}

export const isSensed = (millicelsius: number): boolean =>
  millicelsius > SENSED.above && millicelsius < SENSED.below;
