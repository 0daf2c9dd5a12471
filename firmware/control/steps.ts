/** Which parts a domain's steps have. Those in an empty slot are left out until a later start (rule 22). */
import type { Outcome } from '../protocol/lines.js';
import type { OptionalTable } from '../protocol/tables.js';
import { isDisabled, isDrained, judgeStep } from './actions.js';
import { tableOf } from './channels.js';
import { isStopping } from './domain.js';
import { save, type Channel, type Domain, type Output, type Step } from './model.js';
import { switchOutputs } from './outputs.js';

type Part = OptionalTable & { name: string; chip?: number };

/** The tables of a step's outputs, inputs and rails. */
export function partsOf({ outputs, inputs, rails }: Step): Part[] {
  const tableOfPart = (part: { table: Part }): Part => part.table;
  return outputs.map(tableOfPart).concat(inputs.map(tableOfPart), rails.map(tableOf));
}

/** True if one of some parts is in that slot. */
export function isIn(slot: number, parts: Part[]): boolean {
  return parts.some(({ fitted = [] }) => fitted.indexOf(slot) >= 0);
}

/** Works out what follows from the parts of a domain's steps: their enables, and the chips that they use. */
export function linkSteps({ control, steps, below, chips }: Domain): void {
  const used: boolean[] = [];
  let enables: Output[] = [];
  below.forEach((each) => (enables = enables.concat(each.steps.slice(-1)[0].enables)));
  steps.forEach((step) => {
    step.enables = enables = step.outputs.length ? step.outputs : enables;
    partsOf(step).forEach(({ chip }) => chip !== undefined && (used[chip] = true));
  });
  chips.splice(0, chips.length);
  control.monitor.chips.forEach((chip) => used[chip.index] && chips.push(chip));
}

/** Gives a step the parts that are in none of those slots. */
function refill(step: Step, slots: number[]): void {
  const { outputs, inputs, rails, currents = [] } = step.table;
  const control = step.domain.control;
  const isKept = (part: Part): boolean => !slots.some((slot) => isIn(slot, [part]));
  judgeStep(step, false);
  step.outputs = outputs.map((at) => control.outputs[at]).filter(({ table }) => isKept(table));
  step.inputs = inputs.map((at) => control.inputs[at]).filter(({ table }) => isKept(table));
  step.rails = rails
    .concat(currents)
    .map((at) => control.channels[at])
    .filter((rail) => isKept(tableOf(rail)));
}

/** Leaves out the parts in those slots, and no others. */
export function leaveOut(domain: Domain, slots: number[]): void {
  if (slots.join() === (domain.empty || []).join()) return;
  domain.empty = slots;
  domain.steps.slice(isStopping(domain) ? 0 : domain.height).forEach((step) => refill(step, slots));
  [domain].concat(domain.above).forEach(linkSteps);
  save(domain);
}

/** A start from off takes what is fitted. Later, a slot is only ever left out, and only if no step that is on has it. */
export function followSlots(domain: Domain): void {
  const { control, steps, height, phase, below, slots = [], empty = [] } = domain;
  const lost = phase === 'unknown' ? control.monitor.wasSupplyLost() : false;
  const isOff = !height && (phase === 'off' || phase === 'checking' || lost);
  // A domain that was running or starting before a restart may still have steps on.
  const wasOn = (domain.start || domain.starts) && lost === false;
  const mayRun = phase === 'unknown' && (control.saved === 'unread' || wasOn);
  const isInUse = (slot: number): boolean =>
    (mayRun ? steps : steps.slice(0, height)).some((step) => isIn(slot, partsOf(step)));
  const isEmpty = (slot: number): boolean =>
    control.inputs[slot].level === false ||
    below.some(({ empty = [] }) => empty.indexOf(slot) >= 0);
  const staysOut = (slot: number): boolean => !isOff && empty.indexOf(slot) >= 0;
  leaveOut(
    domain,
    slots.filter((slot) => staysOut(slot) || (isEmpty(slot) && !isInUse(slot))),
  );
}

/** Switches off the outputs that are left out, last step first. True while rule 19 keeps one as it was found. */
export function dropLeftOut({ control, steps, empty = [] }: Domain): boolean {
  const isLive = (drain: Channel): boolean =>
    empty.some((slot) => isIn(slot, [tableOf(drain)])) && !isDrained(drain);
  let waits = false;
  for (let at = steps.length; empty.length && at--;) {
    const { table, outputs } = steps[at];
    const left = table.outputs
      .map((index) => control.outputs[index])
      .filter((each) => outputs.indexOf(each) < 0 && !isDisabled(each));
    const mayBeOn = left.some(({ level }) => level !== false);
    if (mayBeOn && (table.drains || []).some((index) => isLive(control.channels[index])))
      waits = true;
    else switchOutputs(left, false);
  }
  return waits;
}

/** A part that has been pulled from a step which is on. Only the journal can tell that it was ever there. */
export function findPulled(step: Step): Outcome | undefined {
  const { control, slots = [], empty = [] } = step.domain;
  const isGone = (slot: number): boolean =>
    control.inputs[slot].level === false && empty.indexOf(slot) < 0;
  if (control.saved === 'unread' || !slots.some(isGone)) return undefined;
  const part = partsOf(step).filter((each) => control.monitor.isFitted(each) === false)[0];
  return (
    part && { name: part.name, error: 'not-fitted', message: part.name + ' is no longer fitted' }
  );
}
