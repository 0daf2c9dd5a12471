/** What the actions that are in force do to the domains, outputs and setpoints. The safest wish wins (rule 7). */
import { LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { unitOf } from '../monitor/scale.js';
import { uses } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { cutDomains } from './enables.js';
import type { Control, Fault } from './model.js';
import { switchOutputs } from './outputs.js';

/** The first fault in force that `picks`; a latched one before any other. */
export function findInForce(control: Control, picks: (fault: Fault) => unknown): Fault | undefined {
  let found: Fault | undefined;
  for (let i = 0, fault; (fault = control.inForce[i]); i++) {
    if (!picks(fault)) continue;
    if (fault.state === 'latched') return fault;
    found = found || fault;
  }
  return found;
}

/** The fault whose action decides an output's level: off beats on. */
export function findForcing(control: Control, output: number): Fault | undefined {
  const acts = ({ action }: Fault): boolean => action.act === 'output' && action.target === output;
  return (
    findInForce(control, (fault) => acts(fault) && !fault.action.level) ||
    findInForce(control, acts)
  );
}

export function culpritOf(fault: Fault): string {
  return fault.culprit || fault.name;
}

/** The refusal of anything that would undo an action. */
export function heldBy(fault: Fault): Outcome {
  const cause = 'a fault on ' + culpritOf(fault);
  return fault.state === 'latched'
    ? refusal('latched', cause + ' is latched; use clear')
    : refusal('retrying', cause + ' is waiting for its retry; see clear');
}

/** Rule 2: an ordered stop would go on feeding an over-voltage, an over-current or the cause of a fault input. */
export function isImmediate(control: Control, fault: Fault): boolean {
  if (fault.action.pace) return fault.action.pace === 'immediate';
  const isHeat =
    !fault.input &&
    fault.level === LEVEL_OVER &&
    unitOf(control.tables.channels[fault.channel]) === 'millicelsius';
  return fault.level === LEVEL_OVER && !isHeat;
}

/** A fall-back for a lower limit is a setpoint, and any other a ceiling. */
function restrictRail(control: Control, rail: number, isNew: boolean): void {
  let ceiling = Infinity;
  let setpoint = Infinity;
  control.inForce.forEach(({ action, level }) => {
    if (action.act !== 'vid' || action.target !== rail) return;
    if (level === LEVEL_UNDER) setpoint = Math.min(setpoint, action.level || 0);
    else ceiling = Math.min(ceiling, action.level || 0);
  });
  if (control.vid) control.vid.restrict(rail, ceiling, setpoint < Infinity ? setpoint : 0, isNew);
}

/** Brings the target of a fault's action in line with its new state, ahead of any sequencing. */
export function enforce(control: Control, fault: Fault): void {
  const { act, target = 0 } = fault.action;
  const inForce = fault.state !== 'armed';
  if (act === 'power-down') {
    if (uses(control.tables, 'power') && inForce && isImmediate(control, fault))
      cutDomains(control, fault.bringsDown);
  } else if (act === 'output') {
    const forcing = findForcing(control, target);
    if (forcing) switchOutputs(control, [target], !!forcing.action.level);
  } else if (uses(control.tables, 'vid')) restrictRail(control, target, inForce);
}

/** Reports that an action cannot be carried out, once for each new reason. */
export function noteProblem(control: Control, fault: Fault, problem: Outcome | undefined): void {
  if (problem && problem.error !== fault.error) {
    const { error: reason, message } = problem;
    control.report({ kind: 'action', name: culpritOf(fault), state: 'failed', reason, message });
  }
  fault.error = problem && problem.error;
}
