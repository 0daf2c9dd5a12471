/**
 * A trimmed rail under calibration. Its setpoints stay the same counts, so it does not move: they only
 * stand for other voltages, and so does the range.
 */
import type { Monitor } from '../monitor/monitor.js';
import { scaleOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { ChannelTable } from '../protocol/tables.js';
import { round } from '../util/numbers.js';
import { foundCount, inside, isManual, millivoltsOf, setRange, type Rail } from '../vid/rail.js';

type Parts = Pick<Monitor, 'channels' | 'limits'>;

/** Why the rail would be moved if it had this table, if it would. */
export function whyNotRescale(parts: Parts, rail: Rail, table: ChannelTable): Outcome | undefined {
  if (parts.limits.moving() === rail.index) return refusal('busy', table.name + ' is being moved');
  if (rail.ceiling || rail.fallBack)
    return refusal('busy', 'an action holds the setpoint of ' + table.name);
  const scaled = Object.assign({}, rail, { table });
  setRange(scaled);
  const lost = [isManual(rail) ? 0 : foundCount(rail), rail.asked, rail.margin].filter(
    (count) => count === inside(rail, count) && count !== inside(scaled, count),
  )[0];
  if (!lost) return undefined;
  const where = table.name + ' would be set to ' + millivoltsOf(scaled, lost) + ' mV';
  return refusal('outside-trim', where + ', outside its trim range; move it with vid first');
}

/** Takes up the table that the rail's channel has now. */
export function rescale(parts: Parts, rail: Rail): void {
  const table = parts.channels.tableOf(rail.index);
  const ratio = scaleOf(rail.table) / scaleOf(table);
  rail.table = table;
  rail.trim = table.trim || rail.trim;
  setRange(rail);
  // An action gives a voltage, and may have done so before the journal was read.
  rail.ceiling = rail.ceiling && inside(rail, round(rail.ceiling * ratio));
  rail.fallBack = rail.fallBack && inside(rail, round(rail.fallBack * ratio));
  parts.limits.setSpan(
    rail.index,
    rail.span && rail.span.map((count) => millivoltsOf(rail, count)),
  );
}
