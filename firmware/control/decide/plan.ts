/** What never changes: the board's domains and outputs, and a watch for each thing that can act. */
import type { ActionTable, DomainTable, OutputTable, Tables } from '../../protocol/tables.js';

/** One action of the board file, with what sets it off. A domain's failed steps have one too. */
export interface Watch {
  cause: 'fault' | 'unreadable' | 'step';
  name: string;
  action: ActionTable;
  /** The index of what it watches; the other is -1. Both are for a step. */
  channel: number;
  input: number;
  /** How long the cause must last. */
  delayUs: number;
  /** The domain that it belongs to: that of its rail or step, or the one that it stops. */
  home?: number;
}

export interface Plan extends Pick<Tables, 'features'> {
  domains: DomainTable[];
  outputs: OutputTable[];
  watches: Watch[];
  /** By output: the domain whose step switches it, or -1. */
  owners: number[];
}

/** The domain that has a rail in one of its steps, or that has an output in one; or -1. */
function domainWith(domains: DomainTable[], index: number, isRail: boolean): number {
  let found = domains.length;
  while (
    found-- &&
    !domains[found].steps.some((step) => (isRail ? step.rails : step.outputs).indexOf(index) >= 0)
  );
  return found;
}

export function createPlan(tables: Tables): Plan {
  const domains = tables.domains || [];
  const outputs = tables.outputs || [];
  const watches: Watch[] = [];

  function add(
    cause: Watch['cause'],
    name: string,
    action: ActionTable | undefined,
    channel: number,
    input: number,
    delayMs?: number,
  ): void {
    if (!action) return;
    const holder = channel < 0 ? -1 : domainWith(domains, channel, true);
    const home = holder < 0 ? action.domain : holder;
    watches.push({
      cause,
      name,
      action,
      channel,
      input,
      delayUs: 1000 * (delayMs || action.afterMs || 0),
      home,
    });
  }

  for (let index = 0; index < tables.channels.length; index++) {
    const table = tables.channels[index];
    add('fault', table.name, table.onFault, index, -1, table.faultDelayMs);
    add('unreadable', table.name, table.onUnreadable, index, -1);
  }
  (tables.inputs || []).forEach((table, index) => {
    add('fault', table.name, table.onFault, -1, index);
    add('unreadable', table.name, table.onUnreadable, -1, index);
  });
  domains.forEach((table, domain) => {
    const { retries, retryDelayMs, forgiveAfterMs } = table;
    add(
      'step',
      table.name || '',
      { act: 'power-down', domain, retries, retryDelayMs, forgiveAfterMs },
      -1,
      -1,
    );
  });
  return {
    features: tables.features,
    domains,
    outputs,
    watches,
    owners: outputs.map((_, index) => domainWith(domains, index, false)),
  };
}

/** True if the watch's action is a power-down of that very domain. */
export function stops(watch: Watch, domain: number): boolean {
  const action = watch.action;
  return action.act === 'power-down' && (action.domain === undefined || action.domain === domain);
}

/** True if a domain is the other one, or needs it. */
export function restsOn(plan: Plan, domain: number, other: number): boolean {
  return domain === other || plan.domains[domain].needs.indexOf(other) >= 0;
}

/** True if the watch's action stops a domain, or one that it needs. */
export function bringsDown(plan: Plan, watch: Watch, domain: number): boolean {
  return stops(watch, domain) || plan.domains[domain].needs.some((needed) => stops(watch, needed));
}

/** The index of the watch over a domain's steps. */
export function stepWatchOf(plan: Plan, domain: number): number {
  return plan.watches.length - plan.domains.length + domain;
}
