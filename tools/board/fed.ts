/** Channels and inputs with `input: app`, whose values the user's own TypeScript feeds. */
import { createHash } from 'node:crypto';
import type { ChannelTable, InputTable } from '../../firmware/protocol/tables.js';
import { claimName, type Channel } from './channel.js';
import type { CurrentEntry, InputEntry, MeasuredEntry } from './file.js';
import { FED } from './keys/app.js';
import { limitValues, readHysteresis, readLimits, roomWithin, type ChannelUnit } from './limits.js';
import type { Report } from './problems.js';
import type { Located } from './shape.js';
import type { Wiring } from './wiring.js';

const DEFAULT_PERIOD_MS = 100;
/** Values of `ChannelTable.mux` that no input has, and from which the firmware reads the unit. */
const MUXES: Record<ChannelUnit, number> = { mV: 0x30, mA: 0x1f, C: 0x2f };
/** Snapshots keep a sample in 16 bits, which reach this many times the largest limit. */
const LARGEST_COUNT = 0x7fff;
const HEADROOM = 3;
const SCALE_WITHOUT_LIMITS = 10;
const HYSTERESIS_SHARE: Record<ChannelUnit, number> = { mV: 0.01, mA: 0.025, C: 0 };
const HYSTERESIS_MILLICELSIUS = 2000;
/** Above the place of any line of a chip, and below the factor between a spread's two. */
const FIRST_ID = 50_000;
const IDS = 50_000;

const CHANNEL_KEYS = ['chip', 'divider', 'scale', 'shunt', 'trim', 'trips', 'requires', 'simulate'];
const INPUT_KEYS = ['chip', 'route', 'pin', 'pull', 'activeLow', 'debounce', 'simulate'];

export function isFed({ entry }: { entry: object }): boolean {
  return 'input' in entry && entry.input === FED;
}

function refuseKeys(entry: Located<never>, keys: string[], report: Report): void {
  for (const key of (keys as never[]).filter((each) => entry.has(each))) {
    report.error(entry.at(key), 'this has no meaning for a value that the app feeds', 'Remove it.');
  }
}

/** It has no hardware to go by, so saved state goes by its name, which is how the app knows it too. */
function idOf(entry: Located & { name: string }, { claims }: Wiring): number {
  const digest = createHash('sha256').update(entry.name.toLowerCase()).digest();
  const id = FIRST_ID + (digest.readUInt32BE() % IDS);
  claims.claim(
    `fed ${id}`,
    'the number that the journal makes of this name',
    entry.at(),
    'Rename one.',
  );
  return id;
}

function readNominal(entry: MeasuredEntry, unit: ChannelUnit, report: Report): number | undefined {
  const { nominal, tolerance } = entry as CurrentEntry;
  if (unit === 'mV' && nominal !== undefined && nominal < 1) {
    const remedy = 'Give its size, and have the app feed that.';
    return report.error(entry.at('nominal' as never), 'a fed rail is above 0 V', remedy);
  }
  const isRelative = [entry.under, entry.warnUnder, entry.warnOver, entry.over].some(
    (limit) => limit?.unit === '%',
  );
  if (unit === 'mA' && !nominal && (tolerance || isRelative)) {
    const remedy = 'Add nominal, or give the limit itself in amperes.';
    report.error(entry.at(), 'a percentage or a tolerance needs a nominal current', remedy);
  }
  return nominal && Math.round(nominal);
}

export function compileFedChannel<E extends MeasuredEntry>(
  entry: E,
  unit: ChannelUnit,
  wiring: Wiring,
): Channel<E> {
  const { report } = wiring;
  const { name } = entry;
  claimName(entry, wiring);
  refuseKeys(entry, CHANNEL_KEYS, report);
  const nominal = readNominal(entry, unit, report);
  const scope = { unit, nominal, isScaled: unit === 'mA', report };
  const limits = readLimits(entry, scope);
  const peak = Math.max(nominal ?? 0, ...limits.map(({ value }) => Math.abs(value)));
  const base = unit === 'mV' ? (nominal ?? 0) : peak;
  const usual = unit === 'C' ? HYSTERESIS_MILLICELSIUS : base * HYSTERESIS_SHARE[unit];
  const rule = { base, usual, least: 1, room: roomWithin(limits, nominal) };
  const table: ChannelTable = {
    name,
    chip: wiring.chips.entries.length,
    mux: MUXES[unit],
    fed: idOf(entry, wiring),
    periodUs: Math.round(1000 * (entry.period ?? DEFAULT_PERIOD_MS)),
    scale: Math.ceil((HEADROOM * peak) / LARGEST_COUNT) || SCALE_WITHOUT_LIMITS,
    nominal,
    ...limitValues(limits),
    hysteresis: readHysteresis(entry, rule, scope),
  };
  return { name, entry, limits, trips: [], table };
}

export function fedLine(
  entry: InputEntry,
  wiring: Wiring,
): Pick<InputTable, 'chip' | 'line' | 'fed'> {
  refuseKeys(entry, INPUT_KEYS, wiring.report);
  const id = idOf(entry, wiring);
  return { chip: wiring.chips.entries.length, line: id, fed: id };
}
