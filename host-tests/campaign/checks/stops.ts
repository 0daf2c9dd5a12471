/** What switches a step off: only for a cause, in order and at the right pace; and in time. */
import type { Expected } from '../expected/expected.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import {
  BLIND_WAIT_US,
  chipsOf,
  sum,
  withOptional,
  type Domain,
  type Step,
} from '../truth/domains.js';
import type { Author, Output } from '../truth/outputs.js';

/** For each output of a stop at once: a write, its read-backs, and other tasks' turns in between. */
const SWITCH_TRANSFERS = 12;

/** An output that came on by itself, above a step that is off, was never part of a start. */
function isStray({ domains, nowUs }: Rig, output: Output, author: Author | undefined): boolean {
  const domain = domains.find((each) => each.stepOf(output))!;
  const isGap = ({ on, changedUs }: Step): boolean => !on && changedUs < nowUs;
  return author !== 'firmware' && domain.below(domain.stepOf(output)!).some(isGap);
}

const hasThrown = ({ taps, service, pace }: Rig, { chip, spec }: Output): boolean =>
  taps.thrownBy === (chip ?? spec.pin) && service.workedUs([], taps.thrownUs) < pace.lookUs;

function judgeRequirement(rig: Rig, step: Step, output: Output): void {
  const { nowUs, pace } = rig;
  for (const { drain, drainStep, gateStep, holds } of rig.requirements) {
    if (
      !holds.includes(step) ||
      !gateStep.outputs.every((each) => each.on || each.changedUs === nowUs)
    )
      continue;
    rig.count('judged requirement');
    if (drain.charged.sinceUs > Math.max(drainStep.changedUs, nowUs - pace.lookUs)) continue;
    const enables = drainStep.enablesOf(drain);
    const offUs = enables.every(({ on }) => on)
      ? nowUs
      : Math.max(...enables.map((at) => at.changedUs));
    const waited = nowUs - offUs >= drainStep.offDeadlineUs - pace.earlyUs;
    if (drain.misreadUs > nowUs - pace.lookUs) rig.allow('wild sample');
    else if (drain.doubted && waited) rig.allow('unreadable rail');
    else rig.fail('requires', `${output.name} goes off with ${drain.name} still charged`);
  }
}

/** Rules 2 and 4: an ordered stop waits for the rails and the `offDelay` of each step above. */
function judgePace(rig: Rig, domain: Domain, step: Step, told: string): void {
  for (const upper of domain.above(step)) {
    const { changedUs, outputs, rails, spec } = upper;
    const ours = outputs.every(({ author, restored }) => author === 'firmware' && !restored);
    if (!outputs.length || !ours || changedUs < Math.max(rig.bornUs, domain.startedUs)) continue;
    const charged = rails.find(
      (rail) => rail.charged.sinceUs <= changedUs && rail.misreadUs < changedUs,
    );
    const waitUs = spec.offDelayUs + (charged ? upper.offDeadlineUs : 0);
    rig.count('judged ordered stop');
    if (rig.nowUs - changedUs >= waitUs - rig.pace.earlyUs) continue;
    // The stop had to pass that step over, and its chip has only now taken the write.
    const backUs = changedUs - rig.pace.lookUs;
    if (
      outputs.some(({ chip, belated }) => belated || (chip && rig.troubledUs.get(chip)! > backUs))
    )
      return rig.allow('chip out of reach');
    rig.fail(
      'pace',
      `${told} before ${charged ? `${charged.name} has had time to fall` : 'an offDelay is over'}`,
    );
  }
}

function judgeStop(rig: Rig, expected: Expected, domain: Domain, step: Step, output: Output): void {
  const told = `${output.name} goes off`;
  const guards = expected.guardsOf(domain).filter(({ possible }) => possible);
  const isAsked = (each: Domain, steps: number): boolean => expected.wishes.get(each)!.low >= steps;
  const wanted =
    isAsked(domain, domain.steps.indexOf(step) + 1) &&
    domain.needs.every((each) => each.allOn && isAsked(each, each.steps.length));
  const continues =
    domain.family.some(
      ({ falling, changedUs }) => falling && rig.service.workedUs([], changedUs) < domain.stopUs,
    ) || domain.falling;
  if (wanted && !guards.length && !continues && !expected.starts.get(domain)!.mayLatch)
    return rig.fail('unasked-stop', `${told}, and nothing calls for that`);
  judgeRequirement(rig, step, output);
  // A step whose pin floats counts as off already, unless its rails are within their limits.
  if (output.floated && step.rails.some(({ inside }) => !inside))
    return rig.allow('unreadable pin');
  for (const left of domain.above(step).flatMap(({ outputs }) => outputs)) {
    if (!left.on || isStray(rig, left, left.author)) continue;
    if (
      left.author !== 'firmware' &&
      rig.service.workedUs(left.chips, left.changedUs) < rig.pace.lookUs
    )
      rig.allow('unseen reset');
    else if (left.chip && rig.service.workedUs(left.chips, 0) < 0) rig.allow('chip out of reach');
    else if (hasThrown(rig, left)) rig.allow('write that threw');
    else rig.fail('order', `${told} ahead of ${left.name}`);
  }
  const hurried = guards.some(({ suspects }) =>
    [...suspects].some(({ pace }) => pace !== 'ordered'),
  );
  if (!hurried) judgePace(rig, domain, step, told);
}

