/**
 * The last check before an enable or a setpoint is changed. It knows only the board file and the
 * levels that it has let through, and shares nothing with the code that decides. Whatever it
 * refuses is a fault of that code, so each refusal is an `interlock` event.
 */
import { uses } from '../protocol/features.js';
import type { EventFields } from '../protocol/lines.js';
import type { ChannelTable, StepTable, Tables } from '../protocol/tables.js';

/** By output: the level that was let through, and the one that it was last seen at. */
type Levels = { wanted?: boolean; level?: boolean }[];

/** The step that `picks`, and after it every step under it, in the domains that its own needs too. */
function stepsDownFrom(tables: Tables, picks: (step: StepTable) => boolean): StepTable[] {
  const domains = tables.domains || [];
  let steps: StepTable[] = [];
  domains.forEach((domain) => {
    if (steps.length) return;
    const at = domain.steps.indexOf(domain.steps.filter(picks)[0]);
    if (at < 0) return;
    steps = domain.steps.slice(0, at + 1).reverse();
    domain.needs.forEach((needed) => (steps = steps.concat(domains[needed].steps)));
  });
  return steps;
}

function stepsFromRail(tables: Tables, rail: number): StepTable[] {
  return stepsDownFrom(tables, (step) => step.rails.indexOf(rail) >= 0);
}

/** False for an optional output that may be missing while a part with those `fitted` inputs is there. */
function goesWith(tables: Tables, output: number, slots: number[] = []): boolean {
  const { fitted = [] } = (tables.outputs || [])[output];
  return fitted.every((slot) => slots.indexOf(slot) >= 0);
}

function isOverAStepThatIsOff(tables: Tables, levels: Levels, output: number): boolean {
  const under = stepsDownFrom(tables, (step) => step.outputs.indexOf(output) >= 0).slice(1);
  const isOff = (each: number): boolean =>
    levels[each].wanted === false &&
    (!uses(tables, 'fitted') || goesWith(tables, each, (tables.outputs || [])[output].fitted));
  return under.some((step) => step.outputs.some(isOff));
}

/** True if the output is in or under the step of a rail that an enabled rail `requires`. */
function isRequired(tables: Tables, levels: Levels, output: number): boolean {
  const isHeld = (gate: number): boolean =>
    (!uses(tables, 'fitted') || goesWith(tables, output, tables.channels[gate].fitted)) &&
    stepsFromRail(tables, gate).some((step) => step.outputs.indexOf(output) >= 0);
  for (let drain = 0; drain < tables.channels.length; drain++) {
    const { requires, enable } = tables.channels[drain];
    const enables =
      requires && requires.some(isHeld) ? enable || stepsFromRail(tables, drain)[0].outputs : [];
    if (enables.some((each) => levels[each].wanted)) return true;
  }
  return false;
}

function refuse(name: string, message: string): EventFields {
  return { kind: 'interlock', name, state: 'refused', message };
}

/** The event for an output that may not go to a level, or nothing if it may. */
export function checkOutput(
  tables: Tables,
  levels: Levels,
  output: number,
  on: boolean,
): EventFields | undefined {
  const name = (tables.outputs || [])[output].name;
  if (on && uses(tables, 'power') && isOverAStepThatIsOff(tables, levels, output))
    return refuse(name, 'a step under it is off');
  const goesOff = !on && levels[output].level !== false;
  if (goesOff && uses(tables, 'requires') && isRequired(tables, levels, output))
    return refuse(name, 'a rail that requires it is still enabled');
  return undefined;
}

/** The same for a setpoint, in millivolts. */
export function checkSetpoint(
  rail: ChannelTable,
  present: number,
  next: number,
): EventFields | undefined {
  const trim = rail.trim || { minMillivolts: present, maxMillivolts: present };
  const allowed =
    next >= Math.min(trim.minMillivolts, present) && next <= Math.max(trim.maxMillivolts, present);
  return allowed ? undefined : refuse(rail.name, next + ' mV is further outside its range');
}
