/** What keeps a board from being started over and over: rules 8 and 14. */
import { refusal } from '../protocol/outcome.js';
import { WHEN_WOKEN } from '../scheduler/scheduler.js';
import { reportFailure } from './domain.js';
import { latch } from './faults.js';
import { save, type Control, type Domain } from './model.js';
import { stepFaultOf } from './plan.js';

/** Starts in a row that may go unfinished, on a board with fewer retries than that. */
const UNFINISHED_STARTS = 3;
/** Early losses of supply in a row from which a start waits; and the longest that doubling makes that wait. */
const PATIENT_LOSSES = 2;
const LONGEST_WAIT_MS = 60_000;
/** More doublings than any `retryDelay` needs to get there. */
const MOST_LOSSES = 18;

/** True if a domain's starts keep being cut off, as by a short that resets the manager. */
export function isLooping(control: Control, domain: Domain): boolean {
  const hasMoreRetries = control.faults.some(
    (fault) =>
      fault.tries > 0 &&
      fault.bringsDown & (1 << domain.index) &&
      domain.starts <= fault.action.retries,
  );
  return (
    domain.starts >= UNFINISHED_STARTS && domain.starts > domain.table.retries && !hasMoreRetries
  );
}

export function latchLoop(control: Control, domain: Domain): void {
  const fault = stepFaultOf(control, domain.index);
  reportFailure(
    control,
    domain,
    fault.name,
    refusal('unfinished', domain.starts + ' starts in a row never finished'),
  );
  latch(control, fault);
}

/** The domain has lost its supply, or the manager has. That counts against its last start, if that was recent. */
export function countLoss(control: Control, domain: Domain): void {
  if (domain.probationUs === undefined) return;
  domain.probationUs = undefined;
  domain.losses = Math.min(domain.losses + 1, MOST_LOSSES);
  save(control);
}

/** Ends the run of losses once a start has lasted. Returns when to look again. */
export function endProbation(control: Control, domain: Domain): number {
  if (domain.probationUs === undefined) return WHEN_WOKEN;
  if (control.clock.nowUs < domain.probationUs) return domain.probationUs;
  domain.probationUs = undefined;
  domain.losses = 0;
  save(control);
  return WHEN_WOKEN;
}

export function mustCoolOff(domain: Domain): boolean {
  return domain.losses >= PATIENT_LOSSES && domain.probationUs === undefined && !domain.request;
}

export function coolOffMs({ table, losses }: Domain): number {
  const doubled = Math.max(table.retryDelayMs, 1) * (1 << (losses - PATIENT_LOSSES));
  return Math.min(doubled, Math.max(LONGEST_WAIT_MS, table.retryDelayMs));
}
