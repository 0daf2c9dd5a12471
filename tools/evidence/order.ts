/**
 * What fell first. A fault began somewhere in its alarm's span: after the channel's last good
 * sample (`sinceMs`) and before the alarm. Where two spans overlap, the samples show no order.
 */
import type { ChannelLine, EventLine, RecordLine } from '../../firmware/protocol/lines.js';
import { decodeRecord, isPastTrip, type Verdict } from '../asc/record.js';
import { isFolded } from '../words/events.js';
import { listed } from '../words/values.js';

export interface Order {
  /** Names, earliest group first. The samples do not put the members of a group in order. */
  groups: string[][];
  /** Each of these may have been the first. */
  first: string[];
  /** The `seq` of each record that narrowed `first`. */
  records: number[];
  sentence: string;
}

export const isAlarm = (line: EventLine | RecordLine): line is EventLine =>
  line.type === 'event' && line.kind === 'alarm' && !isFolded(line);

/** An alarm with no `sinceMs` may have begun at any earlier time. */
const beganAfter = (alarm: EventLine): number => alarm.sinceMs ?? -Infinity;

const namesOf = (alarms: EventLine[]): string[] => alarms.map(({ name }) => name ?? '?');

/** Two alarms of different channels whose spans are known, and overlap. */
export function areSimultaneous(a: EventLine, b: EventLine): boolean {
  if (a.boot !== b.boot || a.name === b.name) return false;
  if (a.sinceMs === undefined || b.sinceMs === undefined) return false;
  return a.sinceMs <= b.uptimeMs && b.sinceMs <= a.uptimeMs;
}

/** The other channels whose alarms are simultaneous with this one. */
export function simultaneousWith(alarm: EventLine, alarms: EventLine[]): string[] {
  return [...new Set(namesOf(alarms.filter((other) => areSimultaneous(alarm, other))))];
}

/** Each group ends before any span of the next begins. */
function groupsOf(alarms: EventLine[]): EventLine[][] {
  const groups: EventLine[][] = [];
  let endMs = -Infinity;
  for (const alarm of alarms.toSorted((a, b) => beganAfter(a) - beganAfter(b) || 0)) {
    if (groups.length === 0 || beganAfter(alarm) > endMs) groups.push([]);
    groups[groups.length - 1].push(alarm);
    endMs = Math.max(endMs, alarm.uptimeMs);
  }
  return groups;
}

interface Sighting {
  record: RecordLine;
  /** Past their trip points when the chip wrote the record, and still short of them. */
  ahead: EventLine[];
  behind: EventLine[];
}

/** A record holds all of one chip's comparators at one instant, so it can split two alarms. */
function sightingsOf(
  alarms: EventLine[],
  events: EventLine[],
  records: RecordLine[],
  channels: ChannelLine[],
): Sighting[] {
  const verdictOf = ({ raw, chip }: RecordLine, { name }: EventLine): Verdict | undefined => {
    const own = channels.filter((channel) => channel.chip === chip && channel.name === name);
    return decodeRecord(raw, own).rails.at(0)?.verdict;
  };
  // A rail between its limit and its trip point is at fault and yet inside the window.
  const trippedLater = (alarm: EventLine, record: RecordLine): boolean => {
    const channel = channels.find(({ name }) => name === alarm.name);
    const value = (channel && alarm[channel.unit]) ?? alarm.atLeast ?? NaN;
    const side = alarm.state === 'under' ? 'under' : 'over';
    if (channel && isPastTrip(channel, value, side)) return true;
    return records.some((next) => next.seq > record.seq && verdictOf(next, alarm) === alarm.state);
  };
  // So is one that has been and come back.
  const mayBeBack = (alarm: EventLine, record: RecordLine): boolean =>
    events.some(
      ({ kind, name, state, uptimeMs }) =>
        (kind === 'clear' || kind === 'warning') &&
        name === alarm.name &&
        state !== 'off' &&
        uptimeMs >= alarm.uptimeMs &&
        uptimeMs <= record.uptimeMs + alarm.uptimeMs - (alarm.sinceMs ?? alarm.uptimeMs),
    );
  return records
    .filter(({ foundAtStart }) => !foundAtStart)
    .map((record) => ({
      record,
      ahead: alarms.filter(
        (alarm) => record.uptimeMs >= beganAfter(alarm) && verdictOf(record, alarm) === alarm.state,
      ),
      behind: alarms.filter(
        (alarm) =>
          verdictOf(record, alarm) === 'in window' &&
          trippedLater(alarm, record) &&
          !mayBeBack(alarm, record),
      ),
    }))
    .filter(({ ahead, behind }) => ahead.length > 0 && behind.length > 0);
}

function sightingSentence({ record, ahead, behind }: Sighting): string {
  const [early, late] = [ahead, behind].map((alarms) => listed(namesOf(alarms)));
  return `The record of ${record.chip} shows that ${early} passed a trip point before ${late}.`;
}

function openingSentence(group: EventLine[], alone: boolean): string {
  const names = listed(namesOf(group));
  if (group.length === 1) return alone ? `Only ${names} raised an alarm.` : `${names} was first.`;
  const unknown = namesOf(group.filter(({ sinceMs }) => sinceMs === undefined));
  if (unknown.length === 0) return `${names} were simultaneous, as far as the samples show.`;
  return `The samples do not put ${names} in order: the journal has no last good sample of ${listed(unknown)}.`;
}

/** Takes the events and records of one incident. Only each channel's first alarm counts. */
export function orderOf(
  events: EventLine[],
  records: RecordLine[],
  channels: ChannelLine[],
): Order | undefined {
  const firsts = new Map<string | undefined, EventLine>();
  for (const alarm of events.filter(isAlarm)) {
    if (!firsts.has(alarm.name)) firsts.set(alarm.name, alarm);
  }
  const [earliest, ...later] = groupsOf([...firsts.values()]);
  if (!earliest) return undefined;

  const firstAlarmMs = Math.min(...earliest.map(({ uptimeMs }) => uptimeMs));
  const candidates = earliest.filter((alarm) => beganAfter(alarm) <= firstAlarmMs);
  const found = candidates.length > 1 ? sightingsOf(candidates, events, records, channels) : [];
  const left = candidates.filter((alarm) => !found.some(({ behind }) => behind.includes(alarm)));
  // Records that contradict each other prove nothing.
  const [first, sightings] = left.length > 0 ? [left, found] : [candidates, []];

  const sentences = [
    openingSentence(earliest, later.length === 0),
    ...new Set(sightings.map(sightingSentence)),
    first.length < earliest.length ? `The first was ${listed(namesOf(first), 'or')}.` : '',
    later.length ? `Then came ${later.map((each) => listed(namesOf(each))).join(', then ')}.` : '',
  ];
  return {
    groups: [earliest, ...later].map(namesOf),
    first: namesOf(first),
    records: sightings.map(({ record }) => record.seq),
    sentence: sentences.filter(Boolean).join(' '),
  };
}
