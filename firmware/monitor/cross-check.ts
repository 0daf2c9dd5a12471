/**
 * Checks the comparators against the ADC, and each trimmed rail against its setpoint. A rail whose own
 * `trips` keep contradicting the ADC has no reading. Its counts are still judged, since the comparator may
 * be the one at fault.
 */
import { BLOCK_BYTES } from '../asc/blocks.js';
import type { Chip } from '../asc/chip.js';
import { INPUT_HVMON, MUX_INPUT, TRIM_CELLS, VMON1_CONFIG0 } from '../asc/registers.js';
import type { EventLog } from '../journal/journal.js';
import type { EventFields } from '../protocol/lines.js';
import type { Clock } from '../scheduler/scheduler.js';
import { withValue, type Channels } from './channels.js';
import { TRIP_ENTRIES, findContradictions, listTrips, readComparators } from './comparators.js';
import type { Judge } from './judge.js';
import type { Limits } from './limits.js';
import type { Mirror } from './mirror.js';
import type { Presence } from './presence.js';
import { MISMATCH_SUSPECTED, NO_COUNT, type Samples } from './samples.js';

/** Failed checks in a row, a poll apart, that make an event. Longer than the slowest trim step. */
const FAILURES_REPORTED = 6;
const LARGEST_ERROR = 0x7fff;

export interface CrossCheck {
  /** Checks a chip's rails. True if something is undecided, and it should run again soon. */
  run(chip: Chip): boolean;
  /** Leaves a chip out while its live configuration may differ from our copy. */
  suspend(chip: Chip, suspended: boolean): void;
  /** Takes up a mismatch of an earlier life, or of an earlier card. The next check confirms it, or ends it. */
  resume(index: number): void;
  /** The check that a rail fails now, if any. */
  doubtOf(index: number): 'comparator' | 'trim' | undefined;
}

export interface CrossCheckParts {
  samples: Samples;
  channels: Channels;
  limits: Limits;
  presence: Presence;
  mirror: Pick<Mirror, 'checkBlock'>;
  events: EventLog;
  clock: Clock;
  judge: Pick<Judge, 'setMismatch'>;
}

export function createCrossCheck(parts: CrossCheckParts): CrossCheck {
  const samples = parts.samples;
  const channels = parts.channels;
  // By channel: each check's failures in a row, and the smallest trim error since they began.
  const comparatorFailures = new Uint8Array(channels.count);
  const trimFailures = new Uint8Array(channels.count);
  const bestErrors = new Int16Array(channels.count);
  // By chip: its trip points, the configuration that they are from, and its last check.
  const trips = samples.byChip.map(() => new Int16Array(TRIP_ENTRIES));
  const tripVersions = new Float64Array(trips.length);
  const checkedUs = new Float64Array(trips.length);
  const suspensions = new Uint8Array(trips.length);

  /** Another master may have moved a trip point since the last look at those registers. */
  function verifyTrips(index: number): boolean {
    const chip = channels.chipOf(index);
    const at = VMON1_CONFIG0 + 3 * (samples.selections[index] & MUX_INPUT);
    const first = Math.floor(at / BLOCK_BYTES);
    const last = Math.floor((at + 2) / BLOCK_BYTES);
    return (
      parts.mirror.checkBlock(chip, first) &&
      (last === first || parts.mirror.checkBlock(chip, last))
    );
  }

  /** Counts a check, and reports the start and end of a failure. True while it is undecided. */
  function debounce(failures: Uint8Array, index: number, failure?: string): boolean {
    const reported = failures[index] === FAILURES_REPORTED;
    if (!failure) failures[index] = 0;
    else if (!reported && ++failures[index] < FAILURES_REPORTED) return true;
    if (reported === !!failure) return false;
    if (failure && !(parts.presence.verifyChannel(index) && verifyTrips(index))) {
      failures[index] = 0;
      return true;
    }
    const kind = failures === trimFailures ? 'trim' : 'comparator';
    const name = channels.tableOf(index).name;
    parts.events.report(
      withValue<EventFields>(channels, index, { kind, name, state: failure || 'ok' }),
    );
    return false;
  }

  /** `wrong` has the comparators that contradict the ADC, numbered as in ChannelTable.trips. */
  function checkComparators(index: number, wrong: number): boolean {
    const undecided = debounce(comparatorFailures, index, wrong ? 'mismatch' : undefined);
    const owned = wrong & (channels.tableOf(index).trips || 0);
    const mismatched = owned && comparatorFailures[index] === FAILURES_REPORTED ? 1 : 0;
    if (mismatched !== samples.mismatched[index]) parts.judge.setMismatch(index, mismatched);
    return undecided || !!mismatched;
  }

  function checkTrim(index: number, toleranceMillivolts: number): boolean {
    const setpoint = parts.limits.setpointOf(index);
    if (setpoint === undefined || samples.masked[index] || samples.mismatched[index])
      return debounce(trimFailures, index);
    if (setpoint !== parts.limits.centreOf(index))
      return debounce(trimFailures, index, 'out-of-range');
    const error = Math.abs(channels.inUnits(index, samples.counts[index]) - setpoint);
    if (error <= toleranceMillivolts) return debounce(trimFailures, index);
    // A loop that is still closing in is not stuck.
    const failures = trimFailures[index];
    if (!failures || (failures < FAILURES_REPORTED && error < bestErrors[index])) {
      bestErrors[index] = Math.min(error, LARGEST_ERROR);
      trimFailures[index] = 0;
    }
    return debounce(trimFailures, index, 'stuck');
  }

  function run(chip: Chip): boolean {
    const number = chip.index;
    const bits = suspensions[number] ? -1 : readComparators(chip);
    if (bits < 0) return !!suspensions[number];
    if (tripVersions[number] !== chip.configVersion) listTrips(chip, trips[number]);
    tripVersions[number] = chip.configVersion;
    const own = samples.byChip[number];
    let again = false;
    for (let i = 0; i < own.length && chip.usable; i++) {
      const index = own[i];
      const input = samples.selections[index] & MUX_INPUT;
      // The time of `onUnreadable` is running, so the end of a mismatch must not wait for a routine check.
      if (samples.mismatched[index]) again = true;
      if (input > INPUT_HVMON || samples.counts[index] === NO_COUNT) continue;
      // Each check needs a sample of its own.
      if (samples.sampledUs[index] < checkedUs[number]) {
        if (comparatorFailures[index] % FAILURES_REPORTED) again = true;
        if (trimFailures[index] % FAILURES_REPORTED) again = true;
        continue;
      }
      const wrong = findContradictions(chip, trips[number], bits, input, samples.counts[index]);
      if (wrong || comparatorFailures[index]) again = checkComparators(index, wrong) || again;
      const trim = input < TRIM_CELLS && channels.tableOf(index).trim;
      if (trim) again = checkTrim(index, trim.toleranceMillivolts) || again;
    }
    checkedUs[number] = parts.clock.nowUs;
    return again;
  }

  return {
    run,
    resume(index) {
      comparatorFailures[index] = FAILURES_REPORTED - 1;
      samples.mismatched[index] = MISMATCH_SUSPECTED;
    },
    suspend(chip, suspended) {
      suspensions[chip.index] = suspended ? 1 : 0;
    },
    doubtOf(index) {
      if (comparatorFailures[index] === FAILURES_REPORTED) return 'comparator';
      return trimFailures[index] === FAILURES_REPORTED ? 'trim' : undefined;
    },
  };
}
