/** Makes control's records from the board's tables. */
import type { InputPin } from '../../hal/hal.js';
import { unitOf } from '../monitor/scale.js';
import type { ActionTable, DomainTable, StepTable } from '../protocol/tables.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { LEVEL_OK } from '../monitor/limits.js';
import type { Control, Fault, Input, Output } from './model.js';

/** The domain that has a step which `picks`, or -1. */
function domainWith(control: Control, picks: (step: StepTable) => boolean): number {
  const domains = control.tables.domains || [];
  let found = domains.length;
  while (found-- && !domains[found].steps.some(picks));
  return found;
}

export function domainOfRail(control: Control, rail: number): number {
  return domainWith(control, (step) => step.rails.indexOf(rail) >= 0);
}

function planOutputs(control: Control): void {
  (control.tables.outputs || []).forEach((table, index) => {
    const chip = table.chip === undefined ? undefined : control.monitor.chips[table.chip];
    const domain = domainWith(control, (step) => step.outputs.indexOf(index) >= 0);
    let bank = control.banks.filter((each) => each.chip === chip)[0];
    if (chip && !bank) control.banks.push((bank = { chip, outputs: [], bits: -1, epoch: -1 }));
    const output: Output = { table, bank, domain, changedUs: 0 };
    const high = !chip && control.hal.drivenLevel ? control.hal.drivenLevel(table.line) : undefined;
    if (high !== undefined) output.level = high === !table.activeLow;
    if (bank) bank.outputs.push(output);
    else output.initial = !!table.initiallyOn;
    if (domain < 0) control.switches.push({ dueUs: AT_ONCE, index, closings: 0 });
    control.outputs.push(output);
  });
}

/** A rail or current that is in no step and feeds none is taken to be behind the output that its fault cuts. */
function feedOf(control: Control, channel: number, action: ActionTable): Output | undefined {
  const table = control.tables.channels[channel];
  const behind =
    action.act === 'output' &&
    !action.level &&
    action === table.onFault &&
    table.under !== undefined &&
    !table.between &&
    unitOf(table) !== 'millicelsius' &&
    !(control.tables.domains || []).some((domain) => domain.supply === channel);
  return behind ? control.outputs[action.target || 0] : undefined;
}

function addFault(
  control: Control,
  kind: Fault['kind'],
  watched: { name: string; faultDelayMs?: number },
  action: ActionTable | undefined,
  channel: number,
  input?: Input,
): void {
  if (!action) return;
  const owner = channel < 0 ? -1 : domainOfRail(control, channel);
  const named = action.domain === undefined ? -1 : action.domain;
  let stops = 0;
  let bringsDown = 0;
  (action.act === 'power-down' ? control.tables.domains || [] : []).forEach((table, at) => {
    if (named < 0 || named === at) stops |= 1 << at;
    if (stops & (1 << at) || table.needs.indexOf(named) >= 0) bringsDown |= 1 << at;
  });
  control.faults.push({
    dueUs: AT_ONCE,
    state: 'armed',
    kind,
    channel,
    input,
    action,
    name: watched.name,
    delayUs: 1000 * ((kind === 'fault' ? watched.faultDelayMs : action.afterMs) || 0),
    home: owner < 0 ? named : owner,
    stops,
    bringsDown,
    feed: channel >= 0 && owner < 0 ? feedOf(control, channel, action) : undefined,
    tries: 0,
    level: LEVEL_OK,
  });
}

/** Permission leaves out a channel that only stops other domains, and asks about each channel once. */
function guardsOf(control: Control, table: DomainTable, index: number): Fault[] {
  const guards = control.faults.filter(
    (fault) =>
      fault.kind !== 'step' &&
      (fault.home < 0 ||
        fault.home === index ||
        !fault.stops ||
        fault.stops & (1 << index) ||
        table.needs.indexOf(fault.home) >= 0),
  );
  return guards.filter((fault, at) => !at || guards[at - 1].name !== fault.name);
}

function planDomain(control: Control, table: DomainTable, index: number): void {
  const { retries, retryDelayMs, forgiveAfterMs, supply } = table;
  const feeder = supply === undefined ? -1 : domainOfRail(control, supply);
  let supplies = supply === undefined ? [] : [supply];
  control.domains.forEach((other, at) => {
    if (at === feeder || table.needs.indexOf(at) >= 0) supplies = supplies.concat(other.supplies);
  });
  const chips = control.monitor.chips.filter((chip) =>
    table.steps.some(
      (step) =>
        step.outputs.some((output) => control.outputs[output].table.chip === chip.index) ||
        step.inputs.some((input) => control.inputs[input].table.chip === chip.index) ||
        step.rails.some((rail) => control.tables.channels[rail].chip === chip.index),
    ),
  );
  const action: ActionTable = {
    act: 'power-down',
    domain: index,
    retries,
    retryDelayMs,
    forgiveAfterMs,
  };
  addFault(control, 'step', { name: table.name || 'power-up' }, action, -1);
  control.domains.push({
    dueUs: AT_ONCE,
    phase: 'unknown',
    index,
    table,
    chips,
    guards: guardsOf(control, table, index),
    supplies: supplies.filter((each, at) => supplies.indexOf(each) === at),
    sinceUs: 0,
    height: 0,
    floor: 0,
    starts: 0,
    losses: 0,
  });
}

/** Fills the empty lists of `control`. */
export function plan(control: Control): void {
  const { hal, tables } = control;
  planOutputs(control);
  tables.channels.forEach((table, index) => {
    addFault(control, 'fault', table, table.onFault, index);
    addFault(control, 'unreadable', table, table.onUnreadable, index);
  });
  (tables.inputs || []).forEach((table) => {
    let pin: InputPin | undefined;
    if (table.chip === undefined && hal.openInput)
      pin = hal.openInput(table.line, table.pull || 'none');
    const input: Input = { table, pin, misses: 0, sampledUs: 0 };
    control.inputs.push(input);
    addFault(control, 'fault', table, table.onFault, -1, input);
    addFault(control, 'unreadable', table, table.onUnreadable, -1, input);
  });
  (tables.domains || []).forEach((table, index) => planDomain(control, table, index));
}

/** The fault that stands for a domain's failed steps. */
export function stepFaultOf(control: Control, domain: number): Fault {
  return control.faults[control.faults.length - control.domains.length + domain];
}
