/** What a channel or an input does about a fault, or about losing its reading. */
import type { ActionTable, StepTable } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type { Channel } from './channel.js';
import type { Directory } from './directory.js';
import { stepHolds, titleOf, type Domain } from './domains.js';
import type { ActionEntry, ChannelEntry, InputEntry } from './file.js';
import type { Input } from './inputs.js';
import { show } from './limits.js';
import type { Place } from './problems.js';
import { retryTable, type Targets } from './targets.js';
import { fixedLevelPassed, reachable, showRange } from './trim.js';

type Trigger = 'onFault' | 'onUnreadable' | 'onWarning' | 'onLost';
type Aim = Pick<ActionTable, 'target' | 'level' | 'pace' | 'domain'>;
type Source = Channel | Input;

export interface ActionTargets extends Targets {
  domains: Directory<Domain>;
  /** The file has a sequence or domains, readable or not. */
  hasSequence: boolean;
}

const DEFAULT_AFTER_MS = 100;

const RETRY_KEYS = ['retries', 'retryDelay', 'forgiveAfter', 'after'] as const;
const KEYS = {
  report: [],
  output: ['output', 'state', ...RETRY_KEYS],
  vid: ['rail', 'voltage', ...RETRY_KEYS],
  'power-down': ['pace', 'domain', ...RETRY_KEYS],
} as const;
const NEEDED_KEYS = ['output', 'state', 'voltage'];

/** Channels have no `onLost` and inputs no `onWarning`, so either is simply not given there. */
const entryOf = ({ entry }: Source): ChannelEntry & InputEntry =>
  entry as ChannelEntry & InputEntry;
const placeOf = (source: Source, trigger: Trigger): Place =>
  entryOf(source).at(trigger as 'onFault');

function checkKeys(entry: ActionEntry, action: keyof typeof KEYS, { report }: Targets): void {
  const allowed: readonly string[] = KEYS[action];
  for (const key of new Set(Object.values(KEYS).flat())) {
    if (entry.has(key) && !allowed.includes(key)) {
      report.error(entry.at(key), `this has no meaning for action ${action}`, 'Remove it.');
    } else if (!entry.has(key) && allowed.includes(key) && NEEDED_KEYS.includes(key)) {
      report.error(entry.at(), `"${key}" is missing`, `Add it: action ${action} needs it.`);
    }
  }
}

function aimAtOutput(entry: ActionEntry, trigger: Trigger, targets: ActionTargets): Aim {
  const { outputs, domains, report } = targets;
  const target = outputs.find(entry.output, entry.at('output'));
  const owner = domains.entries.find(({ table }) =>
    table.steps.some((step) => step.outputs.some((output) => output === target)),
  );
  if (owner) {
    const cause = `${titleOf(owner)} owns output ${outputs.entries[target!].name}`;
    const remedy =
      trigger === 'onWarning'
        ? 'Use an output that is in no step.'
        : 'Use action power-down, or another output.';
    report.error(entry.at('output'), cause, remedy);
  }
  return { target, level: entry.state ? 1 : 0 };
}

function aimAtRail(entry: ActionEntry, source: Source, { rails, report }: Targets): Aim {
  const isRail = rails.entries.some((rail) => rail === source);
  if (!entry.has('rail') && !isRail) {
    report.error(entry.at(), '"rail" is missing', 'Add the rail whose voltage is to change.');
    return {};
  }
  const target = rails.find(entry.has('rail') ? entry.rail : source.name, entry.at('rail'));
  if (target === undefined) return {};
  const rail = rails.entries[target];
  if (!rail.entry.has('trim')) {
    const remedy = 'Give it trim, or name another rail.';
    report.error(entry.at('rail'), `rail ${rail.name} has no trim, so it cannot be moved`, remedy);
  }
  const trim = rail.table?.trim;
  if (!trim || entry.voltage === undefined) return {};
  const level = Math.round(entry.voltage);
  const range = { min: trim.minMillivolts, max: trim.maxMillivolts };
  const fixedTrips = rail.trips
    .filter((trip) => !trip.follows)
    .map(
      (trip) =>
        ({
          side: trip.side === 'under' ? 'under' : 'over',
          value: trip.actual,
          place: rail.entry.at('trips'),
        }) as const,
    );
  const faultLimits = rail.limits.filter(({ key }) => key === 'under' || key === 'over');
  const passed = fixedLevelPassed([...faultLimits, ...fixedTrips], level);
  if (level < range.min || level > range.max) {
    const cause = `${show(level, 'mV')} is outside the trim range of ${rail.name}`;
    report.error(entry.at('voltage'), cause, `Use ${showRange(range)}.`);
  } else if (passed) {
    const cause = `${show(level, 'mV')} is not inside ${passed.place.path}, ${show(passed.value, 'mV')}, so the move would be refused`;
    report.error(
      entry.at('voltage'),
      cause,
      'Change the voltage, or make that level a percentage.',
    );
  }
  return { target, level: reachable(level, range, rail.table?.scale ?? MILLIVOLTS_PER_COUNT) };
}

/** The steps that wait for a rail or a current, or for an input whose loss is the trigger. */
function waitsFor(
  source: Source,
  trigger: Trigger,
  { rails, currents, inputs }: Targets,
): (step: StepTable) => boolean {
  const channel = [...rails.entries, ...currents.entries].findIndex((each) => each === source);
  const input = trigger === 'onLost' ? inputs.entries.findIndex((each) => each === source) : -1;
  return (step) => stepHolds(step, channel) || step.inputs.includes(input);
}

