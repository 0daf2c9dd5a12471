/** What a channel or an input does about a fault, or about losing its reading. */
import type { ActionTable } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type { Channel } from './channel.js';
import type { Directory } from './directory.js';
import { holdsRail, titleOf, type Domain } from './domains.js';
import type { ActionEntry } from './file.js';
import type { Input } from './inputs.js';
import { show } from './limits.js';
import type { Place } from './problems.js';
import { retryTable, type Targets } from './targets.js';
import { fixedLevelPassed, reachable, showRange } from './trim.js';

type Trigger = 'onFault' | 'onUnreadable';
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

function aimAtOutput(entry: ActionEntry, { outputs, domains, report }: ActionTargets): Aim {
  const target = outputs.find(entry.output, entry.at('output'));
  const owner = domains.entries.find(({ table }) =>
    table.steps.some((step) => step.outputs.some((output) => output === target)),
  );
  if (owner) {
    const cause = `${titleOf(owner)} owns output ${outputs.entries[target!].name}`;
    report.error(entry.at('output'), cause, 'Use action power-down, or another output.');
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

function aimAtDomain(
  entry: ActionEntry | undefined,
  source: Source,
  place: Place,
  { rails, domains, hasSequence, report }: ActionTargets,
): Aim {
  if (!hasSequence) {
    const remedy = 'Add "sequence", or use action output.';
    report.error(place, 'power-down runs the sequence in reverse, and the board has none', remedy);
    return {};
  }
  const rail = rails.entries.findIndex((each) => each === source);
  const holder = domains.entries.findIndex((domain) => holdsRail(domain, rail));
  if (entry?.has('domain') && domains.entries[0]?.name === '') {
    report.error(
      entry.at('domain'),
      'the board has one sequence, and no domains',
      'Remove this key.',
    );
    return {};
  }
  const named = entry && domains.find(entry.domain, entry.at('domain'));
  if (holder >= 0 && named !== undefined && named !== holder) {
    const cause = `a power-down on rail ${source.name} stops ${titleOf(domains.entries[holder])}, which holds it, and those that need that one`;
    report.error(entry!.at('domain'), cause, 'Remove this key.');
  }
  return { pace: entry?.pace, domain: holder >= 0 ? holder : named };
}

function canFault(source: Source): boolean {
  const keys: readonly string[] = ['under', 'over', 'tolerance'];
  return !('limits' in source) || keys.some((key) => source.entry.has(key as 'over'));
}

function compileAction(
  source: Source,
  trigger: Trigger,
  targets: ActionTargets,
): ActionTable | undefined {
  const given = source.entry[trigger];
  const place = source.entry.at(trigger);
  const entry = typeof given === 'object' ? (given as ActionEntry) : undefined;
  const act = typeof given === 'object' ? given.action : given;
  if (entry && act) checkKeys(entry, act, targets);
  if (!act || act === 'report') return undefined;
  if (trigger === 'onFault' && !canFault(source)) {
    const cause = 'the channel has no fault limit, so this would never happen';
    targets.report.warn(place, cause, 'Add under or over.');
  }
  let aim: Aim;
  if (act === 'power-down') aim = aimAtDomain(entry, source, place, targets);
  else aim = act === 'output' ? aimAtOutput(entry!, targets) : aimAtRail(entry!, source, targets);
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
  };
}
