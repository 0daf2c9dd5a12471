/** Decides what a sample outside the quiet band means: noise, a new level, or no reading. */
import type { EventFields } from '../protocol/lines.js';
import type { Core } from '../core.js';
import { report } from '../journal/journal.js';
import { captureSnapshot } from '../journal/snapshot.js';
import { wake } from '../scheduler/scheduler.js';
import {
  LEVEL_OFF,
  LEVEL_OVER,
  LEVEL_UNDER,
  NO_COUNT,
  REASON_CLIPPED,
  REASON_GAIN_UNKNOWN,
  REASON_REPORTED,
  chipOf,
  classify,
  closeBand,
  isClipped,
  reasonOf,
  stateName,
  toUnits,
  unitOf,
  withValue,
} from './channels.js';
import { stillTrusted } from './presence.js';

/** Samples in a row that make a change real. */
const CONFIRMATIONS = 3;
/** The kind of strike after the three severities. */
const STRIKE_UNREADABLE = 3;
/** The longest that a flash write waits for protection to act. */
const PROTECTION_LEAD_US = 20_000;

/** Counts a doubtful sample. True once it is confirmed, and the chip is as we think it is. */
function confirmed(core: Core, index: number, kind: number): boolean {
  const strikes = core.channels.strikes;
  closeBand(core.channels, index);
  strikes[index] = strikes[index] >> 4 === kind ? strikes[index] + 1 : (kind << 4) | 1;
  if ((strikes[index] & 15) < CONFIRMATIONS) return false;
  strikes[index] = 0;
  return stillTrusted(core, index);
}

/** A sample that is no value. True if another is wanted soon. */
export function reject(core: Core, index: number, reason: number): boolean {
  const channels = core.channels;
  const reported = channels.reasons[index] & REASON_REPORTED;
  channels.counts[index] = NO_COUNT;
  channels.reasons[index] = reason | reported;
  closeBand(channels, index);
  if (reported) return false;
  if (!confirmed(core, index, STRIKE_UNREADABLE)) return true;
  channels.reasons[index] |= REASON_REPORTED;
  const name = core.tables.channels[index].name;
  report(core, { kind: 'unreadable', name, state: 'unknown', reason: reasonOf(core, index) });
  return false;
}

function announce(core: Core, index: number, kind: string): void {
  const table = core.tables.channels[index];
  const state = stateName(core.channels.levels[index]);
  const event = withValue<EventFields>(core, index, { kind, name: table.name, state });
  const alarm = kind === 'alarm';
  if (alarm && table.onFault) {
    core.protectingUs = core.nowUs + PROTECTION_LEAD_US;
    wake(core, core.protectTask);
  }
  report(core, event, alarm ? captureSnapshot(core, index) : undefined);
}

function accept(core: Core, index: number, count: number, sampledUs: number): void {
  const channels = core.channels;
  const value = toUnits(core, index, count);
  const closed = channels.quietLow[index] > channels.quietHigh[index];
  channels.counts[index] = count;
  channels.sampledUs[index] = sampledUs;
  if (closed || count < channels.quietLow[index]) channels.quietLow[index] = count;
  if (closed || count > channels.quietHigh[index]) channels.quietHigh[index] = count;
  if (value < channels.extremes[2 * index]) channels.extremes[2 * index] = value;
  if (value > channels.extremes[2 * index + 1]) channels.extremes[2 * index + 1] = value;
  if (channels.reasons[index] & REASON_REPORTED) announce(core, index, 'readable');
  channels.reasons[index] = 0;
}

/** Takes a sample. True if it is in doubt, and another is wanted at once. */
export function judge(core: Core, index: number, count: number, sampledUs: number): boolean {
  const channels = core.channels;
  const chip = chipOf(core, index);
  if (chip.gainUnloaded && unitOf(core, index) === 'milliamps') {
    // That passes in a moment, unless the settings fail.
    return !!chip.settleError && reject(core, index, REASON_GAIN_UNKNOWN);
  }
  const level = channels.levels[index];
  const seen =
    level === LEVEL_OFF ? level : classify(core, index, toUnits(core, index, count), level);
  // Clipped above the limit is over. Clipped below it could be anything.
  if (seen !== LEVEL_OVER && isClipped(core, index, count)) {
    return reject(core, index, REASON_CLIPPED);
  }
  if (seen === level) {
    if (channels.strikes[index]) channels.glitches++;
    channels.strikes[index] = 0;
  } else if (!confirmed(core, index, (seen + 1) >> 1)) return true;
  channels.levels[index] = seen;
  accept(core, index, count, sampledUs);
  if (seen !== level) {
    announce(core, index, seen >= LEVEL_UNDER ? 'alarm' : seen ? 'warning' : 'clear');
  }
  return false;
}
