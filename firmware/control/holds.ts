/** What a domain's state is called, and what holds it off. Questions only. */
import type { Outcome, PowerState } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { findInForce, heldBy } from './actions.js';
import type { Control, Domain } from './model.js';
import { lacksSupply } from './rails.js';

/** Why a domain may not run. It is `passing` while a domain that it needs is on its way up. */
export interface Hold {
  by: 'fault' | 'supply' | 'user' | 'needs' | 'passing';
  why: Outcome;
}

/** How many steps are asked for, of those that there are. */
export function askedSteps(domain: Domain): number {
  return Math.min(domain.asked || 0, domain.table.steps.length);
}

/** A start is being prepared, and has switched nothing yet. */
export function isPreparing({ phase }: Domain): boolean {
  return phase === 'checking' || phase === 'saving' || phase === 'confirming';
}

export function isStopping({ phase }: Domain): boolean {
  return phase === 'stopping' || phase === 'falling' || phase === 'off-delay';
}

export function powerStateOf(domain: Domain): PowerState {
  const { phase, height, request } = domain;
  if (phase === 'unknown' || phase === 'off') return phase;
  if (phase === 'steady') return height < domain.table.steps.length ? 'paused' : 'on';
  if (!isPreparing(domain)) return isStopping(domain) ? 'stopping' : 'starting';
  return !height ? 'off' : request && request.before === domain.floor ? 'paused' : 'starting';
}

export function heldOff(text: string): Outcome {
  return refusal('held-off', 'held off: ' + text);
}

function ownHold(control: Control, { index, table }: Domain): Hold | undefined {
  const fault = findInForce(
    control,
    (each) => each.stops & (1 << index) && each.state !== 'excused',
  );
  const input = table.control === undefined ? undefined : control.inputs[table.control];
  if (fault) return { by: 'fault', why: heldBy(fault) };
  if (table.supply !== undefined && lacksSupply(control, table.supply))
    return {
      by: 'supply',
      why: heldOff(control.tables.channels[table.supply].name + ' is under its limit'),
    };
  if (findInForce(control, (each) => each.stops & (1 << index)))
    return { by: 'supply', why: heldOff('its supply was lost') };
  return input && input.level === false
    ? { by: 'user', why: heldOff(input.table.name + ' is inactive') }
    : undefined;
}

/** A domain that may have stayed on through a restart does not bring down those that need it. */
function neededHold(domain: Domain, needed: Domain): Hold | undefined {
  const steps = needed.table.steps.length;
  const asked = askedSteps(needed) === steps;
  const running = domain.height > 0 || domain.phase === 'unknown';
  const carries =
    needed.height === steps && !isStopping(needed) && (running || needed.phase === 'steady');
  if (needed.phase === 'unknown' || (asked && carries)) return undefined;
  const by = !asked ? 'user' : needed.cause ? 'needs' : 'passing';
  return { by, why: refusal('needs', 'held off: it needs ' + needed.table.name) };
}

export function holdOn(control: Control, domain: Domain): Hold | undefined {
  const needs = domain.table.needs;
  let hold = ownHold(control, domain);
  for (let i = 0; !hold && i < needs.length; i++) {
    const needed = control.domains[needs[i]];
    hold = ownHold(control, needed) || neededHold(domain, needed);
  }
  return hold;
}
