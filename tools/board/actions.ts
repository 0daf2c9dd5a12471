/** What a channel does about a fault, or about losing its reading. */
import type { ActionTable, SequenceTable } from '../../firmware/protocol/tables.js';
import { MILLIVOLTS_PER_COUNT } from '../asc/adc.js';
import type { Channel } from './channel.js';
import type { ActionEntry } from './file.js';
import { show } from './limits.js';
import type { Place } from './problems.js';
import { retryTable, type Targets } from './sequence.js';
import { fixedLevelPassed, reachable, showRange } from './trim.js';

type Trigger = 'onFault' | 'onUnreadable';
type Aim = Pick<ActionTable, 'target' | 'level'>;

export interface ActionTargets extends Targets {
  sequence?: SequenceTable;
  /** The file has a sequence, readable or not. */
  hasSequence: boolean;
}

const DEFAULT_AFTER_MS = 100;

const KEYS = {
  report: [],
  output: ['output', 'state', 'retries', 'retryDelay', 'after'],
  vid: ['rail', 'voltage', 'retries', 'retryDelay', 'after'],
  'power-down': ['retries', 'retryDelay', 'after'],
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

function aimAtOutput(entry: ActionEntry, { outputs, sequence, report }: ActionTargets): Aim {
  const target = outputs.find(entry.output, entry.at('output'));
  if (target !== undefined && sequence?.steps.some((step) => step.output === target)) {
    const cause = `the sequence owns output ${outputs.entries[target].name}`;
    report.error(entry.at('output'), cause, 'Use action power-down, or another output.');
  }
  return { target, level: entry.state ? 1 : 0 };
}

function aimAtRail(entry: ActionEntry, channel: Channel, { rails, report }: Targets): Aim {
  const isRail = rails.entries.some((rail) => rail === channel);
  if (!entry.has('rail') && !isRail) {
    report.error(entry.at(), '"rail" is missing', 'Add the rail whose voltage is to change.');
    return {};
  }
  const target = rails.find(entry.has('rail') ? entry.rail : channel.name, entry.at('rail'));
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

function checkPowerDown(place: Place, { hasSequence, report }: ActionTargets): void {
  if (hasSequence) return;
  const remedy = 'Add "sequence", or use action output.';
  report.error(place, 'power-down runs the sequence in reverse, and the board has none', remedy);
}

export function compileAction(
  channel: Channel,
  trigger: Trigger,
  targets: ActionTargets,
): ActionTable | undefined {
  const given = channel.entry[trigger];
  const place = channel.entry.at(trigger);
  const entry = typeof given === 'object' ? (given as ActionEntry) : undefined;
  const act = typeof given === 'object' ? given.action : given;
  if (entry && act) checkKeys(entry, act, targets);
  if (!act || act === 'report') return undefined;
  if (trigger === 'onFault' && !channel.entry.has('under') && !channel.entry.has('over')) {
    const cause = 'the channel has no fault limit, so this would never happen';
    targets.report.warn(place, cause, 'Add under or over.');
  }
  let aim: Aim = {};
  if (act === 'power-down') checkPowerDown(place, targets);
  else aim = act === 'output' ? aimAtOutput(entry!, targets) : aimAtRail(entry!, channel, targets);
  const afterMs =
    trigger === 'onUnreadable' ? Math.round(entry?.after ?? DEFAULT_AFTER_MS) : undefined;
  return { act, ...aim, ...retryTable(entry ?? {}), afterMs };
}
