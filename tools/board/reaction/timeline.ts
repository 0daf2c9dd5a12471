/** When the scan samples and reads each position, at the earliest and at the latest. */
import { FAST_PERIOD_US, SCAN_SHARE } from '../../../firmware/protocol/timing.js';
import { CONVERSION_US } from '../frames.js';
import { BURST, MONITOR_BYTE, PRESENCE, SELECT, together, type Costs } from './costs.js';

/** Times are those of the scan's own work, from the start of the sweep, with nothing in between. */
interface Position {
  channel: number;
  frame: number;
  /** When its select begins, and when its read ends. */
  selectUs: number;
  readUs: number;
}

/** While the scan works, the other tasks can add this share to its time. */
const STRETCH = 1 + 1 / SCAN_SHARE;

export class Timeline {
  /** The longest step of the scan; and the reading of the chips' inputs, which ends a sweep. */
  readonly stepUs: number = 0;
  readonly inputsUs: number;
  private readonly positions: Position[] = [];
  /** When each frame starts, and then when the sweep ends. */
  private readonly starts: number[] = [];

  constructor(private readonly costs: Costs) {
    const { scan, scanMarks, channels, inputs, domains = [] } = costs.tables;
    const order = (scan.match(/../g) ?? []).map((digits) => parseInt(digits, 16));
    const chipAt = (at: number): number => channels[order[at]].chip;
    const inputChips = new Set(inputs?.flatMap(({ chip, fed }) => (fed ? [] : (chip ?? []))));
    const inPass = (at: number): boolean => at < order.length && !'fp'.includes(scanMarks[at]);
    // In a start or a stop these rails move, and then each of their samples is judged.
    const sequenced = domains.flatMap(({ steps }) =>
      steps.flatMap(({ rails, currents = [] }) => [...rails, ...currents]),
    );
    const selects: number[] = [];
    let us = 0;
    let stepFromUs = 0;
    const select = (at: number): void => {
      selects[at] = us;
      us += costs.on(chipAt(at), SELECT);
    };

    this.inputsUs = [...inputChips].reduce(
      (sum, chip) => sum + costs.on(chip, together(PRESENCE, MONITOR_BYTE)),
      0,
    );
    for (const [at, channel] of order.entries()) {
      if (scanMarks[at] === 'f') this.starts.push((us += costs.runtime.stepUs));
      if (!inPass(at)) {
        select(at);
        const readyUs = us + costs.waitUs(CONVERSION_US);
        if (inPass(at + 1)) select(at + 1);
        this.stepUs = Math.max(this.stepUs, us - stepFromUs);
        us = Math.max(us + costs.runtime.stepUs, readyUs);
      } else if (scanMarks[at] === 's') us += costs.runtime.stepUs;
      if (scanMarks[at] !== '.') stepFromUs = us;
      us += costs.on(chipAt(at), BURST);
      // So is each sample of a channel that is not fitted, on a chip that is.
      if (sequenced.includes(channel) || channels[channel].fitted) us += costs.runtime.sampleUs;
      this.positions.push({
        channel,
        frame: this.starts.length - 1,
        selectUs: selects[at],
        readUs: us,
      });
      if (inPass(at + 1) && inPass(at + 2)) select(at + 2);
      if (at === order.length - 1) us += this.inputsUs;
      this.stepUs = Math.max(this.stepUs, us - stepFromUs);
      if (scanMarks[at + 1] === 'f') stepFromUs = us;
    }
    if (order.length === 0) this.starts.push(0);
    this.starts.push(order.length ? us : this.inputsUs);
  }

  /** The longest frame, with all that can come in between. */
  get frameUs(): number {
    return STRETCH * Math.max(...this.starts.slice(1).map((us, frame) => us - this.starts[frame]));
  }

  /** The longest time from the start of one sample of a channel to the end of the read of the next. */
  cycleUs(channel: number, fast = false): number {
    const own = this.positions.filter((each) => each.channel === channel);
    return Math.max(
      ...own.map((from, n) =>
        this.spanUs(from, own[(n + 1) % own.length], n === own.length - 1, fast),
      ),
    );
  }

  /** The same, from the end of one sweep to the end of the next. */
  sweepUs(fast = false): number {
    const endUs = this.starts.at(-1)!;
    const end = {
      channel: -1,
      frame: this.starts.length - 2,
      selectUs: endUs - this.inputsUs,
      readUs: endUs,
    };
    return this.spanUs(end, end, true, fast);
  }

  /** `wraps`: `to` is in the next sweep. */
  private spanUs(from: Position, to: Position, wraps: boolean, fast: boolean): number {
    const { tables, unearnedUs, runtime } = this.costs;
    const frames = this.starts.length - 1;
    const workUs = this.starts[frames];
    const givenUs = tables.frameUs ?? tables.periodUs;
    const periodUs = fast ? Math.min(givenUs, FAST_PERIOD_US) : givenUs;
    const endUs = to.readUs + (wraps ? workUs : 0);
    const last = to.frame + (wraps ? frames : 0);
    // The scan is busy without a break from the sample, or from the start of some later frame.
    let worstUs = STRETCH * (endUs - from.selectUs);
    for (let frame = from.frame + 1; frame <= last; frame++) {
      const startUs = this.starts[frame % frames] + (frame >= frames ? workUs : 0);
      const between = frame - from.frame;
      // A fast frame that starts late puts off those after it.
      const slipUs = fast || unearnedUs >= frames * periodUs ? (between - 1) * unearnedUs : 0;
      const idleUntilUs =
        between * periodUs + runtime.timerUs + slipUs - (from.selectUs - this.starts[from.frame]);
      worstUs = Math.max(worstUs, idleUntilUs + STRETCH * (endUs - startUs));
    }
    return worstUs + unearnedUs;
  }
}
