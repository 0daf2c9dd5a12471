/** A fault record in the names of the board. */
import { decodeRecord, type Verdict } from '../../asc/record.js';
import type { DeviceInfo } from '../../device/index.js';
import { hexByte } from '../../words/values.js';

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
export function nameRecord(raw: string, chip: string, info: DeviceInfo): NamedRecord {
  const channels = info.channels.filter((channel) => channel.chip === chip);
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
