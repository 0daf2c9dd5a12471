/** Every guard of a board: the actions that its file names, and those that the rules give each domain. */
import { isDeepStrictEqual } from 'node:util';
import type { Rig } from '../rig.js';
import type { ActionSpec, Retrying, Side } from '../spec.js';
import { Channel } from '../truth/channel.js';
import type { Domain } from '../truth/domains.js';
import { SENSOR_US } from '../truth/pace.js';
import { Input, type Subject } from '../truth/subject.js';
import type { Cause, Target } from './duty.js';
import { excusesOf } from './excuses.js';
import { failuresOf, restartOf } from './failures.js';
import { Guard } from './guard.js';
import { followRail, powerGoodLost, warningsOf } from './parts.js';
import { followSwitch } from './switched.js';

/** What stops a domain and is no fault of it. */
const FREE: Retrying = { retries: Infinity, retryDelayUs: 0, forgiveUs: Infinity };
/** `onUnreadable` does not act this soon after a boot. */
const BOOT_GRACE_US = 1_000_000;

function pastLimit(rig: Rig, subject: Subject, side: Side): Cause {
  return {
    name: `${subject.name} (${subject instanceof Channel ? side : side === 'over' ? 'active' : 'inactive'})`,
    may: () => subject.mayBe(side),
    sinceUs: () => subject.sinceUs(side),
    chips: subject.chips,
    patienceUs: subject.noticeUs + rig.pace.lookUs,
  };
}

function faultsOf(rig: Rig, subject: Subject, action: ActionSpec, target: Target): Cause[] {
  const channel = subject instanceof Channel ? subject : undefined;
  const sides = (['over', 'under'] as const).filter((side) =>
    channel ? channel.spec.limits[side] : side === 'over',
  );
  return sides.map((side) => ({
    ...pastLimit(rig, subject, side),
    ...(channel && side === 'over' ? {} : excusesOf(rig, subject, target)),
    subject,
    raises: side === 'under',
    pace:
      action.pace ??
      (side === 'over' && channel?.unit !== 'millicelsius' ? 'immediate' : 'ordered'),
  }));
}

function lossOf(rig: Rig, subject: Subject, action: ActionSpec, target: Target): Cause[] {
  const common = {
    ...excusesOf(rig, subject, target),
    excuses: undefined,
    may: () => subject.doubted,
    pace: action.pace ?? 'ordered',
    patienceUs: action.afterUs + SENSOR_US + 2 * rig.pace.lookUs,
  };
  const { chips, name, slot } = subject;
  const graced = (sinceUs: number): number =>
    Math.max(sinceUs, rig.bornUs + BOOT_GRACE_US, slot?.sureUs ?? 0);
  const sinceUs = (): number =>
    graced(subject.blind ? subject.blind.sinceUs + subject.blind.noticeUs : Infinity);
  const awayUs = (): number =>
    graced(Math.min(...chips.map((chip) => rig.awayUs.get(chip) ?? Infinity)));
  return [
    { ...common, name: `${name} (no reading)`, chips, sinceUs },
    { ...common, name: `${name} (its chip is away)`, chips: [], sinceUs: awayUs, may: () => false },
  ];
}

function targetOf(rig: Rig, subject: Subject, spec: ActionSpec): Target {
  const { action, target, level } = spec;
  if (action === 'output') return { output: rig.output(target), level };
  if (action === 'vid') return { rail: rig.channel(target ?? subject.name), level };
  const isOwn = subject instanceof Channel || spec === subject.spec.onLost;
  const home = isOwn ? rig.homeOf(subject) : undefined;
  const domain = rig.domains.find(({ name }) => name === target) ?? home;
  return { stops: domain?.family ?? rig.domains };
}

function namedGuards(rig: Rig, subject: Subject): Guard[] {
  const { onFault, onUnreadable } = subject.spec;
  const later = subject instanceof Channel ? subject.spec.later : undefined;
  const changes = !!later && !isDeepStrictEqual(later.onFault, onFault);
  return [onFault, onUnreadable, changes ? later.onFault : undefined].flatMap((action) => {
    if (!action) return [];
    const target = targetOf(rig, subject, action);
    const causes = (action === onUnreadable ? lossOf : faultsOf)(rig, subject, action, target);
    const guard = new Guard(rig, subject.name, causes, action, target);
    if (changes && action !== onUnreadable) guard.onlyIn = action === onFault ? 'first' : 'new';
    const isRail = subject instanceof Channel && subject.unit === 'millivolts' && !subject.rails;
    const isFirst = action === (onFault ?? onUnreadable);
    if (isFirst && target.output && !target.level && isRail && !rig.homeOf(subject))
      followSwitch(rig, subject, guard);
    return guard;
  });
}

/** Rules 20 and 21: an `onLost` or an `onWarning`. */
function furtherGuards(rig: Rig, subject: Subject): Guard[] {
  const action = subject.spec.onLost ?? subject.spec.onWarning;
  if (!action) return [];
  const target = targetOf(rig, subject, action);
  if (subject instanceof Input) {
    const cause = { ...powerGoodLost(rig, subject, action), ...excusesOf(rig, subject, target) };
    return [new Guard(rig, subject.name, [cause], action, target)];
  }
  const guard = new Guard(rig, subject.name, warningsOf(rig, subject as Channel), FREE, target);
  guard.passing = true;
  return [guard];
}

export function findGuards(rig: Rig, isBlocked: (domain: Domain) => boolean) {
  for (const current of rig.channels.filter(({ spec }) => spec.rail)) followRail(rig, current);
  const named = [...rig.channels, ...rig.inputs].flatMap((subject) => [
    ...namedGuards(rig, subject),
    ...furtherGuards(rig, subject),
  ]);
  const own = rig.domains.map((domain) => {
    const { spec, name, family } = domain;
    const guard = (causes: Cause[], retrying = FREE): Guard =>
      new Guard(rig, name, causes, retrying, { stops: family });
    const [supply, control] = [rig.channel(spec.supply), rig.input(spec.control)];
    return {
      failed: guard(failuresOf(rig, domain, named), spec),
      starved: guard(
        supply ? [{ ...pastLimit(rig, supply, 'under'), may: () => supply.suspect }] : [],
      ),
      other: guard([
        restartOf(rig, domain, () => isBlocked(domain)),
        ...(control ? [{ ...pastLimit(rig, control, 'under'), pace: 'ordered' as const }] : []),
      ]),
    };
  });
  return { named, own };
}
