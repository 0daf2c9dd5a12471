/** The samples that the board stored with an alarm, and what each of them proves. */
import type { EventLine, SnapshotLine } from '../../firmware/protocol/lines.js';
import { simultaneousWith } from './order.js';

/** More parts than the largest board needs. */
const MAX_PARTS = 128;

/** Samples that differ by less than this share of their size count as unchanged. */
const NOISE_SHARE = 0.02;

export interface Trace {
  name: string;
  /** One for each of `agoMs`, or only the last for a channel that had not moved. */
  values: (number | null)[];
  /** How long before the alarm the last of them was taken. */
  ageMs?: number;
}

export interface Snapshot {
  /** The `seq` of the alarm. */
  alarm: number;
  /** Empty if the journal has given up the first part for newer entries. */
  agoMs: number[];
  traces: Trace[];
}

export interface SortedTraces {
  moved: Trace[];
  /** Seen unchanged within the alarm's span. */
  steady: Trace[];
  /** Unchanged when last seen, which may have been before the fault began. */
  unproven: Trace[];
  /** Nothing changed but that some samples are missing, as when a chip stops answering. */
  interrupted: Trace[];
}

export function joinSnapshots(parts: SnapshotLine[]): Snapshot[] {
  const byAlarm = new Map<number, SnapshotLine[]>();
  for (const part of parts) {
    const own = byAlarm.get(part.alarm) ?? [];
    if (own.length < MAX_PARTS) byAlarm.set(part.alarm, [...own, part]);
  }
  return [...byAlarm].map(([alarm, own]) => {
    const traces = own.flatMap(({ samples, ageMs }) =>
      samples.map(([name, ...values], index) => ({ name, values, ageMs: ageMs?.[index] })),
    );
    return {
      alarm,
      agoMs: own.find((part) => part.agoMs)?.agoMs ?? [],
      traces: [...new Map(traces.map((trace) => [trace.name, trace])).values()],
    };
  });
}

function onlyHasGaps({ values }: Trace): boolean {
  const known = values.filter((value) => value !== null);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  return known.length < values.length && most - least <= NOISE_SHARE * Math.abs(most);
}

/** `alarms` are those around the snapshot's own, which must be among them for any to be steady. */
export function sortTraces(snapshot: Snapshot, alarms: EventLine[]): SortedTraces {
  const alarm = alarms.find(({ seq, repeat }) => seq === snapshot.alarm && !repeat);
  const alsoAtFault = alarm ? simultaneousWith(alarm, alarms) : [];
  const isSteady = ({ name, values, ageMs }: Trace): boolean => {
    if (alarm?.sinceMs === undefined || ageMs === undefined || values[0] === null) return false;
    if (name === alarm.name || alsoAtFault.includes(name)) return false;
    // Times are whole milliseconds, so a sample in the span's first may be from before it.
    return alarm.uptimeMs - ageMs > alarm.sinceMs;
  };
  const unmoved = snapshot.traces.filter(({ values }) => values.length <= 1);
  const whole = snapshot.traces.filter(({ values }) => values.length > 1);
  const interrupted = whole.filter((trace) => trace.name !== alarm?.name && onlyHasGaps(trace));
  return {
    moved: whole.filter((trace) => !interrupted.includes(trace)),
    interrupted,
    steady: unmoved.filter(isSteady),
    unproven: unmoved.filter((trace) => !isSteady(trace)),
  };
}
