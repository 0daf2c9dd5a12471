/** Every guard of a board: the actions that its file names, and those that the rules give each domain. */
import { isDeepStrictEqual } from 'node:util';
import { isCold } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { ActionSpec, Retrying, Side } from '../spec.js';
import { Channel } from '../truth/channel.js';
import { chipsOf, withOptional, type Domain, type Step } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import { SENSOR_US } from '../truth/pace.js';
import { CONFIRMATIONS } from '../truth/runs.js';
import { Input, type Subject } from '../truth/subject.js';
import type { Cause, Target } from './duty.js';
import { Guard, SUPPLY_WAIT_US } from './guard.js';
import { followRail, powerGoodLost, pulledFrom, warningsOf } from './parts.js';
import { followSwitch } from './switched.js';

/** What stops a domain and is no fault of it. */
const FREE: Retrying = { retries: Infinity, retryDelayUs: 0, forgiveUs: Infinity };
/** `onUnreadable` does not act this soon after a boot. */
const BOOT_GRACE_US = 1_000_000;
/** After a restart, a blind step waits this long for permission. */
const BLIND_WAIT_US = 3_000_000;

const always = (): boolean => true;
const isPin = ({ chip }: Output): boolean => !chip;
const never = (): number => Infinity;

/** Rules 10 and 14, for a fault of what these supplies feed. */
function excusedBy(rig: Rig, supplies: Channel[]): Pick<Cause, 'mayExcuse' | 'excuses'> {
  if (!supplies.length) return {};
  const { lookUs, earlyUs } = rig.pace;
  return {
    mayExcuse: (atUs) => supplies.some(({ lowUs }) => lowUs > atUs - 3 * lookUs),
    // It is low still, and was confirmed so before the wait was over.
    excuses: (atUs) =>
      supplies.some(
        (supply) =>
          !supply.doubted &&
          supply.between(supply.under.sinceUs, atUs + SUPPLY_WAIT_US - earlyUs).length >
            CONFIRMATIONS,
      ),
  };
}

/** The same for a channel or input. One in no step may hang on any supply that its action depends on. */
function excusesOf(rig: Rig, subject: Subject, { stops }: Target): ReturnType<typeof excusedBy> {
  const { domains } = rig;
  const home = rig.homeOf(subject);
  if (home) return excusedBy(rig, home.supplies);
  const own = domains.flatMap(({ supplies }) => supplies).filter((each) => each === subject);
  const feedsAll = (stops ?? []).every(({ supplies }) => supplies.includes(own[0]));
  if (own.length) return { ...excusedBy(rig, own), ...(feedsAll ? {} : { excuses: undefined }) };
  const fed = (stops ?? domains).filter(({ supplies }) => supplies.length);
  const each = fed.map(({ supplies }) => excusedBy(rig, supplies).mayExcuse!);
  return each.length ? { mayExcuse: (atUs) => each.every((mayExcuse) => mayExcuse(atUs)) } : {};
}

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

