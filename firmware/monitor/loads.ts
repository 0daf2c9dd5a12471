/** Currents that have a `rail`. Their lower limits are judged only while that rail is up. */
import type { Channels } from './channels.js';
import { LEVEL_LOW, LEVEL_UNDER } from './limits.js';
import { MASK_RAIL_DOWN, NO_COUNT, type Samples } from './samples.js';

export interface LoadParts {
  samples: Samples;
  channels: Channels;
  judge: { supervise(index: number, judged: boolean, mask: number): void };
  onChange(index: number): void;
}

function isDown(samples: Samples, rail: number): boolean {
  return !!samples.masked[rail] || samples.levels[rail] === LEVEL_UNDER;
}

/**
 * True if a sample that would take a current to a lower level has to wait. When a rail falls, the
 * scan may come to its current first. So a later sample of the rail must show that it is still up.
 */
export function awaitsRail(
  samples: Samples,
  index: number,
  rail: number,
  seen: number,
  sampledUs: number,
): boolean {
  const level = samples.levels[index];
  const lowUs = samples.lowUs;
  if (
    !lowUs ||
    (seen !== LEVEL_UNDER && seen !== LEVEL_LOW) ||
    seen === level ||
    level === LEVEL_UNDER
  )
    return false;
  if (lowUs[index] <= samples.sampledUs[index]) lowUs[index] = sampledUs;
  if (isDown(samples, rail)) return true;
  // A rail with no reading excuses nothing.
  return samples.counts[rail] !== NO_COUNT && samples.sampledUs[rail] <= lowUs[index];
}

/** Returns what is to be called after each frame of the scan. */
export function watchLoads(parts: LoadParts): () => void {
  const { samples, channels, judge } = parts;
  const currents: number[] = [];
  const rails: number[] = [];
  const resting: boolean[] = [];
  samples.lowUs = new Float64Array(channels.count);
  for (let index = 0; index < channels.count; index++) {
    const rail = channels.tableOf(index).rail;
    if (rail === undefined) continue;
    currents.push(index);
    rails.push(rail);
    resting.push(true);
    judge.supervise(index, false, MASK_RAIL_DOWN);
  }

  return function (): void {
    for (let i = 0; i < currents.length; i++) {
      // A rail that has no reading is taken to be as it last was.
      const rests =
        isDown(samples, rails[i]) || (resting[i] && samples.counts[rails[i]] === NO_COUNT);
      if (rests === resting[i]) continue;
      resting[i] = rests;
      judge.supervise(currents[i], !rests, MASK_RAIL_DOWN);
      parts.onChange(currents[i]);
    }
  };
}
