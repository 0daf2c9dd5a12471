/** Questions about the rails of a step, and about a domain's supply. */
import {
  LEVEL_OK,
  LEVEL_OVER,
  LEVEL_UNDER,
  LIMIT_UNDER,
  severityOf,
} from '../../monitor/limits.js';
import type { Facts } from './facts.js';
import { restsOn, type Plan, type Watch } from './plan.js';

/** Shares of nominal: below the first a rail has discharged, and above the second its supply is on. */
const OFF_SHARE = 0.1;
const ON_SHARE = 0.5;

/** True if a channel has been looked at since that time. A slow scan is not the rail's fault. */
export function wasSeenSince(facts: Facts, index: number, us: number): boolean {
  return facts.channels.readingOf(index) === undefined
    ? facts.hasFailed(index)
    : facts.channels.sampledUsOf(index) >= us;
}

/** Within its fault limits, and where it has none, more than half way. */
export function isUp(facts: Facts, rail: number): boolean {
  const value = facts.channels.readingOf(rail);
  if (value === undefined || facts.channels.levelOf(rail) === LEVEL_OVER) return false;
  const nominal = facts.channels.tableOf(rail).nominal || 0;
  return value > ON_SHARE * nominal && severityOf(facts.limits.classify(rail, value, LEVEL_OK)) < 2;
}

/** Seen below its `offBelow` since that time. */
export function isDischarged(facts: Facts, rail: number, sinceUs: number): boolean {
  const table = facts.channels.tableOf(rail);
  const value = facts.channels.readingOf(rail);
  const limit = table.offBelow === undefined ? OFF_SHARE * (table.nominal || 0) : table.offBelow;
  return value !== undefined && value < limit && facts.channels.sampledUsOf(rail) >= sinceUs;
}

/** Such as "core is at 312 mV". */
export function describeRail(facts: Facts, rail: number): string {
  const value = facts.channels.readingOf(rail);
  return (
    facts.channels.tableOf(rail).name +
    (value === undefined ? ' has no reading' : ' is at ' + value + ' mV')
  );
}

/** True if a domain's supply is below its limit. It may be a rail of a domain that is off. */
export function lacksSupply(facts: Facts, supply: number): boolean {
  if (!facts.channels.isMasked(supply)) return facts.channels.levelOf(supply) === LEVEL_UNDER;
  const value = facts.channels.readingOf(supply);
  return value !== undefined && value < facts.limits.limitOf(supply, LIMIT_UNDER);
}

/** The supplies whose loss would explain a watch's fault. */
export function suppliesBehind(plan: Plan, watch: Watch): number[] {
  const supplies: number[] = [];
  plan.domains.forEach((table, domain) => {
    const behind = watch.home === undefined || restsOn(plan, watch.home, domain);
    if (behind && table.supply !== undefined) supplies.push(table.supply);
  });
  return supplies;
}
