/** The past of one quantity or state on a simulated board. */
import { bisector } from 'd3-array';

export interface Point<Value> {
  us: number;
  value: Value;
}

/** Past this the older half goes, so that a run of any length fits in memory. */
export const MAX_POINTS = 20_000;

const byTime = bisector((point: Point<unknown>) => point.us);

/** Something that jumps from one value to the next. */
export class Steps<Value> {
  readonly points: Point<Value>[] = [];
  /** Nothing is known of the time before this. */
  keptFromUs = 0;

  constructor(first: Value) {
    this.points.push({ us: 0, value: first });
  }

  at(us: number): Value {
    return this.points[this.indexAt(us)].value;
  }

  /** Time never runs backwards here: a late report of an earlier change counts from the last one. */
  set(us: number, value: Value): void {
    const last = this.points[this.points.length - 1];
    if (value !== last.value) this.add(Math.max(us, last.us), value);
  }

  /** The points after `fromUs`, up to and with `toUs`. */
  between(fromUs: number, toUs: number): Point<Value>[] {
    return this.points.slice(byTime.right(this.points, fromUs), byTime.right(this.points, toUs));
  }

  protected indexAt(us: number): number {
    return Math.max(0, byTime.right(this.points, us) - 1);
  }

  protected add(us: number, value: Value): void {
    if (this.points.push({ us, value }) <= MAX_POINTS) return;
    this.points.splice(0, MAX_POINTS / 2);
    this.keptFromUs = this.points[0].us;
  }
}

/** Something that moves in straight lines. Its last points may lie in the future. */
export class Slopes extends Steps<number> {
  override at(us: number): number {
    const index = this.indexAt(us);
    const [from, to] = [this.points[index], this.points[index + 1]];
    if (!to || us <= from.us) return from.value;
    return from.value + ((to.value - from.value) * (us - from.us)) / (to.us - from.us);
  }

  /** It leaves its present course for a new one, given by its corners from now on. */
  turn([from, ...later]: Point<number>[]): void {
    const reached = this.at(from.us);
    this.points.length = this.indexAt(from.us) + 1;
    if (this.points[this.points.length - 1].us < from.us) this.add(from.us, reached);
    if (from.value !== reached) this.add(from.us, from.value);
    for (const { us, value } of later) this.add(us, value);
  }

  /** Its corners from `fromUs` to `toUs`, with both ends. */
  outline(fromUs: number, toUs: number): Point<number>[] {
    const end = (us: number): Point<number> => ({ us, value: this.at(us) });
    return [end(fromUs), ...this.between(fromUs, toUs), end(toUs)];
  }

  /** When it reaches `level`, from either side. */
  crossings(level: number, fromUs: number, toUs: number): number[] {
    return this.outline(fromUs, toUs).flatMap((to, index, points) => {
      const from = points[index - 1] ?? to;
      const part = (level - from.value) / (to.value - from.value);
      return part >= 0 && part <= 1 ? [from.us + part * (to.us - from.us)] : [];
    });
  }
}
