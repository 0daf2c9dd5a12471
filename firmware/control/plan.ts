/** Makes control's records from the board's tables, and links them. */
import { LEVEL_OK } from '../monitor/limits.js';
import { unitOf } from '../monitor/scale.js';
import { mayUse, uses } from '../protocol/features.js';
import type { ActionTable, DomainTable, InputTable } from '../protocol/tables.js';
import type { ChannelTable, OutputTable } from '../protocol/tables.js';
import { AT_ONCE } from '../scheduler/scheduler.js';
import { judgeStep } from './actions.js';
import { tableOf, watchedTable } from './channels.js';
import { runFault } from './faults.js';
import type { Channel, Control, Domain, Fault, Output, Step } from './model.js';
import { outputId } from './saved.js';
import { runDomain } from './sequencer.js';
import { isIn, linkSteps, partsOf } from './steps.js';
import { runSwitch } from './switches.js';

function channelAt(
  { channels, tables, monitor, outputs }: Control,
  index: number,
  step?: Step,
): Channel {
  const { name, enable } = tables.channels[index];
  const own = uses(tables, 'enables') && enable && { enables: enable.map((at) => outputs[at]) };
  channels[index] = channels[index] || { index, name, monitor, faults: [] };
  return Object.assign(channels[index], step && { step }, own || undefined);
}

/** A start needs a reading of that input, if there is one. */
function guardInput({ control, guards }: Domain, index: number | undefined): void {
  const input = index !== undefined && control.inputs[index];
  if (input && !guards.some((each) => each.input === input))
    guards.push({ kind: 'unreadable', input });
}

/** Gives a domain the slots of its steps' parts. It does not start while it is not known what is in them. */
function addSlots(domain: Domain): void {
  const isUsed = (slot: number): boolean => domain.steps.some((step) => isIn(slot, partsOf(step)));
  const slots = domain.control.inputs.map((_, index) => index).filter(isUsed);
  slots.forEach((slot) => guardInput(domain, slot));
  Object.assign(domain, { slots });
}

function addOutput(control: Control, table: OutputTable): void {
  const { hal, banks } = control;
  const chip = table.chip === undefined ? undefined : control.monitor.chips[table.chip];
  let bank = banks.filter((each) => each.chip === chip)[0];
  if (chip && !bank) banks.push((bank = { chip, bits: -1, epoch: -1, outputs: [], control }));
  const output: Output = { table, bank, control, changedUs: 0, dueUs: AT_ONCE, run: runSwitch };
  const high = !chip && hal.drivenLevel ? hal.drivenLevel(table.line) : undefined;
  if (high !== undefined) output.level = high === !table.activeLow;
  if (bank) bank.outputs.push(output);
  else output.initial = +!!table.initiallyOn;
  control.outputs.push(output);
  control.switches.push(output);
}

function addInput({ hal, inputs }: Control, table: InputTable): void {
  const isPin = table.chip === undefined;
  const pin = isPin && hal.openInput ? hal.openInput(table.line, table.pull || 'none') : undefined;
  inputs.push({ table, pin, misses: 0, sampledUs: 0, faults: [] });
}

function addDomain(control: Control, table: DomainTable): void {
  const { domains, switches } = control;
  const below = table.needs.map((at) => domains[at]);
  const bit = 1 << domains.length;
  const restsOn = below.reduce((bits, each) => bits | each.bit, bit);
  const supplies = table.supply === undefined ? [] : [channelAt(control, table.supply)];
  const feeders = below.concat(supplies[0] && supplies[0].step ? [supplies[0].step.domain] : []);
  feeders.forEach((each) =>
    each.supplies.forEach((supply) => supplies.indexOf(supply) < 0 && supplies.push(supply)),
  );
  const links = { control, table, bit, restsOn, below, supplies, run: runDomain };
  const lists = { above: [], steps: [], chips: [], guards: [], ids: [] };
  const state = { dueUs: AT_ONCE, sinceUs: 0, height: 0, floor: 0, starts: 0 };
  const domain: Domain = Object.assign(state, { phase: 'unknown' as const }, links, lists);
  table.steps.forEach((own) => {
    const outputs = own.outputs.map((index) => control.outputs[index]);
    const inputs = own.inputs.map((index) => control.inputs[index]);
    const rails = mayUse('currents') ? own.rails.concat(own.currents || []) : own.rails;
    const step: Step = { table: own, outputs, enables: outputs, inputs, rails: [], domain };
    step.rails = rails.map((index) => channelAt(control, index, step));
    outputs.forEach((output) => switches.splice(switches.indexOf(output), 1));
    outputs.forEach((output) => domain.ids.push(outputId(output)));
    domain.steps.push(step);
    judgeStep(step, false);
  });
  linkSteps(domain);
  guardInput(domain, table.control);
  if (uses(control.tables, 'fitted')) addSlots(domain);
  below.concat([domain]).forEach(({ table: { supply } }) => {
    if (supply !== undefined)
      domain.guards.push({ kind: 'fault', channel: channelAt(control, supply) });
  });
  // A domain goes by its outputs, or if it only waits, by its place.
  if (!domain.ids.length) domain.ids.push('d' + domains.length);
  below.forEach((each) => each.above.push(domain));
  domains.push(domain);
}

