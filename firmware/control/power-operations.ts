/** What a user can ask of the power domains, and what can be said of them. */
import { SAVE_PATIENCE_US, type Memory } from '../journal/journal.js';
import type { DomainLine, Outcome, PowerState } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import type { Clock } from '../scheduler/scheduler.js';
import type { Desk } from './control.js';
import { askedSteps, neededHold, ownHold, powerStateOf } from './decide/domain.js';
import type { DomainState } from './decide/state.js';
import { findLeftOn } from './decide/stop.js';

export interface OperationParts {
  desk: Desk;
  memory: Pick<Memory, 'isSaved'>;
  clock: Clock;
}

/** Gives an outcome once what led to it is in flash, or the flash has had its time. */
export function whenSaved(parts: OperationParts, outcome: Outcome): Progress {
  const patienceUs = parts.clock.nowUs + SAVE_PATIENCE_US;
  return () =>
    parts.memory.isSaved() || parts.clock.nowUs >= patienceUs
      ? outcome
      : parts.clock.nowUs + PROGRESS_POLL_US;
}

/** An output that a stop could not switch off, or that may have come on by itself since. */
function leftOnProblem(desk: Desk, index: number): Outcome | undefined {
  const domain = desk.current().state.domains[index];
  const left = findLeftOn(desk.facts, desk.plan.domains[index].steps.slice(domain.height));
  const suspect =
    left &&
    (domain.phase === 'stuck' || (domain.phase === 'off' && (left.isOn || left.onAfterReset)));
  return left && suspect ? left.problem : undefined;
}

/** An output that should be on, of a chip that is away: nobody can say that it still is. */
function unseenProblem(desk: Desk, index: number): Outcome | undefined {
  const steps = desk.plan.domains[index].steps.slice(0, desk.current().state.domains[index].height);
  const unseen = steps.some((step) =>
    step.outputs.some((output) => desk.facts.outputs[output].isOn === undefined),
  );
  return unseen ? desk.facts.chipProblem(index) : undefined;
}

/** What keeps a domain from going up, if that is certain. */
function obstacleTo(desk: Desk, index: number): Outcome | undefined {
  const state = desk.current().state;
  const found =
    ownHold(desk.plan, state, desk.facts, index) || neededHold(desk.plan, state, desk.facts, index);
  const hold = found && refusal(found.error || '', found.message || '');
  const stuck = state.domains[index].phase === 'stuck' ? leftOnProblem(desk, index) : undefined;
  return hold || stuck || state.domains[index].blocked;
}

export function describeDomain(desk: Desk, index: number): DomainLine {
  const table = desk.plan.domains[index];
  const domain = desk.current().state.domains[index];
  const state = powerStateOf(domain);
  const problem =
    state === 'on' ? undefined : leftOnProblem(desk, index) || obstacleTo(desk, index);
  const said = problem && (problem.message || '');
  const why =
    said && state === 'off' && said.indexOf('held off') !== 0 ? 'held off: ' + said : said;
  const reason =
    domain.asked === 0 && state === 'off' && !(problem && problem.error === 'latched')
      ? undefined
      : why;
  return {
    type: 'domain',
    name: table.name || '',
    state,
    step: domain.height,
    steps: table.steps.length,
    reason,
  };
}

/** The state of some domains together: that of the one furthest from rest, or else from on. */
export function describePower(desk: Desk, domains: number[]): Outcome {
  const order: PowerState[] = ['stopping', 'starting', 'unknown', 'paused', 'off', 'on'];
  let chosen = describeDomain(desk, domains[0]);
  domains.forEach((index) => {
    const line = describeDomain(desk, index);
    if (order.indexOf(line.state) < order.indexOf(chosen.state)) chosen = line;
  });
  return {
    state: chosen.state,
    reason: chosen.reason,
    step: chosen.state === 'paused' ? chosen.step : undefined,
  };
}

