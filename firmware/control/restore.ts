/** Takes in what an earlier life saved, perhaps under another board file. What fits nothing is reported, and errs to off. */
import { savedKey } from '../journal/saved.js';
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { PROBATION_US } from './domain.js';
import { setState } from './faults.js';
import { countLoss } from './loops.js';
import { ALL_STEPS, save, type Control, type Domain, type Fault } from './model.js';
import { stepFaultOf } from './plan.js';
import { NONE, actionId, domainIds, faultId, outputId, stateKey } from './saved.js';

/** One entry, in words. */
type Entry = string[];

function tell(control: Control, state: string, message: string, name?: string): void {
  control.report({ kind: 'saved', name, state, message });
}

function domainsWith(control: Control, ids: string[]): Domain[] {
  return control.domains.filter((domain) =>
    domainIds(control, domain).some((id) => ids.indexOf(id) >= 0),
  );
}

/** Keeps off those of some outputs that are now outside the sequence. */
function keepSwitchesOff(control: Control, ids: string[]): void {
  control.switches.forEach(
    (line) => ids.indexOf(outputId(control, line.index)) >= 0 && (line.asked = false),
  );
}

/** Of two domains that have become one, the lower request and the higher counts hold. */
function restoreDomain(
  control: Control,
  domain: Domain,
  [, , asked, starts, finished, losses, onProbation, supply]: Entry,
): void {
  if (asked !== NONE)
    domain.recalled = Math.min(+asked, domain.recalled === undefined ? ALL_STEPS : domain.recalled);
  domain.starts = Math.max(domain.starts, +starts);
  domain.losses = Math.max(domain.losses, +losses);
  if (+finished && domain.phase === 'unknown') domain.start = 'finished';
  if (+onProbation) domain.probationUs = control.clock.nowUs + PROBATION_US;
  if (+supply && domain.table.supply !== undefined)
    control.monitor.judge.resume(domain.table.supply, +supply);
}

function restoreSwitch(control: Control, [, id, asked, closings]: Entry): void {
  const line = control.switches.filter((each) => outputId(control, each.index) === id)[0];
  if (!line && asked === '0')
    domainsWith(control, [id]).forEach(
      (domain) => domain.recalled === undefined && (domain.recalled = 0),
    );
  if (!line || line.asked !== undefined) return;
  line.closings = +closings;
  if (asked === '1' && control.outputs[line.index].bank) line.recalled = true;
  else if (asked !== NONE) line.asked = asked === '1';
}

/** A fault that has acted already in this life keeps the limit that it acted on. */
function putInForce(
  control: Control,
  fault: Fault,
  latched: boolean,
  level: number,
  culprit: string,
): void {
  if (fault.state === 'armed') {
    fault.level = fault.kind === 'fault' ? level : LEVEL_OK;
    if (fault.kind === 'step') fault.culprit = culprit;
  }
  if (fault.state !== 'latched')
    setState(
      control,
      fault,
      latched || fault.tries >= fault.action.retries ? 'latched' : 'retrying',
    );
}

/** `domains` are the saved ones, to which the entry refers by their places. */
function restoreFault(
  control: Control,
  [, id, tries, state, action, level, past, before, culprit]: Entry,
  domains: string[][],
): void {
  const faults =
    id.charAt(0) === 's'
      ? domainsWith(control, domains[+id.substr(1)] || []).map((domain) =>
          stepFaultOf(control, domain.index),
        )
      : control.faults.filter((fault) => faultId(control, fault) === id);
  faults.forEach((fault) => (fault.tries = Math.max(fault.tries, +tries)));
  if (!state) return;
  const [act, target] = action.split(':');
  const ids = act === 'off' ? [target] : act === 'down' ? domains[+target] || [] : [];
  const found = domainsWith(control, ids);
  const same = act === 'down' ? [] : faults.filter((fault) => actionId(control, fault) === action);
  faults.forEach((fault) => {
    if (+past && fault.channel >= 0) control.monitor.judge.resume(fault.channel, +past);
    if (same.length && before !== NONE)
      control.outputs[fault.action.target || 0].initial = before === '1';
    putInForce(control, fault, state === 'L', +level, culprit);
  });
  // Whatever the action held off, and no fault does now, is latched off in its place.
  const loose = (act === 'down' && !found.length ? control.domains : found).filter(
    (domain) => !faults.some((fault) => fault.stops & (1 << domain.index)),
  );
  loose.forEach((domain) =>
    putInForce(control, stepFaultOf(control, domain.index), true, LEVEL_OK, culprit),
  );
  if (!same.length) keepSwitchesOff(control, ids);
  if (loose.length || !(act === 'down' ? faults : same).length)
    tell(
      control,
      'unmatched',
      'the board file no longer has the action that was in force; what it had switched off stays off',
      culprit,
    );
}

