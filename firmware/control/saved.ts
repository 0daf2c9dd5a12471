/**
 * The state that outlasts a restart, as one text in the journal. Each part goes by its chip and pin,
 * and not by its name (rule 15). docs/journal-internals.md gives the format.
 */
import { SAVE_POLL_US } from '../journal/journal.js';
import { savedKey, type SavedKey } from '../journal/saved.js';
import { LEVEL_UNDER } from '../monitor/limits.js';
import { inputOf, placeOf } from '../monitor/scale.js';
import { mayUse, uses } from '../protocol/features.js';
import type { Tables } from '../protocol/tables.js';
import { ON_CHANGE, poll } from './model.js';
import type { Control, Domain, Fault, Input, Load, Machine, Output } from './model.js';

/** Beyond so many latches, one is saved for each target: a whole board's would not fit in an entry. */
const SAVED_IN_FULL = 8;
/** In place of a number that is not known. */
export const NONE = '-';

export function textKey(name: string): SavedKey<string> {
  return savedKey(name, { encode: (text) => text, decode: (stored) => '' + stored });
}

/** A line of a chip, or a pin of the ESP32. */
function idOf(tables: Tables, chip: number | undefined, line: number): string {
  if (uses(tables, 'app') && chip === tables.chips.length) return '' + line;
  return chip === undefined ? 'p' + line : '' + placeOf(tables, chip, line);
}

export function outputId({ control, table }: Output): string {
  return idOf(control.tables, table.chip, table.line);
}

export function channelId(tables: Tables, index: number): string {
  const table = tables.channels[index];
  if (uses(tables, 'app') && table.fed) return '' + table.fed;
  if (table.between) return table.between.map((rail) => channelId(tables, rail)).join('/');
  return idOf(tables, table.chip, inputOf(table));
}

export function inputId({ tables }: Control, { table }: Input): string {
  return 'i' + idOf(tables, table.chip, table.line);
}

/** A domain's failed steps go by the place of that domain's entry. */
export function faultId({ control, kind, channel, input, action }: Fault): string {
  const id = channel ? channelId(control.tables, channel.index) : input && inputId(control, input);
  return kind.charAt(0) + (id || action.domain);
}

/** What an action does, and to what. */
export function actionId({ control, action, output }: Fault): string {
  if (output) return (action.level ? 'on:' : 'off:') + outputId(output);
  if (action.act === 'vid') return 'vid:' + channelId(control.tables, action.target || 0);
  return 'down:' + (action.domain === undefined ? NONE : action.domain);
}

function loadEntry(load: Load & Pick<Domain, 'start'>): string {
  const { asked = load.recalled, starts = 0, start, losses = 0 } = load;
  // A start that has been counted is on probation by the time that anything can cut it off.
  const onProbation = !!load.probationUs || start === 'counted';
  return [asked === undefined ? NONE : asked, starts, losses, +onProbation].join(' ');
}

function domainEntry(domain: Domain): string {
  const { control, ids, phase, start, empty = [] } = domain;
  const words = ['D', ids.join(), loadEntry(domain), +(start === 'finished')];
  if (mayUse('fitted') && phase !== 'off' && empty.length)
    words.push(empty.map((slot) => inputId(control, control.inputs[slot])).join());
  return words.join(' ');
}

function faultEntry(fault: Fault, latches: string[]): string {
  const { state, tries, level } = fault;
  const counts = 'F ' + faultId(fault) + ' ' + tries;
  if (state === 'armed' || state === 'excused' || (mayUse('warnings') && state === 'warning'))
    return tries ? counts : '';
  const target = [actionId(fault), fault.action.level, level === LEVEL_UNDER].join();
  if (latches.length >= SAVED_IN_FULL && latches.indexOf(target) >= 0) return '';
  if (state !== 'retrying') latches.push(target);
  return [counts, state, actionId(fault), fault.culprit || fault.name, level].join(' ');
}

function encode({ domains, switches, faults }: Control): string {
  const entries = domains.map(domainEntry);
  switches.forEach((output) => {
    const words =
      mayUse('app') && output.unsavedUntilUs && output.asked
        ? '0' + loadEntry(output).substr(1)
        : loadEntry(output);
    if (words !== NONE + ' 0 0 0') entries.push('O ' + outputId(output) + ' ' + words);
  });
  const latches: string[] = [];
  for (let i = 0, fault; (fault = faults[i]); i++)
    if (fault.tries || fault.state !== 'armed') entries.push(faultEntry(fault, latches));
  return entries.filter((entry) => entry).join(';');
}

/** Hands the journal each new state and then the same again, so that one damaged copy loses nothing. */
export function store({ control }: Pick<Machine, 'control'>): number {
  if (control.saved === 'unread' || control.saved === 'two-copies') return ON_CHANGE;
  const key = textKey('control state');
  const stored = control.memory.recall(key) || '';
  if (control.saved === 'changed') {
    const text = encode(control);
    control.monitor.judge.savePast(true);
    if (text !== stored.substr(2)) control.memory.remember(key, '1;' + text);
    control.saved = 'one-copy';
    return control.clock.nowUs + SAVE_POLL_US;
  }
  // A start that is under way is about to be saved again, as finished or not.
  const starting = control.domains.some(({ start }) => start && start !== 'finished');
  if (!control.memory.isSaved() || (starting && !control.inForce.length)) return poll({ control });
  if (stored) control.memory.remember(key, '2' + stored.substr(1));
  control.saved = 'two-copies';
  return ON_CHANGE;
}
