/** Watches the measured rail on its way to a setpoint, and tells arriving from stalling. */
import { MUX_ATTEN, TRIM_CLT_RATE } from '../asc/registers.js';
import type { Channels } from '../monitor/channels.js';
import { NO_COUNT } from '../monitor/samples.js';
import { scaleOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Rail } from './rail.js';

/** A rail has stalled when it comes no closer for this long, eight trim updates and four samples. */
const STALL_US = 60_000;
const STALL_UPDATES = 8;
const STALL_SAMPLES = 4;
/** The shortest update interval; the others are 2, 16 and 32 times as long (Table 26). */
const FASTEST_UPDATE_US = 863;

export interface Arrival {
  /** Starts the wait for a setpoint that has just been written. */
  expect(count: number): void;
  /**
   * Takes in the newest sample. True when the rail is there, or already further on towards the move's
   * `goal`; false to wait on; or why it will not come.
   */
  follow(goal: number): boolean | Outcome;
  /** Samples for each setpoint so far. Few mean that the interpreter sets the pace, not the rail. */
  samplesEach(): number;
}

/** All in 2 mV counts at the pin. `span` is how far the whole move takes the setpoint. */
export function watchArrival(
  channels: Channels,
  clock: Clock,
  rail: Rail,
  stepCounts: number,
  span: number,
): Arrival {
  const { index, table } = rail;
  const tolerance = rail.trim.toleranceMillivolts / scaleOf(table);
  const adcStep = table.mux & MUX_ATTEN ? 3 : 1;
  const rate = rail.chip.config[TRIM_CLT_RATE] & 3;
  const stallUs = STALL_US + STALL_UPDATES * FASTEST_UPDATE_US * [1, 2, 16, 32][rate];
  let origin = channels.countOf(index);
  let wanted = 0;
  let seenUs = 0;
  let bestError = 0;
  let bestUs = 0;
  let sinceBest = 0;
  let hits = 0;
  let samples = 0;
  let setpoints = 0;

  function expect(count: number): void {
    wanted = count;
    seenUs = bestUs = clock.nowUs;
    bestError = -NO_COUNT;
    sinceBest = hits = 0;
    setpoints++;
  }

  function stalled(count: number, last: boolean): true | Outcome {
    // A coarse DAC may never come closer than the tolerance, but the rail must have followed a
    // move that was large enough to show.
    const distance = Math.abs(wanted - origin);
    const followed =
      2 * bestError <= distance || Math.min(span, distance) <= Math.max(2 * adcStep, tolerance / 2);
    if (Math.abs(count - wanted) <= tolerance && (followed || !last)) return true;
    const at = table.name + ' stays at ' + channels.inUnits(index, count) + ' mV: ';
    const disabled =
      'the FPGA has not enabled the trim loop in profile 0, or its DAC is at its end';
    return Math.abs(count - origin) <= 2 * adcStep
      ? refusal('trim-disabled', at + disabled)
      : refusal('trim-saturated', at + 'the trim DAC has no more range');
  }

  function follow(goal: number): boolean | Outcome {
    const last = wanted === goal;
    const count = channels.reasonOf(index) === 'mismatch' ? NO_COUNT : channels.countOf(index);
    const quiet = clock.nowUs - bestUs > stallUs;
    if (channels.isMasked(index)) return refusal('rail-off', table.name + ' went off');
    if (count === NO_COUNT) return quiet && refusal('unreadable', table.name + ' lost its reading');
    if (channels.sampledUsOf(index) > seenUs) {
      const error = Math.abs(count - wanted);
      seenUs = channels.sampledUsOf(index);
      samples++;
      sinceBest++;
      if (origin === NO_COUNT) origin = count;
      hits = error <= (last ? adcStep : Math.min(tolerance, stepCounts)) ? hits + 1 : 0;
      if (hits > (last ? 1 : 0) || (count - wanted) * (goal - wanted) > 0) return true;
      if (error < bestError) {
        bestError = error;
        bestUs = clock.nowUs;
        sinceBest = 0;
      }
    }
    return quiet && sinceBest >= STALL_SAMPLES && stalled(count, last);
  }

  return { expect, follow, samplesEach: () => samples / setpoints };
}