/** A key of versions 0.1.0 and 0.2.0, which went by names, as an entry of today's form. */
function takeOldKey(control: Control, name: string): string | undefined {
  const key = savedKey(name, stateKey().codec);
  const value = control.memory.recall(key);
  control.memory.remember(key);
  return value;
}

function oldFaultEntry(control: Control, value: string, name: string, fault?: Fault): Entry {
  const [phase, tries, before, culprit = name, flags = '0'] = value.split(' ');
  const entry = ['F', fault ? faultId(control, fault) : NONE, tries];
  const level = +flags & 1 ? LEVEL_UNDER : +flags & 2 ? LEVEL_OVER : LEVEL_OK;
  const was = fault && fault.action.act === 'output' && +before <= 1 ? before : NONE;
  const action = fault ? actionId(control, fault) : 'down:' + NONE;
  return +phase
    ? entry.concat([phase === '4' ? 'L' : 'R', action, '' + level, '0', was, culprit])
    : entry;
}

/** Versions 0.1.0 and 0.2.0 saved a key for each part, by its name. Takes those out, and gives them as entries. */
function migrate(control: Control): Entry[] {
  const named = (key: string, { table }: Domain): string =>
    table.name ? key + ' ' + table.name : key;
  const entries = control.domains.map((domain): Entry => {
    const wanted = takeOldKey(control, named('power wanted', domain));
    const asked =
      wanted === undefined ? NONE : '' + (wanted === '1' ? ALL_STEPS : +wanted && +wanted - 1);
    const starts = takeOldKey(control, named('power starts', domain)) || '0';
    return [
      'D',
      domainIds(control, domain).join(),
      asked,
      starts,
      +asked && !+starts ? '1' : '0',
      '0',
      '0',
      '0',
    ];
  });
  control.switches.forEach(({ index }) => {
    const { table, bank } = control.outputs[index];
    const asked = takeOldKey(control, (bank ? 'output ' : 'pin ') + table.name) || NONE;
    entries.push([
      'O',
      outputId(control, index),
      asked,
      takeOldKey(control, 'closings ' + table.name) || '0',
    ]);
  });
  control.faults.forEach((fault) => {
    const value = takeOldKey(
      control,
      fault.kind === 'step'
        ? named('failed step', control.domains[fault.home])
        : fault.kind + ' ' + fault.name,
    );
    if (value) entries.push(oldFaultEntry(control, value, fault.name, fault));
  });
  control.memory.names().forEach((name) => {
    const [kind, part] = name.split(' ');
    const isFault = kind === 'fault' || kind === 'unreadable' || kind === 'failed';
    const value =
      (isFault || ['power', 'pin', 'output', 'closings'].indexOf(kind) >= 0) &&
      takeOldKey(control, name);
    if (value && isFault) entries.push(oldFaultEntry(control, value, part));
    else if (value === '0' && part === 'wanted') entries.push(['D', NONE, '0']);
  });
  return entries;
}

export function restore(control: Control): void {
  const stored = control.memory.recall(stateKey());
  const entries =
    stored === undefined ? migrate(control) : stored.split(';').map((entry) => entry.split(' '));
  const domains = entries.filter((entry) => entry[0] === 'D');
  const ids = domains.map((entry) => entry[1].split(','));
  let looseOff = false;
  domains.forEach((entry, at) => {
    const found = domainsWith(control, ids[at]);
    found.forEach((domain) => restoreDomain(control, domain, entry));
    if (entry[2] === '0') keepSwitchesOff(control, ids[at]);
    looseOff = looseOff || (entry[2] === '0' && !found.length);
  });
  if (looseOff)
    tell(
      control,
      'unmatched',
      'a domain that was switched off is not in the board file; new domains stay off until power on',
    );
  entries.forEach((entry) => entry[0] === 'O' && restoreSwitch(control, entry));
  entries.forEach((entry) => entry[0] === 'F' && restoreFault(control, entry, ids));
  control.domains.forEach((domain) => {
    if (looseOff && domain.recalled === undefined) domain.recalled = 0;
    if (control.resetReason === 'power-on' || control.resetReason === 'brown-out')
      countLoss(control, domain);
  });
  if (control.memory.isDamaged()) {
    tell(
      control,
      'damaged',
      'the newest saved state cannot be read and may have held a latch; use clear',
    );
    control.faults.forEach(
      (fault) =>
        (fault.kind === 'step' || !fault.stops) &&
        putInForce(control, fault, true, LEVEL_OK, 'saved-state'),
    );
  }
  control.saved = 'changed';
  save(control);
}
