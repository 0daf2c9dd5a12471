/** Takes in what was saved, perhaps under another board file. What fits nothing is reported, and errs to off. */
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { mayUse } from '../protocol/features.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { enforce } from './actions.js';
import { isStopping, stepFaultOf } from './domain.js';
import { beginProbation, countLoss } from './loads.js';
import { ALL_STEPS, type Control, type Domain, type Fault, type Load } from './model.js';
import { NONE, actionId, channelId, faultId, inputId, outputId, store, textKey } from './saved.js';
import { isIn, leaveOut } from './steps.js';

/** One entry, in words. */
type Entry = string[];
/** The places of two words in a domain's entry. */
const OUTPUTS = 1;
const EMPTY_SLOTS = 7;

function mayHaveLostSupply({ resetReason }: Control): boolean {
  return resetReason === 'power-on' || resetReason === 'brown-out';
}

function domainsWith({ domains }: Control, ids: string[]): Domain[] {
  return domains.filter((domain) => domain.ids.some((id) => ids.indexOf(id) >= 0));
}

function switchesWith({ switches }: Control, ids: string[]): Load[] {
  return switches.filter((output) => ids.indexOf(outputId(output)) >= 0);
}

/** Leaves a rail at the setpoint to which a fall-back took it. */
function keepSetpoint({ tables, vid }: Control, id: string): void {
  for (let index = 0; vid && index < tables.channels.length; index++)
    if (tables.channels[index].trim && channelId(tables, index) === id) vid.adoptFound(index);
}

/** Of two domains that have become one, the lower request and the higher counts hold. */
function restoreLoad(control: Control, entry: Entry): void {
  const [kind, id, asked, starts, losses, onProbation, finished] = entry;
  const domains = domainsWith(control, id.split(','));
  const switches = switchesWith(control, id.split(','));
  (kind === 'D' ? domains : switches).forEach((load: Load) => {
    const { recalled = ALL_STEPS } = load;
    if (asked !== NONE) load.recalled = Math.min(+asked, recalled);
    load.starts = Math.max(load.starts || 0, +starts);
    if (+losses > (load.losses || 0)) load.losses = +losses;
    if (+onProbation) beginProbation(load);
  });
  if (asked === '0') switches.forEach((output) => (output.recalled = 0));
  domains.forEach((domain) => {
    const wasPaused = +asked > 0 && +asked < ALL_STEPS && id !== domain.ids.join();
    const hasOthers = domain.ids.some((each) => id.split(',').indexOf(each) < 0);
    const why = wasPaused
      ? 'it was paused, and its steps have changed'
      : asked === '0' && (kind === 'O' || hasOthers) && 'an output in it was off';
    if (+finished && domain.phase === 'unknown') domain.start = 'finished';
    if (!why) return;
    domain.recalled = 0;
    const message = why + '; it waits for power on';
    control.report({ kind: 'saved', state: 'unmatched', message, domain: domain.table.name });
  });
}

/** Rule 22: a slot stays left out if it was. So does one whose enables are all new in the board file. */
function restoreSlots(domain: Domain, entries: Entry[]): void {
  const { control, slots = [] } = domain;
  const own = entries.filter(
    ([kind, id]) => kind === 'D' && domainsWith(control, id.split(',')).indexOf(domain) >= 0,
  );
  const has = (place: number, id: string): boolean =>
    own.some((entry) => (entry[place] || '').split(',').indexOf(id) >= 0);
  const isOut = (slot: number): boolean => {
    const enables = control.outputs
      .filter((each) => isIn(slot, [each.table]))
      .map(outputId)
      .filter((id) => domain.ids.indexOf(id) >= 0);
    return (
      has(EMPTY_SLOTS, inputId(control, control.inputs[slot])) ||
      (enables.length > 0 && !enables.some((id) => has(OUTPUTS, id)))
    );
  };
  if (own.length && (domain.phase === 'unknown' || isStopping(domain)))
    leaveOut(domain, slots.filter(isOut));
}

/** A fault that has acted already in this life keeps the limit that it acted on. */
function putInForce(fault: Fault, culprit: string, state = 'latched', level = LEVEL_OK): void {
  if (fault.state === 'armed' && fault.kind === 'fault') fault.level = level;
  if (fault.state === 'armed' && fault.kind === 'step') fault.culprit = culprit;
  if (fault.state === 'armed') fault.control.inForce.push(fault);
  if (fault.state !== 'latched') fault.state = state as Fault['state'];
}

/** `saved` has the outputs of each saved domain, to which the entry refers by its place. */
function restoreFault(control: Control, entry: Entry, saved: string[][]): void {
  const [, id, tries, state, action, culprit, level, initial = NONE] = entry;
  const faults =
    id.charAt(0) === 's'
      ? domainsWith(control, saved[+id.substr(1)] || []).map(stepFaultOf)
      : control.faults.filter((fault) => faultId(fault) === id);
  faults.forEach((fault) => (fault.tries = Math.max(fault.tries, +tries)));
  // A fault that had yet to be counted is excused by a reset that a loss of supply may have caused.
  if (!state || (state === 'tripped' && mayHaveLostSupply(control))) return;
  const [act, target] = action.split(':');
  const same = faults.filter((fault) =>
    act === 'down' ? fault.stops : actionId(fault) === action,
  );
  same.forEach(({ output }) => output && initial !== NONE && (output.initial = +initial));
  // Whatever the action held off, and no fault does now, is latched off in its place.
  const stopped = act === 'down' ? saved[+target] || saved.join().split(',') : [];
  const ids = act === 'off' ? [target] : stopped;
  const raises = (fault: Fault): boolean => ids.some((each) => actionId(fault) === 'on:' + each);
  faults.forEach((fault) => raises(fault) || putInForce(fault, culprit, state, +level));
  const found = domainsWith(control, ids);
  const isAll = act === 'down' && (target === NONE || !found.length);
  const loose = (isAll ? control.domains : found).filter(
    (domain) => !faults.some((fault) => fault.stops & domain.bit),
  );
  loose.forEach((domain) => putInForce(stepFaultOf(domain), culprit));
  if (act === 'vid' && !same.length) keepSetpoint(control, target);
  if (act === 'down' || !same.length)
    switchesWith(control, ids).forEach((each) => (each.recalled = 0));
  const message = 'its action is not in the board file; what that switched off stays off';
  if (loose.length || !same.length)
    control.report({ kind: 'saved', name: culprit, state: 'unmatched', message });
}

