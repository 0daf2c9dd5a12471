/** The lines that the journal keeps: events, fault records and snapshots. */
import type { CalibrationFields, Measured } from './values.js';

export interface Stamped {
  seq: number;
  boot: number;
  uptimeMs: number;
  /** Present when the flash did not take the line. */
  stored?: false;
}

export interface EventFields extends Measured, CalibrationFields {
  kind: string;
  /** A channel, chip, output or task. */
  name?: string;
  state?: string;
  reason?: string;
  message?: string;
  /** `alarm`: the uptime of the channel's last good sample. The fault began after it. */
  sinceMs?: number;
  /** `alarm`: the limit that it broke, in the unit of its value. */
  limit?: number;
  /** `power` and `step`, on a board with `domains`. */
  domain?: string;
  /** `power` and `step`: the step that has just ended, from 1. */
  step?: number;
  /** How long that step took; for an `action`, the time from the last good sample to its write. */
  tookMs?: number;
  /** In a report of the app: those that differ only in their numbers have the same one. */
  topic?: number;
  /** `step`: the uptime at which its outputs were switched. Its rails arrived `tookMs` later. */
  switchedMs?: number;
  /** `input`: it is `active` when its pin is low. */
  activeLow?: boolean;
  /** `board`: the fingerprints of the file that is in force and of the one before it, or `none`. */
  fingerprint?: string;
  previous?: string;
  /** `board`: the first boot in which `previous` is known to have been in force. */
  previousSince?: number;
  /** `clock`: the host's time at this event's `uptimeMs`, in milliseconds since 1970. */
  epochMs?: number;
  /** In the journal, this line stands for that many repeats, and its value is the worst of them. */
  count?: number;
  /** With `count`: the uptimes of the first and the last. */
  firstMs?: number;
  lastMs?: number;
  /** In the journal only: the `seq` under which this alarm was printed, before it lasted or went deep. */
  printedAs?: number;
  /** Shown live only: the journal will hold it as part of a `count`. */
  repeat?: true;
}

export interface EventLine extends Stamped, EventFields {
  type: 'event';
}

export interface RecordFields {
  chip: string;
  /** The seven bytes of Table 14. */
  raw: string;
  /** The journal may hold this record already. */
  maybeDuplicate?: true;
  /** It does not end in binary 101: the chip lost power while it wrote the row. */
  damaged?: true;
  /** It was in the chip at this boot's first read of the log, so `uptimeMs` does not date the fault. */
  foundAtStart?: true;
  /** It stands for that many rows, one after the other, with the same bytes. */
  count?: number;
}

export interface RecordLine extends Stamped, RecordFields {
  type: 'record';
}

/** One part of a snapshot. The parts with the same `alarm` make up the whole. */
export interface SnapshotLine {
  type: 'snapshot';
  /** The `seq` of the alarm. */
  alarm: number;
  /** In the first part: how long before the alarm each sample was taken, oldest first. */
  agoMs?: number[];
  /** A name, then one sample for each of `agoMs`, or only the last for a steady channel. */
  samples: [string, ...(number | null)[]][];
  /** For each of `samples`: how long before the alarm its last sample was taken. */
  ageMs?: number[];
}
