/** Questions about the rails and outputs of a step, and about a domain's supply. */
import { LEVEL_OK, LEVEL_OVER, LEVEL_UNDER, LIMIT_UNDER, severityOf } from '../monitor/limits.js';
import type { StepTable } from '../protocol/tables.js';
import type { Control } from './model.js';

/** Shares of nominal: below the first a rail has discharged, and above the second its regulator is on. */
const OFF_SHARE = 0.1;
const ON_SHARE = 0.5;

/** True if a channel has been looked at since that time. A slow scan is not the rail's fault. */
export function wasSeenSince({ monitor }: Control, index: number, us: number): boolean {
  return monitor.channels.reasonOf(index)
    ? monitor.hasFailed(index)
    : monitor.channels.sampledUsOf(index) >= us;
}

/** Within its fault limits, and where it has none, more than half way. */
export function isUp(control: Control, rail: number): boolean {
  const { channels, limits } = control.monitor;
  const value = channels.readingOf(rail);
  if (value === undefined || channels.levelOf(rail) === LEVEL_OVER) return false;
  const nominal = control.tables.channels[rail].nominal || 0;
  return value > ON_SHARE * nominal && severityOf(limits.classify(rail, value, LEVEL_OK)) < 2;
}

/** Seen below its `offBelow` since that time. */
export function isDischarged(control: Control, rail: number, sinceUs: number): boolean {
  const channels = control.monitor.channels;
  const table = control.tables.channels[rail];
  const value = channels.sampledUsOf(rail) >= sinceUs ? channels.readingOf(rail) : undefined;
  const limit = table.offBelow === undefined ? OFF_SHARE * (table.nominal || 0) : table.offBelow;
  return value !== undefined && value < limit;
}

/** Such as "core is at 312 mV". */
export function describeRail(control: Control, rail: number): string {
  const value = control.monitor.channels.readingOf(rail);
  const name = control.tables.channels[rail].name;
  return name + (value === undefined ? ' has no reading' : ' is at ' + value + ' mV');
}

/** True if a supply is below its limit. It may be a rail of a domain that is off. */
export function lacksSupply(control: Control, supply: number): boolean {
  const { channels, limits } = control.monitor;
  if (!channels.isMasked(supply)) return channels.levelOf(supply) === LEVEL_UNDER;
  const value = channels.readingOf(supply);
  return value !== undefined && value < limits.limitOf(supply, LIMIT_UNDER);
}

/** When the last of a step's outputs changed its level. */
export function switchedUs(control: Control, step: StepTable): number {
  let latestUs = 0;
  for (let i = 0; i < step.outputs.length; i++)
    latestUs = Math.max(latestUs, control.outputs[step.outputs[i]].changedUs);
  return latestUs;
}

/** A step goes by the name of its first output, rail or input. */
export function nameOfStep(control: Control, step: StepTable): string | undefined {
  if (step.outputs.length) return control.outputs[step.outputs[0]].table.name;
  if (step.rails.length) return control.tables.channels[step.rails[0]].name;
  return step.inputs.length ? control.inputs[step.inputs[0]].table.name : undefined;
}
