/** Puts an alarm together with its snapshot and the chips' decoded records. */
import type { ChannelLine, RecordLine } from '../../firmware/protocol/lines.js';
import { decodeRecord, type DecodedRecord, type RailVerdict } from '../asc/record.js';
import { hexByte } from '../words/values.js';
import { isAlarm, isLiveOnly } from './journal.js';
import type { Monitor } from './monitor.js';
import type { Entry, FaultView, RecordedChannel, RecordView } from './views.js';

/** A record has no time of its own, only that of its harvest, so the pairing is by nearness. */
const NEAR_MS = 2000;
const MAX_RECORDS_SHOWN = 16;

const MEANINGS = {
  under: 'below its trip point',
  over: 'above its trip point',
  'in window': 'between its trip points',
  unknown: 'no verdict',
};

function distanceMs({ line: a }: Entry, { line: b }: Entry): number {
  return a.boot === b.boot ? Math.abs(a.uptimeMs - b.uptimeMs) : Infinity;
}

/** Nearest first. */
function near(centre: Entry, entries: Entry[]): Entry[] {
  return entries
    .filter((entry) => distanceMs(centre, entry) <= NEAR_MS)
    .sort((a, b) => distanceMs(centre, a) - distanceMs(centre, b));
}

function describeRail({ name, input, verdict, a, b, reason }: RailVerdict): RecordedChannel {
  const meaning = `${MEANINGS[verdict]}${reason ? `: ${reason}` : ''} (A ${+a}, B ${+b})`;
  return { name, input, meaning, outside: verdict === 'under' || verdict === 'over' };
}

/** Currents and temperatures: two thresholds each, and no window to judge by. */
function describeOthers(record: DecodedRecord, channels: ChannelLine[]): RecordedChannel[] {
  return channels.flatMap(({ name, input, unit }) => {
    const [a, b] = ['A', 'B'].map((side) => record.signals.find((s) => s.name === input + side));
    if (unit === 'millivolts' || !a || !b) return [];
    const meaning = `A ${+a.high}, B ${+b.high}${a.uncertain ? ' (uncertain)' : ''}`;
    return [{ name, input, meaning, outside: false }];
  });
}

function recordView(entry: Entry, all: ChannelLine[]): RecordView {
  const line = entry.line as RecordLine;
  const channels = all.filter(({ chip }) => chip === line.chip);
  const record = decodeRecord(line.raw, channels);
  const named = [...record.rails.map(describeRail), ...describeOthers(record, channels)];
  const unnamed = record.signals.filter(
    ({ name }) => !named.some(({ input }) => input === name.slice(0, -1)),
  );
  return {
    entry,
    written: record.state === 'written',
    channels: named,
    unjudged: record.rails.filter(({ verdict }) => verdict === 'unknown').length,
    signals: [
      ['raw', record.raw],
      ['user byte', hexByte(record.userByte)],
      ...unnamed.map(({ name, high, uncertain }): [string, string] => [
        name,
        `${+high}${uncertain ? '?' : ''}`,
      ]),
    ],
  };
}

/** Nothing unless `id` is that of an alarm or a record that we still hold. */
export function faultView(monitor: Monitor, id: number): FaultView | undefined {
  const entries = monitor.sync.journal.entries();
  const alarms = entries.filter(({ line }) => isAlarm(line));
  const records = entries.filter(({ line }) => line.type === 'record');
  const chosen = [...alarms, ...records].find((entry) => entry.id === id);
  if (!chosen) return undefined;
  const alarm = isAlarm(chosen.line) ? chosen : near(chosen, alarms).at(0);

  // A later, bland record often follows the one that matters, so all are shown, in order.
  const shown = new Set([chosen, ...near(chosen, records).slice(0, MAX_RECORDS_SHOWN)]);
  const channels = monitor.channels();
  const stored = alarm && !isLiveOnly(alarm.line);
  const fetched = stored ? monitor.sync.snapshots.get(alarm.line.seq) : undefined;
  return {
    alarm,
    snapshot: fetched?.snapshot,
    asked: !stored || fetched !== undefined,
    records: records
      .filter((entry) => shown.has(entry))
      .map((entry) => recordView(entry, channels)),
  };
}
