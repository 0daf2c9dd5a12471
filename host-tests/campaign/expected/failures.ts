/** What the rules let stop a domain with no action in its file: a failed step, and a restart. */
import { isCold } from '../hooks.js';
import type { Rig } from '../rig.js';
import { Channel } from '../truth/channel.js';
import {
  BLIND_WAIT_US,
  chipsOf,
  sum,
  withOptional,
  type Domain,
  type Step,
} from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import type { Cause } from './duty.js';
import { excusedBy } from './excuses.js';
import type { Guard } from './guard.js';
import { pulledFrom } from './parts.js';

const always = (): boolean => true;
const isPin = ({ chip }: Output): boolean => !chip;
const never = (): number => Infinity;

/** Since when a start has surely been waiting for a step that is on and has never been up. */
function awaitedUs(rig: Rig, domain: Domain, step: Step): number {
  const { outputs, changedUs } = step;
  // An enable that dropped and came back by itself, as in safe state, began no start.
  if (domain.falling || outputs.some(({ disturbed }) => disturbed)) return Infinity;
  const isOurs = ({ author, sequencedUs }: Output): boolean =>
    author === 'firmware' && sequencedUs > rig.bornUs;
  if (outputs.some(isOurs)) return changedUs;
  // After a restart only the last step that is on is judged again, and only with no finished start on record.
  const wasDark =
    rig.downUs <= rig.darkUs && !rig.sim.chips.some((chip) => rig.troubledSince(chip, rig.bornUs));
  const isUnfinished = wasDark || outputs.some((at) => at.author === 'firmware' && !at.restored);
  const host = domain.stepOf(outputs[0])!;
  const later = withOptional(domain.steps.slice(domain.steps.indexOf(host) + 1));
  if (!isUnfinished || rig.forgetful || later.some((at) => at.outputs.some(({ on }) => on)))
    return Infinity;
  // That waits for the journal and for every chip, and blind steps under it are first gone through again.
  const below = domain.below(host);
  const isBlind = withOptional([...below, host]).some((at) => at.outputs.some((is) => is.floated));
  const resumeUs = isBlind ? BLIND_WAIT_US + sum(below.map(({ riseUs }) => riseUs)) : 0;
  const workedUs = rig.service.workedUs(
    rig.sim.chips,
    Math.max(rig.savedUs(rig.bornUs), changedUs),
  );
  return rig.nowUs - workedUs + resumeUs;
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
    sinceUs: () => (rising() && step.laggard ? awaitedUs(rig, domain, step) : Infinity),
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
export function failuresOf(rig: Rig, domain: Domain, named: Guard[]): Cause[] {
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
          may: () => gate.suspect || (gate.doubted && !domain.allOn),
        };
      }),
  ];
}

/** After a restart a domain that was not plainly running may be stopped, to be started afresh. */
export function restartOf(rig: Rig, domain: Domain, isBlocked: () => boolean): Cause {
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
      const workedUs = over ? Infinity : service.workedUs(chips, rig.recalledUs());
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
