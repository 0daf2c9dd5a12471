/**
 * A *guard* is one action with the causes that set it off, and its count of faults. The judge keeps
 * two answers for it: whether it *may* be in force, and whether it *must* be.
 */
import type { Chip } from '../../../hal/sim/index.js';
import type { Rig } from '../rig.js';
import type { Retrying } from '../spec.js';
import { chipsOf, sum } from '../truth/domains.js';
import { Action, mayBeDown } from './action.js';
import type { Cause, Duty, Target } from './duty.js';
import { Range } from './range.js';

/** A fault that a lost supply could explain counts only if the supply is good this much later. */
export const SUPPLY_WAIT_US = 100_000;

export class Guard extends Action {
  /** The first fault and each used retry. With more of them than `retries`, it is latched. */
  readonly faults: Range;
  /** The causes for which it may be in force. */
  readonly suspects = new Set<Cause>();
  /** The board file that has it, where only one of the two does. */
  onlyIn: 'first' | 'new' | undefined;
  /** Rule 21: it is in force only while its cause lasts, and holds no start off. */
  passing = false;
  duty: Duty | undefined;
  /** When a cause may last have been there. */
  seenUs = -Infinity;
  private readonly chips: Chip[];
  private readonly settleUs: number;
  /** When the latest fault may have been counted, and surely was; since the action was last undone. */
  private mayCountUs: number | undefined;
  private countedUs: number | undefined;
  /** Faults that wait to see whether the supply holds: one that may have come, and one that surely did. */
  private mayWait: { cause: Cause; atUs: number } | undefined;
  private wait: { cause: Cause; atUs: number } | undefined;
  /** The causes of an action that has ended, until the flash is sure to say so. */
  private lapsed: { causes: Cause[]; atUs: number } | undefined;
  private clearedUs = 0;
  private open = false;
  /** Since when it may have been in force, with the wait for a retry running. */
  private openedUs = Infinity;

  constructor(
    rig: Rig,
    /** The channel, input or domain by which the firmware lists its latch. */
    readonly name: string,
    readonly causes: Cause[],
    retrying: Retrying,
    target: Target,
  ) {
    super(rig, retrying, target);
    const { stops, output, rail } = this;
    this.faults = new Range(rig, 0);
    this.chips = chipsOf(...causes, ...stops, ...(output ? [output] : []), ...(rail ? [rail] : []));
    this.settleUs = sum(stops.flatMap(({ steps }) => steps.map(({ fallUs }) => fallUs)));
  }

  get inFile(): boolean {
    return this.onlyIn !== (this.rig.newBoard ? 'first' : 'new');
  }

  get possible(): boolean {
    return this.suspects.size > 0 || this.mayLatch;
  }

  /** It may have had a fault since its retries were last restored. */
  get tried(): boolean {
    return this.faults.high > 0 || !!this.mayWait;
  }

  get mayLatch(): boolean {
    return this.faults.high > this.retrying.retries;
  }

  get latched(): boolean {
    return this.faults.low > this.retrying.retries;
  }

  /** It has yet to be seen whether it ends or latches. */
  get waiting(): boolean {
    return this.open && !this.latched && !(this.retrying.retries === Infinity && this.duty);
  }

  /** It is one that the rules give a domain, and no action of the file. */
  get ofDomain(): boolean {
    return this.name === this.stops[0]?.name;
  }

  /** The firmware has made a move that only this cause explains. */
  acted(cause: Cause): void {
    const { service, pace, bornUs } = this.rig;
    // An action that the journal recalls is no new fault.
    const fresh = this.seenUs > bornUs && service.workedUs([], this.seenUs) < pace.lookUs;
    if (fresh && this.rig.nowUs - this.clearedUs > pace.lookUs) this.trip(cause);
  }

  /** The firmware has surely had this cause to act on. */
  private trip(cause: Cause): void {
    const { nowUs } = this.rig;
    const earliestUs = Math.min(nowUs - cause.patienceUs, this.sureUs(cause), this.openedUs);
    this.duty ??= { cause, fromUs: nowUs, earliestUs, urgentUs: Infinity };
    this.duty.lifted = false;
    if (cause.pace === 'immediate') this.duty.urgentUs = Math.min(this.duty.urgentUs, nowUs);
    if (this.countedUs !== undefined || cause.uncounted?.()) return;
    this.countedUs = nowUs;
    this.wait = { cause, atUs: nowUs };
  }

