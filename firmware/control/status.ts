/** What can be said of the domains, the latches and the board as a whole. Questions only. */
import { LEVEL_UNDER } from '../monitor/limits.js';
import { mayUse } from '../protocol/features.js';
import type { DomainLine, LatchLine, Outcome, PowerState } from '../protocol/lines.js';
import { enablesOf, findInForce, heldBy } from './actions.js';
import { isDischarged, isOverdue, readingOf } from './channels.js';
import { holdOn, isStopping, powerStateOf } from './domain.js';
import { isWarningOpen } from './faults.js';
import type { Control, Domain, Fault, Output } from './model.js';
import { isOn, isOnAfterReset, problemOf, switchedUs } from './outputs.js';
import { findLeftOn, heldOn, mayBeOn } from './stop.js';

/** An output of a domain that is off which may have come on by itself since, as in safe state. */
export function leftOnProblem(domain: Domain): Outcome | undefined {
  const isLeft = (output: Output): boolean =>
    mayBeOn(output) && (output.level || isOnAfterReset(output));
  const left = domain.phase === 'off' && findLeftOn(domain.steps, isLeft);
  return left ? problemOf(left) || heldOn(domain) : undefined;
}

/** True while a rail whose enables are switched off is above its `offBelow`, past its `offDeadline`. */
export function isLeftLive(control: Control, index: number): boolean {
  const rail = control.channels[index];
  const enables = rail ? enablesOf(rail) : [];
  if (!enables.length || enables.some(({ wanted }) => wanted !== false)) return false;
  const offUs = switchedUs(enables);
  return readingOf(rail) !== undefined && isOverdue(rail, offUs) && !isDischarged(rail, offUs);
}

/** Rule 22: tells of a slot that is filled, and that a running domain leaves out. */
export function lateSlot({ control: { inputs }, height, empty = [] }: Domain): string | undefined {
  const input = height
    ? empty.map((slot) => inputs[slot]).filter(({ level }) => level)[0]
    : undefined;
  return input && 'the slot of ' + input.table.name + ' is left out until the next start';
}

export function describeDomain(domain: Domain): DomainLine {
  const state = powerStateOf(domain);
  const stalled = isStopping(domain) ? heldOn(domain) || domain.cause : leftOnProblem(domain);
  const { error, message } = stalled || holdOn(domain) || domain.cause || {};
  const wanted = state === 'on' || (state === 'off' && domain.asked === 0 && error !== 'latched');
  const plain = !message || state !== 'off' || message.substr(0, 5) === 'held ';
  let reason = wanted && !stalled ? undefined : plain || wanted ? message : 'held off: ' + message;
  if (mayUse('fitted')) reason = reason || lateSlot(domain);
  const name = domain.table.name || '';
  return { type: 'domain', name, state, step: domain.height, steps: domain.steps.length, reason };
}

/** The state of some domains together: that of the one furthest from rest, or else from on. */
export function describePower(domains: Domain[]): Outcome {
  const order: PowerState[] = ['stopping', 'starting', 'unknown', 'paused', 'off', 'on'];
  const rank = (domain: Domain): number => order.indexOf(powerStateOf(domain));
  const chosen = domains.reduce((first, other) => (rank(other) < rank(first) ? other : first));
  const { state, reason, step } = describeDomain(chosen);
  return { state, reason, step: state === 'paused' ? step : undefined };
}

/** The faults that `clear` is about, for one domain or for the whole board. */
export function faultsOf({ faults }: Control, domain?: Domain): Fault[] {
  return faults.filter(({ stops, home }) => !domain || stops & domain.bit || home === domain);
}

export function listLatches(control: Control, domain?: Domain): LatchLine[] {
  const latched = faultsOf(control, domain).filter((fault) => fault.state === 'latched');
  return latched.map(({ name, culprit, action }) => {
    const stopped =
      action.domain === undefined ? undefined : control.domains[action.domain].table.name;
    return { type: 'latch', name: culprit || name, action: action.act, domain: stopped };
  });
}

/** True once it is known which fall-backs are in force. */
export function areFallBacksKnown({ saved, faults }: Control): boolean {
  const isOpen = (fault: Fault): boolean => fault.action.act === 'vid' && isWarningOpen(fault);
  return saved !== 'unread' && !(mayUse('warnings') && faults.some(isOpen));
}

/** Why protection keeps a rail from going to a voltage. It may always go lower than a ceiling. */
export function objectToMove(
  control: Control,
  rail: number,
  millivolts: number,
): Outcome | undefined {
  const fault = findInForce(control, ({ action: { act, target, level = 0 }, level: limit }) => {
    return act === 'vid' && target === rail && (limit === LEVEL_UNDER || millivolts > level);
  });
  return fault && heldBy(fault);
}

/** True if nothing that protection would cut can be on, or is already on its way on. */
export function isAllOff({ saved, domains, faults, channels }: Control): boolean {
  for (let i = 0, domain; (domain = domains[i]); i++) {
    const idle =
      !domain.height &&
      (domain.phase === 'off' ||
        domain.phase === 'checking' ||
        (domain.phase === 'discharging' && !domain.markUs));
    if (!idle || findLeftOn(domain.steps)) return false;
  }
  for (let i = 0, fault; (fault = faults[i]); i++) {
    const { act, target = 0, level } = fault.action;
    if (fault.output && !level && isOn(fault.output) !== false) return false;
    // A rail that no step switches is always on.
    if (act === 'vid' && !(channels[target] && channels[target].step)) return false;
  }
  return saved !== 'unread';
}