/** True if a domain is on, or is asked to be and has nothing in its way. */
function isComing(desk: Desk, index: number): boolean {
  const table = desk.plan.domains[index];
  const domain = desk.current().state.domains[index];
  const asked = askedSteps(table, domain) === table.steps.length;
  return asked && !domain.blocked && !(domain.phase === 'stuck' && leftOnProblem(desk, index));
}

/** The unfinished starts that are over, leaving out one that is under way. */
function startsCutOff(domain: DomainState): number {
  return domain.starts - (domain.counted ? 1 : 0);
}

/** True when a domain is where it was asked to go, false on its way there, or why it will not arrive. */
function arrival(desk: Desk, index: number, steps: number, together: boolean): boolean | Outcome {
  const table = desk.plan.domains[index];
  const domain = desk.current().state.domains[index];
  const state = powerStateOf(domain);
  const height = Math.min(steps, table.steps.length);
  if (state === 'stopping') return leftOnProblem(desk, index) || false;
  if (domain.failure) return domain.failure;
  const there = height ? state === 'on' || state === 'paused' : state === 'off';
  if (there && domain.height === height && !domain.counted)
    return leftOnProblem(desk, index) || unseenProblem(desk, index) || true;
  if (askedSteps(table, domain) !== height)
    return refusal('interrupted', 'something else was asked for meanwhile');
  const obstacle = height && state !== 'starting' ? obstacleTo(desk, index) : undefined;
  // A domain that it needs is on its way up, or has its own say in the same command.
  const needed =
    obstacle &&
    obstacle.error === 'needs' &&
    (together || table.needs.every((each) => isComing(desk, each)));
  return (!needed && obstacle) || false;
}

/** Why asking would be of no use, or could take effect only later. */
function refusalOf(desk: Desk, index: number, together: boolean): Outcome | undefined {
  const domain = desk.current().state.domains[index];
  const obstacle = domain.blocked ? undefined : obstacleTo(desk, index);
  if (obstacle && !(obstacle.error === 'needs' && (together || domain.phase === 'off')))
    return obstacle;
  if (domain.phase !== 'unknown' && domain.asked !== undefined) return undefined;
  return desk.facts.chipProblem(index) || refusal('unreadable', 'a sequenced rail has no reading');
}

/** Asks some domains for so many steps, and follows them there. A request that is refused is taken back. */
export function askPower(
  parts: OperationParts,
  domains: number[],
  steps: number,
): Outcome | Progress {
  const { desk, clock } = parts;
  const together = domains.length > 1;
  const refused = steps
    ? domains.map((index) => refusalOf(desk, index, together)).filter((each) => each)[0]
    : undefined;
  if (refused) return refused;
  const before = desk.current().state.domains;
  const isTaken = domains.map((index) => desk.ask({ what: 'power', index, value: steps }))[0];
  let answer: Progress | undefined;

  /** A step that failed has its retries. Anything else must not take effect later. */
  function takeBack(): void {
    domains.forEach((index) => {
      const domain = desk.current().state.domains[index];
      const askedBefore = before[index].asked || 0;
      const state = powerStateOf(domain);
      const tried =
        state === 'starting' ||
        state === 'on' ||
        !!domain.failure ||
        startsCutOff(domain) > startsCutOff(before[index]);
      if (steps > askedBefore && domain.asked === steps && (domain.blocked || !tried))
        desk.ask({ what: 'power', index, value: askedBefore });
    });
  }

  return function (): number | Outcome {
    if (answer) return answer();
    const verdicts = isTaken()
      ? domains.map((index) => arrival(desk, index, steps, together))
      : [false];
    const failure = verdicts.filter((verdict) => typeof verdict === 'object')[0] as
      Outcome | undefined;
    if (!failure && verdicts.indexOf(false) >= 0) return clock.nowUs + PROGRESS_POLL_US;
    const { state, step } = describePower(desk, domains);
    if (failure) takeBack();
    answer = whenSaved(parts, Object.assign({ state, step }, failure));
    return clock.nowUs + (failure ? PROGRESS_POLL_US : 0);
  };
}
