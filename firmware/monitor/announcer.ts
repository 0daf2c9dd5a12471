/** Turns a change in a channel into an event, and gives an alarm its snapshot. */
import type { Journal } from '../journal/journal.js';
import type { EventFields } from '../protocol/lines.js';
import type { Clock } from '../scheduler/scheduler.js';
import { withValue, type Channels } from './channels.js';
import { stateName } from './limits.js';
import type { Samples } from './samples.js';
import { captureSnapshot } from './snapshot.js';

/** Snapshots held in RAM at one time. Further alarms in the same burst go without. */
const SNAPSHOT_LIMIT = 3;

export interface Announcer {
  /** A channel has a new level, or has a reading again. */
  announce(index: number, kind: 'warning' | 'clear' | 'readable'): void;
  /** `sinceUs` is the time of the last sample that was not at fault. */
  alarm(index: number, sinceUs: number): void;
  unreadable(index: number): void;
}

export interface AnnouncerParts {
  samples: Samples;
  channels: Channels;
  journal: Pick<Journal, 'report' | 'attachments'>;
  clock: Clock;
}

export function createAnnouncer(parts: AnnouncerParts): Announcer {
  const { samples, channels, journal } = parts;

  function eventOf(index: number, kind: string): EventFields {
    const state = stateName(samples.levels[index]);
    return withValue<EventFields>(channels, index, {
      kind,
      name: channels.tableOf(index).name,
      state,
    });
  }

  return {
    announce: (index, kind) => journal.report(eventOf(index, kind)),
    alarm(index, sinceUs) {
      const event = Object.assign(eventOf(index, 'alarm'), { sinceMs: Math.floor(sinceUs / 1000) });
      const room = journal.attachments() < SNAPSHOT_LIMIT;
      journal.report(
        event,
        room ? captureSnapshot(channels, samples, index, parts.clock.nowUs) : undefined,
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