  /** `blockedUs` is when a retry may last have lacked permission. */
  tick(blockedUs: number, clearing: boolean): void {
    const { rig } = this;
    let sure: Cause | undefined;
    for (const cause of this.inFile ? this.causes : []) {
      const lasted = rig.service.workedUs(cause.chips, this.sureUs(cause)) > cause.patienceUs;
      if (lasted || cause.may()) this.suspect(cause);
      if (lasted && !clearing) this.trip((sure = cause));
    }
    if (this.lapsed && rig.hasSaved(this.lapsed.atUs)) this.lapsed = undefined;
    // An output that is held up, or a target that was so already, does not show when the fault was confirmed.
    const { duty } = this;
    const doneUs = duty && (this.thwarted ? duty.earliestUs : this.doneUs);
    if (duty && doneUs !== undefined) duty.doneUs ??= Math.max(doneUs, duty.earliestUs);
    if (this.passing && !sure) this.duty = undefined;
    if (!this.faults.high && !this.open) return;
    this.count();
    if (sure) this.useRetry(sure);
    else this.release();
    if (this.seenUs < rig.nowUs) this.expire(blockedUs);
  }

  /** Since when that cause has surely been there, and no `clear` has come. */
  sureUs(cause: Cause): number {
    return this.inFile ? Math.max(cause.sinceUs(), this.clearedUs) : Infinity;
  }

  /** The firmware has switched its target the other way, so the action is over. */
  ended(): void {
    const { service, pace } = this.rig;
    this.mayCountUs = this.countedUs = this.duty = undefined;
    this.openedUs = this.rig.nowUs;
    if (service.workedUs([], this.seenUs) < pace.lookUs) return;
    this.lapse();
    this.open = false;
    this.unlatch();
  }

  /** It is known not to be latched. */
  unlatch(): void {
    const { faults, retrying } = this;
    if (!this.latched) faults.set(faults.low, Math.min(faults.high, retrying.retries));
    if (!this.open && !this.latched) this.lapse();
  }

  /** A `clear` has been typed, which may take effect at any time. */
  doubt(): void {
    this.faults.widen(0);
    this.duty = this.wait = this.countedUs = this.mayCountUs = undefined;
    this.clearedUs = this.rig.nowUs;
  }

  /** The `clear` that was typed at that time has been carried out. */
  cleared(typedUs: number): void {
    const { nowUs, pace } = this.rig;
    const since = this.seenUs > typedUs - pace.lookUs;
    const most = since ? 1 + Math.floor((nowUs - typedUs) / this.retrying.retryDelayUs) : 0;
    this.doubt();
    this.faults.set(0, Math.min(most, this.faults.high));
  }

  /** The ESP32 has gone down. Only a latch must outlast that, and an action that has just ended may. */
  down(): void {
    for (const cause of this.lapsed?.causes ?? []) this.suspects.add(cause);
    this.open ||= !!this.lapsed;
    this.lapsed = undefined;
    if (this.mayWait) this.countDoubtful();
    if (!this.latched) this.duty = undefined;
    if (this.countedUs !== undefined) this.countedUs = this.rig.nowUs;
    this.wait = this.mayCountUs = undefined;
  }

  private lapse(): void {
    const { suspects, lapsed, rig } = this;
    if (!suspects.size || this.retrying.retries === Infinity) return suspects.clear();
    this.lapsed = {
      causes: [...new Set([...suspects, ...(lapsed?.causes ?? [])])],
      atUs: rig.nowUs,
    };
    suspects.clear();
  }

  private suspect(cause: Cause): void {
    const { nowUs, pace } = this.rig;
    this.suspects.add(cause);
    this.seenUs = nowUs;
    if (!this.open) this.openedUs = nowUs;
    this.open = true;
    const resting = !this.stops.length || this.stops.some(mayBeDown);
    const due = nowUs - this.mayCountUs! >= this.retrying.retryDelayUs - pace.earlyUs;
    if (this.mayCountUs !== undefined && !(resting && due)) return;
    this.mayCountUs = nowUs;
    if (this.mayWait) this.countDoubtful();
    this.mayWait = { cause, atUs: nowUs };
    if (!cause.excuses) this.countDoubtful();
  }

