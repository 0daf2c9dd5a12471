/** A fault record in the names of the board. */
import { decodeRecord, type Verdict } from '../../asc/record.js';
import type { DeviceInfo } from '../../device/index.js';
import { hexByte } from './words.js';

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
    const summary = state === 'erased' ? 'no record' : `not a valid record (${raw})`;
    return { summary, atFault: false, details: [], fields: { raw } };
  }
  const judged = (verdict: Verdict): string[] =>
    rails.filter((rail) => rail.verdict === verdict).map((rail) => rail.name);
  const faults = (['under', 'over'] as const).flatMap((verdict) =>
    judged(verdict).map((name) => `${name} ${verdict}`),
  );
  const high = signals
    .filter((signal) => signal.high && !signal.name.includes('VMON'))
    .map((signal) => {
      const channel = channels.find(({ input }) => input === signal.name.slice(0, -1));
      const notes = [channel?.name, signal.uncertain && 'uncertain'].filter(Boolean).join(', ');
      return notes ? `${signal.name} (${notes})` : signal.name;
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
      `user byte ${hexByte(userByte)}; high: ${high.join(', ') || 'none'}`,
    ],
    fields: {
      under: judged('under').join(' '),
      over: judged('over').join(' '),
      inWindow: inWindow.join(' '),
      notJudged: judged('unknown').join(' '),
      high: high.join(' '),
      userByte,
      raw,
    },
  };
}