/** A rail or current that is in no step, and feeds none, is taken to be behind the output that it cuts. */
function mayBeSwitched({ domains }: Control, channel: Channel): boolean {
  const table = tableOf(channel);
  const isSupply = domains.some((domain) => domain.table.supply === channel.index);
  const isPower = !table.between && unitOf(table) !== 'millicelsius';
  return !channel.step && !isSupply && isPower && table.under !== undefined;
}

/** The step that brings up a current's `rail`. */
function stepOfRail({ channels }: Control, current: Channel): Step | undefined {
  const rail = tableOf(current).rail;
  return rail === undefined ? undefined : channels[rail] && channels[rail].step;
}

type Source = Pick<Fault, 'name' | 'channel' | 'input'>;

function addFault(
  control: Control,
  kind: Fault['kind'],
  action: ActionTable,
  watched: Source,
): void {
  const { domains, outputs } = control;
  const named = action.domain === undefined ? undefined : domains[action.domain];
  const { channel, input } = watched;
  const step =
    channel && (channel.step || (mayUse('currents') && !named && stepOfRail(control, channel)));
  const home = step ? step.domain : named;
  const stops = action.act !== 'power-down' ? 0 : named ? named.bit : (1 << domains.length) - 1;
  const output = action.act === 'output' ? outputs[action.target || 0] : undefined;
  // A channel's first action tells which switch it is behind.
  const isProtective = !mayUse('warnings') || kind !== 'warning';
  const cuts = output && !action.level && channel && !channel.faults.length && isProtective;
  const switched = cuts && mayBeSwitched(control, channel) ? channel : undefined;
  const state = { dueUs: AT_ONCE, state: 'armed' as const, tries: 0, level: LEVEL_OK };
  const links = { kind, action, home, stops, output, switched, control, run: runFault };
  const fault = Object.assign(state, watched, links);
  control.faults.push(fault);
  // Until its switch has been read, it may well be off.
  if (switched) control.monitor.judge.supervise(switched.index, false);
  (channel || input || { faults: [] as Fault[] }).faults.push(fault);
  // A spread loses its reading with either of its rails, and the news is theirs.
  const rails = (kind === 'unreadable' && channel && tableOf(channel).between) || [];
  rails.forEach((index: number) => channelAt(control, index).faults.push(fault));
  // Permission leaves out a channel that only stops other domains, and asks about each one once.
  domains.forEach((domain) => {
    const { guards, bit, restsOn } = domain;
    const concerned = !home || !stops || stops & bit || home.bit & restsOn;
    const isAsked = guards.some((each) =>
      channel ? each.channel === channel : each.input === input && each.kind === 'fault',
    );
    if (!concerned || kind === 'step' || !isProtective) return;
    if (!isAsked) guards.push(fault);
    if (mayUse('fitted'))
      (watchedTable(fault).fitted || []).forEach((slot) => guardInput(domain, slot));
  });
}

/** Each key of a channel or an input that holds an action makes a fault. */
function addFaults(
  control: Control,
  keys: Partial<InputTable & ChannelTable>,
  watched: Source,
): void {
  if (keys.onFault) addFault(control, 'fault', keys.onFault, watched);
  if (mayUse('powerGoods') && keys.onLost) addFault(control, 'fault', keys.onLost, watched);
  if (keys.onUnreadable) addFault(control, 'unreadable', keys.onUnreadable, watched);
  if (mayUse('warnings') && keys.onWarning) addFault(control, 'warning', keys.onWarning, watched);
}

/** Fills the empty lists of `control`. */
export function plan(control: Control): void {
  const tables = control.tables;
  (tables.outputs || []).forEach((table) => addOutput(control, table));
  (tables.inputs || []).forEach((table) => addInput(control, table));
  if (uses(tables, 'power')) (tables.domains || []).forEach((table) => addDomain(control, table));
  for (let index = 0; index < tables.channels.length; index++) {
    const table = tables.channels[index];
    if (table.onFault || table.onUnreadable || (mayUse('warnings') && table.onWarning))
      addFaults(control, table, { name: table.name, channel: channelAt(control, index) });
  }
  control.inputs.forEach((input) =>
    addFaults(control, input.table, { name: input.table.name, input }),
  );
  control.domains.forEach(({ table }, domain) => {
    const { name = 'power-up', retries, retryDelayMs, forgiveAfterMs } = table;
    const action = { act: 'power-down' as const, domain, retries, retryDelayMs, forgiveAfterMs };
    addFault(control, 'step', action, { name });
  });
}