/** Rules 1, 2, 6 and 12: an output that must be off goes off, at once or after the steps above it. */
function owedStop(rig: Rig, expected: Expected, domain: Domain, step: Step, output: Output): Check {
  const { service, pace } = rig;
  const wish = expected.wishes.get(domain)!;
  const guards = expected.guardsOf(domain);
  const [above, below] = [domain.above(step), domain.below(step)];
  const index = domain.steps.indexOf(step);
  const chips = chipsOf(step, ...above);
  const reachUs = sum(above.map(({ fallUs }) => fallUs)) + pace.lookUs;
  const cutUs = (rig.outputs.length * SWITCH_TRANSFERS + 1) * pace.transferUs;
  const gates = rig.requirements.filter(({ drainStep }) => drainStep === step);
  const holding = rig.requirements.filter(({ holds }) => holds.includes(step));
  const holdable = holding.length > 0;
  const knownUs = (atUs: number): number => Math.max(atUs, rig.recalledUs(atUs));
  const heldOnUs = (): number => Math.max(...holding.map(({ heldUs }) => heldUs));

  const isLeftOn = (): boolean => output.author === 'firmware' || !output.chip;
  const resumeUs = BLIND_WAIT_US + sum(below.map(({ riseUs }) => riseUs));
  const isResuming = (): boolean => service.workedUs(chipsOf(...below), 0) < resumeUs;

  function judge(check: string, why: string, fromUs: number, urgent: boolean): void {
    const heldUs = heldOnUs() + pace.lookUs;
    const startUs = Math.max(
      fromUs,
      heldUs,
      output.changedUs + (output.disturbed ? pace.lookUs : 0),
    );
    const late =
      urgent && !holdable
        ? service.workedUs(output.chips, startUs) > cutUs
        : service.workedUs(chips, startUs) > (urgent ? cutUs : reachUs);
    if (late) rig.fail(check, `${output.name} is still on, and ${why} since ${fromUs / 1000} ms`);
  }

  return {
    tick() {
      if (!output.on) return;
      if (wish.high <= index) {
        const askedUs = Math.max(wish.sinceUs, rig.recalledUs(wish.typedUs));
        judge('off', `${domain.name} has been asked off`, askedUs, false);
      }
      for (const { duty } of guards) {
        if (!duty) continue;
        const { cause, urgentUs, fromUs } = duty;
        if (urgentUs < Infinity)
          judge('pace', `a cut at once is owed for ${cause.name}`, knownUs(urgentUs), true);
        judge('owed-action', `a stop is owed for ${cause.name}`, knownUs(fromUs), false);
      }
      for (const lower of below) {
        // After a restart, blind steps are gone through again under the steps that it left on.
        if (lower.on || (lower.unseen && isLeftOn() && isResuming())) continue;
        // What follows a restart depends on the saved state, which has first to be read.
        const foundUs = lower.changedUs > rig.bornUs ? lower.changedUs : rig.savedUs(rig.bornUs);
        const fromUs = foundUs + pace.lookUs;
        if (service.workedUs(lower.chips, fromUs) > reachUs)
          judge('held', 'a step under it has been off', fromUs, false);
      }
      for (const { gate } of gates) {
        const sinceUs = Math.min(gate.sinceUs('over'), gate.sinceUs('under'));
        if (
          service.workedUs(chipsOf(gate, output), Math.max(sinceUs, output.changedUs)) >
            gate.noticeUs + pace.lookUs &&
          step.on
        )
          rig.fail('requires', `${output.name} is still on, and ${gate.name} is out of its limits`);
      }
    },
    waiting: () =>
      output.on &&
      (wish.high <= index || guards.some(({ duty }) => duty)) &&
      heldOnUs() < rig.nowUs,
  };
}

export function stops(rig: Rig, expected: Expected): Check[] {
  expected.judges.push(({ output, domain, step }) => {
    if (!domain || !step) return;
    if (output.dropped && !step.outputs.includes(output)) return;
    const apart = step.outputs.find(
      ({ chip, on }) => chip && chip === output.chip && on !== output.on,
    );
    if (apart && !step.upset && rig.service.isSound(output.chip))
      rig.fail('order', `${output.name} is switched without ${apart.name}`);
    if (output.on) return;
    if (output.previousAuthor === 'master' || isStray(rig, output, output.previousAuthor)) return;
    judgeStop(rig, expected, domain, step, output);
  });
  return rig.domains.flatMap((domain) =>
    domain.steps.flatMap((step) =>
      withOptional([step])
        .flatMap(({ outputs }) => outputs)
        .map((output) => owedStop(rig, expected, domain, step, output)),
    ),
  );
}
