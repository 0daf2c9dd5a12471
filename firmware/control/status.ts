/** What can be said of the domains and the latches. Questions only. */
import type { DomainLine, LatchLine, Outcome, PowerState } from '../protocol/lines.js';
import { LEVEL_UNDER } from '../monitor/limits.js';
import { isOnAfterReset } from './bank.js';
import { culpritOf, findInForce, heldBy } from './actions.js';
import { holdOn, isStopping, powerStateOf } from './holds.js';
import type { Control, Domain } from './model.js';
import { isOn, problemOf } from './outputs.js';
import { isClearedBy } from './requests.js';
import { findLeftOn, heldOn } from './stop.js';

/** An output of a domain that is off which may have come on by itself since, as in safe state. */
export function leftOnProblem(control: Control, domain: Domain): Outcome | undefined {
  const left = domain.phase === 'off' && findLeftOn(control, domain.table.steps);
  return left && (isOn(left) || isOnAfterReset(left)) ? problemOf(control, left) : undefined;
}

function reasonOf(control: Control, domain: Domain, state: PowerState): string | undefined {
  const hold = holdOn(control, domain);
  const stalled = isStopping(domain)
    ? heldOn(control, domain) || domain.cause
    : leftOnProblem(control, domain);
  const why = stalled || (hold ? hold.why : domain.cause);
  const text = why && (why.message || '');
  if (!text || state !== 'off') return state === 'on' ? undefined : text;
  if (domain.asked === 0 && why.error !== 'latched') return undefined;
  return text.indexOf('held off') === 0 ? text : 'held off: ' + text;
}

export function describeDomain(control: Control, domain: Domain): DomainLine {
  const state = powerStateOf(domain);
  const { name = '', steps } = domain.table;
  return {
    type: 'domain',
    name,
    state,
    step: domain.height,
    steps: steps.length,
    reason: reasonOf(control, domain, state),
  };
}

/** The state of some domains together: that of the one furthest from rest, or else from on. */
export function describePower(control: Control, domains: Domain[]): Outcome {
  const order: PowerState[] = ['stopping', 'starting', 'unknown', 'paused', 'off', 'on'];
  const rank = (domain: Domain): number => order.indexOf(powerStateOf(domain));
  const chosen = domains.reduce((first, other) => (rank(other) < rank(first) ? other : first));
  const { state, reason, step } = describeDomain(control, chosen);
  return { state, reason, step: state === 'paused' ? step : undefined };
}

/** The latches that `clear` would drop for a domain, or with -1 all of them. */
export function listLatches(control: Control, index: number): LatchLine[] {
  return control.faults
    .filter((fault) => fault.state === 'latched' && isClearedBy(fault, index))
    .map((fault) => {
      const { act, domain } = fault.action;
      return {
        type: 'latch',
        name: culpritOf(fault),
        action: act,
        domain: domain === undefined ? undefined : control.domains[domain].table.name,
      };
    });
}

/** Why protection keeps a rail from going to a voltage. It may always go lower than a ceiling. */
export function objectToMove(
  control: Control,
  rail: number,
  millivolts: number,
): Outcome | undefined {
  const fault = findInForce(
    control,
    ({ action, level }) =>
      action.act === 'vid' &&
      action.target === rail &&
      (level === LEVEL_UNDER || millivolts > (action.level || 0)),
  );
  return fault && heldBy(fault);
}

/** It is not known yet whether some domain is on. */
export function isSurveying(control: Control): boolean {
  return control.domains.some((domain) => domain.phase === 'unknown');
}
