/** Turns a change in a channel into an event, and gives an alarm its snapshot. */
import type { Attachment } from '../journal/recorder.js';
import type { ExcursionLog, Journal } from '../journal/journal.js';
import { mayUse } from '../protocol/features.js';
import type { EventFields } from '../protocol/lines.js';
import type { Clock } from '../scheduler/scheduler.js';
import { withValue, type Channels } from './channels.js';
import {
  LEVEL_UNDER,
  LIMIT_OVER,
  LIMIT_UNDER,
  LIMIT_WARN_OVER,
  LIMIT_WARN_UNDER,
  stateName,
  type Limits,
} from './limits.js';
import type { Samples } from './samples.js';
import { signed } from './scale.js';
import { captureSnapshot } from './snapshot.js';

/**
 * Snapshots that wait in RAM for the flash: as many as make this number of channels, within these
 * bounds. Further alarms in the same burst go without.
 */
const WAITING_CHANNELS = 192;
const FEWEST_WAITING = 3;
const MOST_WAITING = 8;

export interface Announcer {
  /** A channel has a new level, or has a reading again. */
  announce(index: number, kind: 'warning' | 'clear' | 'readable'): void;
  /** `sinceUs` is the time of the last sample that was not at fault. */
  alarm(index: number, sinceUs: number): void;
  /** A channel with a warning or an alarm has a new value, which may be its worst so far. */
  follow(index: number): void;
  unreadable(index: number): void;
}

export interface AnnouncerParts {
  samples: Samples;
  channels: Channels;
  limits: Pick<Limits, 'limitOf'>;
  journal: ExcursionLog & Pick<Journal, 'report' | 'attachments'>;
  clock: Clock;
}

export function createAnnouncer(parts: AnnouncerParts): Announcer {
  const { samples, channels, journal } = parts;

  function eventOf(index: number, kind: string): EventFields {
    const state = stateName(samples.levels[index]);
    const name = channels.tableOf(index).name;
    const event = withValue<EventFields>(channels, index, { kind, name, state });
    if (kind === 'alarm')
      event.limit = parts.limits.limitOf(index, state === 'under' ? LIMIT_UNDER : LIMIT_OVER);
    if (mayUse('scale') && event.limit) event.limit = signed(channels.tableOf(index), event.limit);
    if (mayUse('fitted') && channels.reasonOf(index) === 'not-fitted') event.reason = 'not-fitted';
    return event;
  }

  /** How far a channel is past the limit of its level, in its unit. */
  function depthOf(index: number): number {
    const which = [0, LIMIT_WARN_UNDER, LIMIT_WARN_OVER, LIMIT_UNDER, LIMIT_OVER][
      samples.levels[index]
    ];
    const above =
      channels.inUnits(index, samples.counts[index]) - parts.limits.limitOf(index, which);
    const depth = which < LIMIT_WARN_OVER ? -above : above;
    // Hysteresis holds a level a little inside its limit.
    return depth > 1 ? depth : 1;
  }

  function snapshotOf(index: number): Attachment | undefined {
    const fitting = Math.floor(WAITING_CHANNELS / channels.count);
    const room = journal.attachments() < Math.min(Math.max(fitting, FEWEST_WAITING), MOST_WAITING);
    return room ? captureSnapshot(channels, samples, index, parts.clock.nowUs) : undefined;
  }

  return {
    announce(index, kind) {
      if (kind === 'clear') journal.endExcursion(channels.tableOf(index).name);
      if (kind === 'warning') journal.beginExcursion(eventOf(index, kind), depthOf(index));
      else journal.report(eventOf(index, kind));
    },
    alarm(index, sinceUs) {
      const event = eventOf(index, 'alarm');
      event.sinceMs = Math.floor(sinceUs / 1000);
      journal.beginExcursion(event, depthOf(index), snapshotOf, index);
    },
    follow(index) {
      const level = samples.levels[index];
      journal.deepenExcursion(
        eventOf(index, level < LEVEL_UNDER ? 'warning' : 'alarm'),
        depthOf(index),
      );
    },
    unreadable(index) {
      const name = channels.tableOf(index).name;
      journal.report({
        kind: 'unreadable',
        name,
        state: 'unknown',
        reason: channels.reasonOf(index),
      });
    },
  };
}