function aimAtDomain(
  entry: ActionEntry | undefined,
  source: Source,
  trigger: Trigger,
  targets: ActionTargets,
): Aim {
  const { rails, domains, hasSequence, report } = targets;
  const place = placeOf(source, trigger);
  if (!hasSequence) {
    const remedy = 'Add "sequence", or use action output.';
    report.error(place, 'power-down runs the sequence in reverse, and the board has none', remedy);
    return {};
  }
  const domainWith = (picks: (step: StepTable) => boolean): number | undefined => {
    const index = domains.entries.findIndex(({ table }) => table.steps.some(picks));
    return index < 0 ? undefined : index;
  };
  const holder = domainWith(waitsFor(source, trigger, targets));
  const rail = 'limits' in source ? source.table?.rail : undefined;
  const feeder = domainWith((step) => stepHolds(step, rail ?? -1));
  if (entry?.has('domain') && domains.entries[0]?.name === '') {
    report.error(
      entry.at('domain'),
      'the board has one sequence, and no domains',
      'Remove this key.',
    );
    return {};
  }
  const named = entry && domains.find(entry.domain, entry.at('domain'));
  if (holder !== undefined && named !== undefined && named !== holder) {
    const isRail = rails.entries.some((each) => each === source);
    const cause = `a power-down on ${isRail ? 'rail ' : ''}${source.name} stops ${titleOf(domains.entries[holder])}, which holds it, and those that need that one`;
    report.error(entry!.at('domain'), cause, 'Remove this key.');
  }
  const { unit, under = 0 } = ('limits' in source && source.table) || {};
  // A current's lower limit below zero is an over-current in reverse.
  const isReverse = trigger === 'onFault' && unit === 'milliamps' && under < 0;
  return {
    pace: entry?.pace ?? (isReverse ? 'immediate' : undefined),
    domain: holder ?? named ?? feeder,
  };
}

function canFault(source: Source): boolean {
  const keys: readonly string[] = ['under', 'over', 'tolerance'];
  return !('limits' in source) || keys.some((key) => source.entry.has(key as 'over'));
}

function checkWarning({ entry }: Channel, { report }: Targets): void {
  if (entry.has('warnUnder') || entry.has('warnOver')) return;
  const cause = 'the channel has no warning limit, so this would never happen';
  report.error(entry.at('onWarning'), cause, 'Add warnUnder or warnOver.');
}

function checkPowerGood(input: Input, targets: ActionTargets): void {
  const { name, entry } = input;
  const { domains, report } = targets;
  const place = entry.at('onLost');
  const steps = domains.entries.flatMap(({ table }) => table.steps);
  const waiting = steps.filter(waitsFor(input, 'onLost', targets)).length;
  if (waiting === 0) {
    const cause = `no step waits for input ${name}, so it is never due to be active`;
    report.error(place, cause, 'List it under the "inputs" of a step, or use onFault.');
  } else if (waiting > 1) {
    const cause = `${waiting} steps wait for input ${name}, and its loss can belong to only one`;
    report.error(place, cause, 'List it in the first of them only.');
  }
  const act = typeof entry.onFault === 'object' ? entry.onFault.action : entry.onFault;
  if (act && act !== 'report') {
    const cause = `onFault on line ${entry.at('onFault').line} takes the active input for a fault, and this the inactive one`;
    report.error(place, cause, 'Keep one of them.');
  }
}

function compileAction(
  source: Source,
  trigger: Trigger,
  targets: ActionTargets,
): ActionTable | undefined {
  const given = entryOf(source)[trigger];
  const place = placeOf(source, trigger);
  const entry = typeof given === 'object' ? (given as ActionEntry) : undefined;
  const act = typeof given === 'object' ? given.action : given;
  if (entry && act) checkKeys(entry, act, targets);
  if (!act || act === 'report') return undefined;
  if (trigger === 'onFault' && !canFault(source)) {
    const cause = 'the channel has no fault limit, so this would never happen';
    targets.report.warn(place, cause, 'Add under or over.');
  }
  if (trigger === 'onWarning') checkWarning(source as Channel, targets);
  if (trigger === 'onLost') checkPowerGood(source as Input, targets);
  let aim: Aim;
  if (act === 'power-down') aim = aimAtDomain(entry, source, trigger, targets);
  else if (act === 'output') aim = aimAtOutput(entry!, trigger, targets);
  else aim = aimAtRail(entry!, source, targets);
  if (trigger === 'onWarning') return { act, ...aim, retries: 0, retryDelayMs: 0 };
  const afterMs =
    trigger === 'onUnreadable' ? Math.round(entry?.after ?? DEFAULT_AFTER_MS) : undefined;
  return { act, ...aim, ...retryTable(entry ?? {}), afterMs };
}

export function compileActions(
  source: Source,
  targets: ActionTargets,
): Partial<Record<Trigger, ActionTable>> {
  return {
    onFault: compileAction(source, 'onFault', targets),
    onUnreadable: compileAction(source, 'onUnreadable', targets),
    onWarning: compileAction(source, 'onWarning', targets),
    onLost: compileAction(source, 'onLost', targets),
  };
}
