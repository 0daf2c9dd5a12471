/** What only the whole board shows: keys that have no effect, and gaps in its protection. */
import type {
  ActionTable,
  ChannelTable,
  InputTable,
  OutputTable,
  Tables,
} from '../../firmware/protocol/tables.js';
import { formatQuantity } from '../asc/quantity.js';
import { CHIP_OUTPUTS } from '../asc/registers.js';
import { holdsRail, titleOf } from './domains.js';
import { show } from './limits.js';
import { channelsOf, type Parts } from './parts.js';
import type { Report } from './problems.js';
import { noteDelayedCuts } from './requires.js';
import type { Located } from './shape.js';
import type { Wiring } from './wiring.js';

function isSequenced(rail: number, { domains }: Parts): boolean {
  return domains.some((domain) => holdsRail(domain, rail));
}

function warnAboutIdleKeys(parts: Parts, tables: ChannelTable[], report: Report): void {
  channelsOf(parts).forEach(({ entry }, index) => {
    if (!entry.faultDelay || tables[index].onFault) return;
    const cause = 'this delays an action, and the channel has none';
    report.warn(entry.at('faultDelay'), cause, 'Add onFault, or remove this key.');
  });
  parts.rails.forEach(({ entry }, index) => {
    if (!entry.offBelow || isSequenced(index, parts)) return;
    const cause = 'the rail is in no step, so nothing waits for it to fall';
    report.warn(entry.at('offBelow'), cause, 'Put the rail in a step, or remove this key.');
  });
}

/** A spread is judged in every power state, and two rails that are off have a spread of 0 V. */
function warnAboutSpreads(parts: Parts, report: Report): void {
  for (const { limits, table } of parts.spreads) {
    if (!table!.between!.every((rail) => isSequenced(rail, parts))) continue;
    for (const { side, value, place } of limits) {
      if (side === 'under' ? value <= 0 : value >= 0) continue;
      const cause = `with both rails off the spread is 0 V, which is past ${show(value, 'mV')}`;
      report.warn(place, cause, 'Use a limit that allows 0 V, or swap the two rails.');
    }
  }
}

/** Rule 3 gives no power while a protective channel is past a limit, and a load that is off draws 0 A. */
function warnAboutIdleLoads(parts: Parts, tables: ChannelTable[], report: Report): void {
  parts.currents.forEach(({ limits }, n) => {
    const { under = 0, rail, onFault, onUnreadable } = tables[parts.rails.length + n];
    const isCut = onFault?.act === 'output' && !onFault.level;
    const holdsOff = parts.domains.length > 0 && (onFault ?? onUnreadable);
    if (under <= 0 || rail !== undefined || !(isCut || holdsOff)) return;
    const cause = `this limit is judged while the load is off too, where 0 A is a fault that keeps ${isCut ? 'its output' : 'the board'} from ever coming on`;
    const remedy =
      'Add "rail", with the rail that feeds the load. For a load that always draws, name a rail that is always up.';
    report.warn(limits[0].place, cause, remedy);
  });
}

/** The same for a warning that switches the load off: it ends only when the load draws again. */
function warnAboutIdleWarnings(parts: Parts, tables: ChannelTable[], report: Report): void {
  parts.currents.forEach(({ entry }, n) => {
    const { warnUnder = 0, rail, onWarning } = tables[parts.rails.length + n];
    if (warnUnder <= 0 || rail !== undefined || onWarning?.act !== 'output' || onWarning.level)
      return;
    const cause =
      'a load that is off is past warnUnder, so this would keep its output off for ever if that switches the load';
    report.warn(entry.at('onWarning'), cause, 'Add "rail", with the rail that feeds the load.');
  });
}

/** No action switches on an output that is not fitted. */
export function noteOptionalTargets(parts: Parts, tables: Tables, report: Report): void {
  const entries = [...channelsOf(parts), ...parts.inputs].map(({ entry }): Located => entry);
  const sources: Partial<ChannelTable & InputTable>[] = [
    ...tables.channels,
    ...(tables.inputs ?? []),
  ];
  sources.forEach((source, n) => {
    for (const key of ['onWarning', 'onFault', 'onLost', 'onUnreadable'] as const) {
      const action = source[key];
      if (action?.act !== 'output' || !action.level) continue;
      const { name, fitted = [] } = tables.outputs![action.target!];
      const slot = fitted.find((input) => !source.fitted?.includes(input));
      if (slot === undefined) continue;
      const cause = `without ${parts.inputs[slot].name}, output ${name} stays off and this does nothing`;
      report.note(
        entries[n].at(key as never),
        cause,
        'Make sure that the board is safe without it.',
      );
    }
  });
}

