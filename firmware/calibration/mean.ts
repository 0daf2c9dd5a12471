/** The mean of many samples of one channel, as the board file scales them. */
import type { Monitor } from '../monitor/monitor.js';
import { toUnits, unitOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal, type Progress } from '../protocol/outcome.js';
import type { ChannelTable } from '../protocol/tables.js';
import type { Clock } from '../scheduler/scheduler.js';

const SAMPLES = 64;
/** A slow channel, or a slow engine, stops short of those after this long, but not short of these. */
const ENOUGH_US = 2_000_000;
const FEWEST_SAMPLES = 8;
const POLL_US = 2000;
/** Below this many counts, one count is more than the largest correction. */
const FEWEST_COUNTS = 20;

export interface MeanParts {
  monitor: Pick<Monitor, 'channels' | 'limits' | 'scan' | 'refreshTemperatures'>;
  clock: Clock;
}

/** Why the channel cannot be compared with a meter now, if it cannot. */
function whyUnfit({ channels, limits }: MeanParts['monitor'], index: number): Outcome | undefined {
  const name = channels.tableOf(index).name;
  const reason =
    channels.reasonOf(index) || (channels.isClipped(index, channels.countOf(index)) && 'clipped');
  if (reason) return refusal('unreadable', name + ' has no reading: ' + reason);
  if (channels.isMasked(index)) return refusal('rail-off', name + ' is off');
  return limits.moving() === index ? refusal('busy', name + ' is being moved') : undefined;
}

/** `table` is the board file's. A reading that stops coming goes stale, so the wait has an end. */
export function takeMean(
  parts: MeanParts,
  index: number,
  table: ChannelTable,
  then: (mean: number) => number | Outcome,
): Progress {
  const { monitor, clock } = parts;
  const channels = monitor.channels;
  const config = channels.chipOf(index).config;
  const endFastSampling = monitor.scan.sampleFast();
  const startUs = clock.nowUs;
  let seenUs = startUs;
  let samples = 0;
  let sum = 0;

  function tooSmall(mean: number): Outcome | undefined {
    const least = Math.abs(toUnits(table, config, FEWEST_COUNTS) - toUnits(table, config, 0));
    return unitOf(table) !== 'millicelsius' && mean < least
      ? refusal('too-small', table.name + ' reads too little to give a gain; load it more')
      : undefined;
  }

  return function (): number | Outcome {
    const unfit = whyUnfit(monitor, index);
    if (!unfit) {
      if (channels.sampledUsOf(index) > seenUs) {
        seenUs = channels.sampledUsOf(index);
        sum = sum + toUnits(table, config, channels.countOf(index));
        samples++;
      }
      if (samples < (clock.nowUs < startUs + ENOUGH_US ? SAMPLES : FEWEST_SAMPLES)) {
        if (unitOf(table) === 'millicelsius') monitor.refreshTemperatures();
        return clock.nowUs + POLL_US;
      }
    }
    endFastSampling();
    return unfit || tooSmall(sum / samples) || then(sum / samples);
  };
}