function targetOf(rig: Rig, subject: Subject, { action, target, level }: ActionSpec): Target {
  if (action === 'output') return { output: rig.output(target), level };
  if (action === 'vid') return { rail: rig.channel(target ?? subject.name), level };
  const domain = rig.domains.find(({ name }) => name === target) ?? rig.homeOf(subject);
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

/** A rail or input that is late. A step that was found on is judged again, by what it shows. */
function lateness(rig: Rig, domain: Domain, step: Step, named: Guard[]): Cause {
  const { parts } = step;
  const own = named.filter(
    ({ causes, passing }) => !passing && parts.some((part) => part === causes[0]?.subject),
  );
  const rising = (): boolean => step.on && step.upUs === Infinity;
  const late: Cause = {
    ...excusedBy(rig, domain.supplies),
    name: `the step of ${step.outputs[0].name} (late)`,
    may() {
      if (!rising()) return false;
      if (step.sequencedUs > rig.bornUs)
        return rig.nowUs - step.sequencedUs >= step.deadlineUs - rig.pace.earlyUs;
      return parts.some(
        (part) => part.doubted || (part instanceof Channel ? part.suspect : part.mayBe('under')),
      );
    },
    sinceUs: () => (rising() && !domain.falling && step.laggard ? step.changedUs : Infinity),
    chips: step.chips,
    patienceUs: step.riseUs - step.spec.delayUs + rig.pace.lookUs,
    pace: 'ordered',
    uncounted: () => own.some(({ tried }) => tried),
  };
  // A rail that is late on a retry of its own action has used that retry.
  for (const guard of own.filter(({ stops }) => stops.length)) {
    const may = (): boolean => guard.tried && late.may();
    guard.causes.push({ ...late, may, sinceUs: never, pace: undefined, uncounted: always });
  }
  return late;
}

/** What makes a failed step, and uses the domain's own retries. */
function failuresOf(rig: Rig, domain: Domain, named: Guard[]): Cause[] {
  const { service, pace } = rig;
  const { steps, chips } = domain;
  const switched = withOptional(steps).filter(({ outputs }) => outputs.length);
  const doubtful = { chips, patienceUs: 0, sinceUs: never };
  const keptOff = switched.flatMap((step) =>
    step.rails.filter(({ spec }) => spec.offBelow).map((rail) => ({ step, rail })),
  );
  const needed = chipsOf(domain, ...domain.needs);
  return [
    ...switched
      .filter(({ parts }) => parts.length)
      .map((step) => lateness(rig, domain, step, named)),
    ...switched.filter(({ slot }) => slot).map((step) => pulledFrom(rig, domain, step)),
    {
      ...doubtful,
      name: `an enable of ${domain.name} (lost)`,
      uncounted: always,
      may: () => steps.some(({ upset }) => upset),
    },
    {
      ...doubtful,
      name: `a chip of ${domain.name} (not ready)`,
      uncounted: always,
      may: () =>
        !domain.settled &&
        (!needed.every((chip) => service.isSound(chip)) ||
          rig.taps.thrownUs > rig.nowUs - pace.lookUs),
    },
    {
      ...doubtful,
      name: `a rail of ${domain.name} (still charged)`,
      uncounted: always,
      may: () =>
        keptOff.some(
          ({ step, rail }) =>
            !step.on &&
            (rail.doubted ||
              rail.nearCharged.lastUs >
                Math.max(step.changedUs + step.offDeadlineUs, rig.nowUs) - pace.lookUs),
        ),
    },
    // Rule 19. The cut of the rail itself is owed by checks/stops.ts.
    ...steps
      .flatMap(({ rails }) => rails)
      .flatMap(({ spec }) => spec.requires)
      .map((name) => {
        const gate = rig.channel(name)!;
        return {
          ...doubtful,
          name: `${name} (required)`,
          uncounted: always,
          may: () => gate.suspect,
        };
      }),
  ];
}

/** After a restart a domain that was not plainly running may be stopped, to be started afresh. */
function restartOf(rig: Rig, domain: Domain, isBlocked: () => boolean): Cause {
  const { service, pace } = rig;
  const chips = chipsOf(domain, ...domain.needs);
  let running = false;
  let blind = false;
  /** The rails that alone show whether their step is on, since its pins may have floated. */
  let witnesses: Channel[] = [];
  let over = false;
  const isUnderWay = (): boolean =>
    domain.outputs.some(
      ({ author, previousAuthor, changedUs }) =>
        author === 'firmware' && changedUs > rig.bornUs && previousAuthor !== 'reset',
    ) || domain.startedUs > rig.bornUs;
  rig.checks.push({
    down: () => void (running = domain.settled),
    booting(reason) {
      const floated = isCold(reason)
        ? [domain, ...domain.needs].flatMap(({ steps }) => withOptional(steps))
        : [];
      witnesses = floated.flatMap(({ outputs, rails }) => (outputs.some(isPin) ? rails : []));
      blind = domain.blind && isCold(reason);
      running &&= domain.allOn && !blind;
      over = !domain.height;
    },
  });
  return {
    name: `${domain.name} (found part of the way up)`,
    may() {
      const workedUs = over ? Infinity : service.workedUs(chips, 0);
      // Rule 3: a start that is resumed needs permission before the first step that it switches on.
      const resuming = !running && domain.height > 0 && !domain.allOn && !isUnderWay();
      over ||= !resuming && workedUs > pace.lookUs + (blind ? BLIND_WAIT_US : 0);
      if (over) return false;
      if (running) return witnesses.some(({ suspect, doubted }) => suspect || doubted);
      return workedUs < pace.lookUs || isBlocked();
    },
    sinceUs: never,
    chips,
    patienceUs: 0,
  };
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