/** A part that is pulled loses its reading at once, and is known to be gone only after a debounce. */
export function warnAboutSlowPresence(parts: Parts, tables: Tables, report: Report): void {
  const entries = [...channelsOf(parts), ...parts.inputs].map(
    ({ entry }): Located<'onUnreadable'> => entry,
  );
  [...tables.channels, ...(tables.inputs ?? [])].forEach(({ fitted = [], onUnreadable }, n) => {
    const slow = fitted
      .map((input) => parts.inputs[input].table)
      .find(({ debounceUs }) => debounceUs >= 1000 * (onUnreadable?.afterMs ?? Infinity));
    if (!slow) return;
    const debounce = formatQuantity(slow.debounceUs / 1000, 'ms');
    const cause = `this would act whenever the part is pulled, since ${slow.name} tells of that only after ${debounce}`;
    report.warn(
      entries[n].at('onUnreadable'),
      cause,
      'Give it a longer "after", or shorten the debounce.',
    );
  });
}

function noteUnguardedRails(parts: Parts, tables: ChannelTable[], report: Report): void {
  parts.rails.forEach(({ entry }, index) => {
    const { over, onFault } = tables[index];
    if (!isSequenced(index, parts) || (over !== undefined && onFault)) return;
    const missing = [
      ...(over === undefined ? ['an over limit'] : []),
      ...(onFault ? [] : ['onFault: power-down']),
    ];
    const cause = 'a step brings this rail up, and nothing acts if it rises too high';
    report.note(entry.at(), cause, `Give it ${missing.join(' and ')}.`);
  });
}

/** When the input goes, the rails fall while the manager still runs on stored charge. */
function noteLatchWhenUnplugged(parts: Parts, tables: ChannelTable[], report: Report): void {
  const { domains } = parts;
  domains.forEach((domain, index) => {
    const chain = [...domain.table.needs, index];
    if (chain.some((each) => domains[each].table.supply !== undefined)) return;
    const stopsIt = (action: ActionTable | undefined): boolean =>
      action?.act === 'power-down' && (action.domain ?? index) === index;
    const rail = parts.rails.find(
      (_, n) => tables[n].under !== undefined && stopsIt(tables[n].onFault),
    );
    if (!rail) return;
    const cause = `unplugging the board would count as an under-voltage of ${rail.name}, and can latch ${titleOf(domain)} off`;
    report.note(domain.entry.at(), cause, 'Add "supply", with the rail that feeds it.');
  });
}

/** An output that a step switches, or that is cut for a rail or a current, is an enable. */
export function warnAboutPulsedEnables(
  parts: Parts,
  tables: ChannelTable[],
  outputs: OutputTable[],
  { chips, report }: Wiring,
): void {
  const stepped = parts.domains.flatMap(({ table }) => table.steps.flatMap((step) => step.outputs));
  const cut = tables
    .slice(0, parts.rails.length + parts.currents.length)
    .flatMap(({ onFault }) =>
      onFault?.act === 'output' && !onFault.level ? [onFault.target] : [],
    );
  outputs.forEach(({ name, chip, line }, index) => {
    const block = CHIP_OUTPUTS[line];
    if (chip === undefined || !block.startsWith('HVOUT')) return;
    const switched = chips.entries[chip].settings.get(block, 'switched');
    if (!switched?.value || ![...stepped, ...cut].includes(index)) return;
    const cause = `${name} is an enable, and in switched mode ${block} pulses while it is on`;
    report.warn(switched.place, cause, 'Set switched: false.');
  });
}

/** Only for a file with no problems. `tables` and `inputs` have their actions. */
export function advise(
  parts: Parts,
  tables: ChannelTable[],
  inputs: InputTable[],
  report: Report,
): void {
  warnAboutIdleKeys(parts, tables, report);
  warnAboutSpreads(parts, report);
  warnAboutIdleLoads(parts, tables, report);
  warnAboutIdleWarnings(parts, tables, report);
  noteUnguardedRails(parts, tables, report);
  noteDelayedCuts(parts, [...tables, ...inputs], report);
  noteLatchWhenUnplugged(parts, tables, report);
}