/** Takes a key out of the journal. A `sequence` had no name in its keys. */
function take({ memory }: Control, kind: string, name?: string): string | undefined {
  const key = textKey(name ? kind + ' ' + name : kind);
  const value = memory.recall(key);
  memory.remember(key);
  return value;
}

/** An action's key was "PHASE TRIES BEFORE CULPRIT FLAGS". One that fits no fault may have stopped anything. */
function oldFault(value: string, name: string, fault?: Fault): Entry {
  const [phase, tries, before, culprit = name, flags = '0'] = value.split(' ');
  const entry = ['F', fault ? faultId(fault) : NONE, tries];
  const level = +flags & 1 ? LEVEL_UNDER : +flags & 2 ? LEVEL_OVER : LEVEL_OK;
  const held = [phase === '4' ? 'latched' : 'retrying', fault ? actionId(fault) : 'down:' + NONE];
  return +phase ? entry.concat(held, [culprit, '' + level, +before <= 1 ? before : NONE]) : entry;
}

/** Versions 0.1.0 and 0.2.0 saved a key for each part, by its name. Gives those as entries. */
function migrate(control: Control): Entry[] {
  const kinds = ['fault', 'unreadable', 'failed', 'power', 'pin', 'output', 'closings'];
  const keys = control.memory.names().filter((key) => kinds.indexOf(key.split(' ')[0]) >= 0);
  if (!keys.length) return [];
  const entries = control.domains.map(({ table, ids }): Entry => {
    const wanted = take(control, 'power wanted', table.name);
    const starts = take(control, 'power starts', table.name) || '0';
    const asked = !wanted ? NONE : '' + (wanted === '1' ? ALL_STEPS : +wanted && +wanted - 1);
    return ['D', ids.join(), asked, starts, '0', '0', +asked && !+starts ? '1' : '0'];
  });
  control.switches.forEach((output) => {
    const asked = take(control, output.bank ? 'output' : 'pin', output.table.name) || NONE;
    entries.push([
      'O',
      outputId(output),
      asked,
      take(control, 'closings', output.table.name) || '0',
    ]);
  });
  control.faults.forEach((fault) => {
    const { kind, name, home } = fault;
    const value =
      kind === 'step'
        ? take(control, 'failed step', home && home.table.name)
        : take(control, kind, name);
    if (value) entries.push(oldFault(value, name, fault));
  });
  keys.forEach((key) => {
    const [first, second] = key.split(' ');
    const isFault = first === 'fault' || first === 'unreadable' || first === 'failed';
    const value = take(control, key);
    if (value && isFault) entries.push(oldFault(value, second));
    if (value === '0' && second === 'wanted') entries.push(['D', NONE, '0']);
  });
  return entries;
}

export function restore(control: Control): void {
  const { memory, report } = control;
  const text = memory.recall(textKey('control state'));
  const entries = text ? text.split(';').map((entry) => entry.split(' ')) : migrate(control);
  const saved = entries.filter(([kind]) => kind === 'D').map(([, ids]) => ids.split(','));
  entries.forEach((entry) => {
    if (entry[0] === 'F') restoreFault(control, entry, saved);
    if (entry[0] === 'D' || entry[0] === 'O') restoreLoad(control, entry);
  });
  entries.forEach(([kind, id, asked]) => {
    if (kind !== 'D' || asked !== '0' || domainsWith(control, id.split(',')).length) return;
    control.domains.forEach((domain) => (domain.recalled = domain.recalled || 0));
    const message = 'a domain that was off is not in the board file; new ones wait for power on';
    report({ kind: 'saved', state: 'unmatched', message });
  });
  if (mayUse('fitted')) control.domains.forEach((domain) => restoreSlots(domain, entries));
  if (mayHaveLostSupply(control))
    (control.domains as Load[]).concat(control.switches).forEach(countLoss);
  if (memory.isDamaged()) {
    report({ kind: 'saved', state: 'damaged', message: 'it may have held a latch; use clear' });
    const holders = control.faults.filter(
      ({ kind, stops }) =>
        kind === 'step' || (!stops && !(mayUse('warnings') && kind === 'warning')),
    );
    holders.forEach((fault) => putInForce(fault, 'saved-state'));
  }
  control.saved = 'changed';
  // The old keys must not leave the flash before the new text is there.
  if (!text && entries.length) store({ control });
  control.faults.forEach(
    (each) => (each.tries || each.state !== 'armed') && (each.dueUs = AT_ONCE),
  );
  // Only now is it known which of two actions on one target is the safer.
  control.inForce.forEach(enforce);
  control.changed(control.inForce.length > 0);
}
