/** A fault record in the names of the board. */
import type { ChannelLine, RecordLine } from '../../firmware/protocol/lines.js';
import { decodeRecord, type DecodedRecord, type RailVerdict, type Verdict } from '../asc/record.js';
import { hexByte, signOf } from '../words/values.js';

export interface NamedRecord {
  /** What stands out: `core under`. */
  summary: string;
  atFault: boolean;
  /** The rest, one topic a line. */
  details: string[];
  /** For CSV. */
  fields: Record<string, string | number>;
}

export const RECORD_FIELDS = ['under', 'over', 'inWindow', 'notJudged', 'high', 'userByte', 'raw'];

/** Rails are judged by the comparators as they are set now, which the record does not hold. */
export function nameRecord(raw: string, chip: string, all: ChannelLine[]): NamedRecord {
  const channels = all.filter((channel) => channel.chip === chip);
  const { state, rails, signals, userByte } = decodeRecord(raw, channels);
  if (state !== 'written') {
    const summary = state === 'erased' ? 'no record' : `a damaged record (${raw})`;
    return { summary, atFault: false, details: [], fields: { raw } };
  }
  const judged = (verdict: Verdict): string[] =>
    rails.filter((rail) => rail.verdict === verdict).map((rail) => rail.name);
  const faults = (['under', 'over'] as const).flatMap((verdict) =>
    judged(verdict).map((name) => `${name} ${verdict}`),
  );
  const high = signals.filter((signal) => signal.high);
  const pins = high.map(({ name }) => name).filter((name) => !name.includes('MON'));
  const sensors = high.flatMap(({ name, uncertain }) => {
    // The two current monitors may have changed places, so each counts if the board uses either.
    const used = channels.filter(({ input }) =>
      uncertain ? input.includes('IMON') : input === name.slice(0, -1),
    );
    if (used.length === 0 || name.includes('VMON')) return [];
    const own = used.find(({ input }) => input === name.slice(0, -1));
    return [`${own?.name ?? name.slice(0, -1)} ${name.at(-1)}${uncertain ? ' (uncertain)' : ''}`];
  });
  const unjudged = rails.filter((rail) => rail.verdict === 'unknown');
  const inWindow = judged('in window');
  return {
    summary:
      faults.join(', ') ||
      (inWindow.length > 0 ? 'no rail outside its window' : 'no rail can be judged'),
    atFault: faults.length > 0,
    details: [
      ...(inWindow.length > 0 ? [`in window: ${inWindow.join(', ')}`] : []),
      ...unjudged.map(
        ({ name, a, b, reason }) => `${name}: A=${Number(a)} B=${Number(b)}, ${reason}`,
      ),
      ...(sensors.length > 0 ? [`other comparators high: ${sensors.join(', ')}`] : []),
      `pins high: ${pins.join(', ') || 'none'}; user byte ${hexByte(userByte)}`,
    ],
    fields: {
      under: judged('under').join(' '),
      over: judged('over').join(' '),
      inWindow: inWindow.join(' '),
      notJudged: judged('unknown').join(' '),
      high: high.map(({ name }) => name).join(' '),
      userByte,
      raw,
    },
  };
}

/** One monitored input in a fault record. */
export interface RecordedChannel {
  name: string;
  input: string;
  /** What its comparators say, in words. */
  meaning: string;
  outside: boolean;
}

export interface RecordDetail {
  /** The bytes end as a written row does. Otherwise they have no meaning. */
  written: boolean;
  channels: RecordedChannel[];
  /** Rails whose comparators, as they are set, say nothing of under or over. */
  unjudged: number;
  /** The other signals, as name and value. */
  signals: [string, string][];
}

const MEANINGS = {
  under: 'below its trip point',
  over: 'above its trip point',
  'in window': 'between its trip points',
  unknown: 'no verdict',
};

function describeRail(rail: RailVerdict, channels: ChannelLine[]): RecordedChannel {
  const { name, input, verdict, a, b, reason } = rail;
  const outside = verdict === 'under' || verdict === 'over';
  const isNegative = signOf(channels.find((channel) => channel.name === name)) < 0;
  const where = outside && isNegative ? `past its ${verdict} trip point` : MEANINGS[verdict];
  const meaning = `${where}${reason ? `: ${reason}` : ''} (A ${+a}, B ${+b})`;
  return { name, input, meaning, outside };
}

/** The chip's own current and temperature monitors: two thresholds each, and no window to judge by. */
function describeOthers(record: DecodedRecord, channels: ChannelLine[]): RecordedChannel[] {
  return channels.flatMap(({ name, input }) => {
    const [a, b] = ['A', 'B'].map((side) => record.signals.find((s) => s.name === input + side));
    if (input.includes('VMON') || !a || !b) return [];
    const meaning = `A ${+a.high}, B ${+b.high}${a.uncertain ? ' (uncertain)' : ''}`;
    return [{ name, input, meaning, outside: false }];
  });
}

/** The same record input by input, for a page. */
export function detailRecord(line: RecordLine, all: ChannelLine[]): RecordDetail {
  const channels = all.filter(({ chip }) => chip === line.chip);
  const record = decodeRecord(line.raw, channels);
  const named = [
    ...record.rails.map((rail) => describeRail(rail, channels)),
    ...describeOthers(record, channels),
  ];
  const unnamed = record.signals.filter(
    ({ name }) => !named.some(({ input }) => input === name.slice(0, -1)),
  );
  return {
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