  private countDoubtful(): void {
    const { cause, atUs } = this.mayWait!;
    const { faults } = this;
    this.mayWait = undefined;
    const alone = this.suspects.size === 1;
    if (!(alone && cause.excuses?.(atUs))) faults.set(faults.low, faults.high + 1);
  }

  /** Rule 10: counts the faults whose wait for the supply is over. */
  private count(): void {
    const { faults, rig, wait, mayWait } = this;
    const isOver = (atUs: number): boolean =>
      rig.service.workedUs([], atUs) > SUPPLY_WAIT_US + 2 * rig.pace.lookUs;
    if (mayWait && isOver(mayWait.atUs)) this.countDoubtful();
    if (!wait || (wait.cause.mayExcuse && !isOver(wait.atUs))) return;
    this.wait = undefined;
    if (wait.cause.mayExcuse?.(wait.atUs)) return rig.count('excuse lost supply');
    faults.set(faults.low + 1, Math.max(faults.high, faults.low + 1));
    if (faults.low === this.retrying.retries + 1) rig.count('judged latch');
  }

  /** A retry that finds the fault still there is used up. */
  private useRetry(cause: Cause): void {
    const { rig, retrying } = this;
    if (this.latched || this.wait || !this.applied || this.countedUs === undefined) return;
    if (retrying.retries === Infinity || cause.uncounted?.()) return;
    // Rule 10: the delay begins once the fault has counted, and begins again when a lost supply returns.
    if (cause.mayExcuse?.(rig.nowUs)) this.countedUs = rig.nowUs;
    const fromUs = Math.max(this.countedUs, this.movedUs, this.sureUs(cause), rig.recalledUs());
    const graceUs = cause.mayExcuse ? SUPPLY_WAIT_US : 0;
    const dueUs = Math.max(graceUs, this.settleUs) + retrying.retryDelayUs + cause.patienceUs;
    if (rig.service.workedUs(this.chips, fromUs) < dueUs) return;
    this.countedUs = rig.nowUs;
    this.wait = { cause, atUs: rig.nowUs };
  }

  /** With its cause in doubt, the action must last only until a retry can come. */
  private release(): void {
    const { duty, faults, retrying, rig } = this;
    if (this.latched) return;
    if (rig.nowUs - (this.countedUs ?? this.movedUs) >= retrying.forgiveUs - rig.pace.earlyUs)
      faults.widen(0);
    if (!duty) return;
    const { cause, doneUs, fromUs } = duty;
    duty.lifted = retrying.retries === Infinity || cause.uncounted?.() || cause.mayExcuse?.(fromUs);
    if (doneUs === undefined) return;
    if (duty.lifted || rig.nowUs - doneUs >= retrying.retryDelayUs - rig.pace.earlyUs)
      this.duty = undefined;
  }

  /** Rule 11: with its cause gone and its wait over, only a latch keeps the action in force. */
  private expire(blockedUs: number): void {
    const { faults, retrying, rig, undone } = this;
    const fromUs = Math.max(
      this.seenUs,
      rig.recalledUs(),
      this.movedUs,
      this.heldUs,
      undone || this.passing ? 0 : blockedUs,
    );
    // A stop shows no move at first, if it begins with a step whose outputs never came on.
    const running = this.stops.every(({ allOn, falling }) => allOn && !falling);
    const quietUs =
      rig.service.workedUs(this.chips, fromUs) -
      (running ? 0 : this.settleUs) -
      2 * rig.pace.lookUs;
    // Rule 10: the wait for a retry follows that for the supply.
    const graceUs = [...this.suspects].some(({ mayExcuse }) => mayExcuse) ? SUPPLY_WAIT_US : 0;
    if (quietUs < (undone ? 0 : graceUs + retrying.retryDelayUs)) return;
    // A stop does not wait for the supply, so domains that have run on since were not stopped.
    const ranOn = this.stops.every(({ startedUs }) => startedUs < (this.mayWait?.atUs ?? 0));
    if (undone && running && this.stops.length && ranOn) this.mayWait = undefined;
    if (this.mayWait) return;
    this.open = false;
    if (undone) this.unlatch();
    if (this.mayLatch) return;
    this.lapse();
    this.mayCountUs = this.countedUs = undefined;
    const healthy = undone && this.stops.every(({ settled }) => settled);
    if (healthy && quietUs > retrying.forgiveUs) faults.set(0);
  }
}
