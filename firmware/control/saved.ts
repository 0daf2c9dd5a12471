/**
 * The state that outlasts a restart, as one text in the journal. Each part goes by its chip and pin, and
 * not by its name (rule 15). docs/journal.md gives the format.
 */
import { savedKey, type SavedKey } from '../journal/saved.js';
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { inputOf } from '../monitor/scale.js';
import { SAVE_POLL_US } from '../journal/journal.js';
import { POLL_US } from '../protocol/timing.js';
import { culpritOf } from './actions.js';
import { ON_CHANGE } from './agenda.js';
import type { Control, Domain, Fault } from './model.js';

/** So many faults that are in force are saved. Beyond that, one is enough to hold each target, and a whole board's would not fit. */
const SAVED_IN_FULL = 8;
/** In place of a number or a name that there is none of. */
export const NONE = '-';

export function stateKey(): SavedKey<string> {
  return savedKey('control state', { encode: (text) => text, decode: (stored) => '' + stored });
}

/** A line of a chip, by the chip's SDA pin and address; or a pin of the ESP32. */
function idOf({ tables }: Control, chip: number | undefined, line: number): string {
  if (chip === undefined) return 'p' + line;
  const { bus, address } = tables.chips[chip];
  return '' + (100 * (10 * tables.buses[bus].sda + (address & 7)) + line);
}

export function outputId(control: Control, index: number): string {
  const table = control.outputs[index].table;
  return idOf(control, table.chip, table.line);
}

export function channelId(control: Control, index: number): string {
  const table = control.tables.channels[index];
  return table.between
    ? table.between.map((rail) => channelId(control, rail)).join('/')
    : idOf(control, table.chip, inputOf(table));
}

/** A domain goes by its outputs. One that only waits goes by its place. */
export function domainIds(control: Control, domain: Domain): string[] {
  const ids: string[] = [];
  control.outputs.forEach(
    (output, index) => output.domain === domain.index && ids.push(outputId(control, index)),
  );
  return ids.length ? ids : ['d' + domain.index];
}

export function faultId(control: Control, { kind, channel, input, home }: Fault): string {
  if (kind === 'step') return 's' + home;
  const id = input
    ? 'i' + idOf(control, input.table.chip, input.table.line)
    : channelId(control, channel);
  return (kind === 'fault' ? 'f' : 'u') + id;
}

/** What an action does, and to what. A domain goes by the place of its own entry. */
export function actionId(control: Control, { action }: Fault): string {
  const { act, target = 0, level, domain } = action;
  if (act === 'power-down') return 'down:' + (domain === undefined ? NONE : domain);
  return act === 'vid'
    ? 'vid:' + channelId(control, target)
    : (level ? 'on:' : 'off:') + outputId(control, target);
}

function flag(value: boolean | undefined): number | string {
  return value === undefined ? NONE : value ? 1 : 0;
}

/** The fault limit that a channel is past, for rule 17. */
function pastLimit(control: Control, channel: number | undefined): number {
  const level =
    channel === undefined || channel < 0 ? LEVEL_OK : control.monitor.judge.hysteresisOf(channel);
  return level === LEVEL_OVER || level === LEVEL_UNDER ? level : LEVEL_OK;
}

function domainEntry(control: Control, domain: Domain): string {
  const asked = domain.asked === undefined ? domain.recalled : domain.asked;
  const supply = domain.height || domain.start ? LEVEL_OK : pastLimit(control, domain.table.supply);
  const counts = [
    domain.starts,
    flag(domain.start === 'finished'),
    domain.losses,
    flag(domain.probationUs !== undefined),
    supply,
  ];
  return (
    'D ' +
    domainIds(control, domain).join() +
    ' ' +
    (asked === undefined ? NONE : asked) +
    ' ' +
    counts.join(' ')
  );
}

function faultEntry(control: Control, fault: Fault, held: string[]): string | undefined {
  const { act, target = 0, level } = fault.action;
  const action = actionId(control, fault);
  const holds = fault.state === 'latched' || fault.state === 'retrying';
  const hold = [action, level, fault.level === LEVEL_UNDER].join();
  if (!holds)
    return fault.tries ? ['F', faultId(control, fault), fault.tries].join(' ') : undefined;
  if (held.length >= SAVED_IN_FULL && held.indexOf(hold) >= 0) return undefined;
  if (fault.state === 'latched') held.push(hold);
  const before = flag(act === 'output' ? control.outputs[target].initial : undefined);
  const state = fault.state === 'latched' ? 'L' : 'R';
  return [
    'F',
    faultId(control, fault),
    fault.tries,
    state,
    action,
    fault.level,
    pastLimit(control, fault.channel),
    before,
    culpritOf(fault),
  ].join(' ');
}

function encode(control: Control): string {
  const entries = control.domains.map((domain) => domainEntry(control, domain));
  const held: string[] = [];
  control.switches.forEach(({ index, asked, recalled, closings }) => {
    const level = flag(recalled || asked);
    if (level !== NONE || closings)
      entries.push(['O', outputId(control, index), level, closings].join(' '));
  });
  for (let i = 0, fault; (fault = control.faults[i]); i++) {
    const entry = (fault.tries || fault.state !== 'armed') && faultEntry(control, fault, held);
    if (entry) entries.push(entry);
  }
  return entries.join(';');
}

/** Hands the journal each new state, and then the same once more, so that one damaged copy loses nothing. */
export function store(control: Control): number {
  const { memory, clock } = control;
  if (control.saved === 'two-copies') return ON_CHANGE;
  const stored = memory.recall(stateKey()) || '';
  const entries = stored.substr(2);
  if (control.saved === 'changed') {
    const text = encode(control);
    const same = text === entries;
    if (!same) memory.remember(stateKey(), '1;' + text);
    control.saved = same && stored.charAt(0) !== '1' ? 'two-copies' : 'one-copy';
    return clock.nowUs + SAVE_POLL_US;
  }
  if (!memory.isSaved()) return clock.nowUs + POLL_US;
  memory.remember(stateKey(), '2;' + entries);
  control.saved = 'two-copies';
  return ON_CHANGE;
}
