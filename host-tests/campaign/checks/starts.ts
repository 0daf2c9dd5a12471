/** What switches a step on: only when asked, in order and with permission; and in the end it must. */
import type { Expected } from '../expected/expected.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { chipsOf, sum, withOptional, type Domain, type Step } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import { SENSOR_US } from '../truth/pace.js';
import type { Promises } from './promises.js';

function judgeOrder(rig: Rig, domain: Domain, step: Step, told: string): void {
  const below = domain.below(step);
  for (const lower of below) {
    const off = lower.outputs.find(({ on }) => !on);
    if (off && lower.upset) return rig.allow('unseen reset');
    if (off) return rig.fail('order', `${told} ahead of ${off.name}`);
  }
  const previous = below.findLast(({ outputs }) => outputs.length);
  const isSequenced = ({ author, restored, adopted }: Output): boolean =>
    author === 'firmware' && !restored && !adopted;
  if (!previous?.outputs.every(isSequenced)) return;
  if (previous.laggard) rig.fail('order', `${told}, and ${previous.laggard.name} never came up`);
  const pauses = domain.steps.includes(previous)
    ? below.slice(below.indexOf(previous))
    : [previous];
  const pauseUs = sum(pauses.map(({ spec }) => spec.delayUs));
  if (rig.nowUs - previous.changedUs < pauseUs - rig.pace.earlyUs)
    rig.fail('order', `${told} before the delay ahead of it is over`);
}

/** Rule 19: a drain is not started over a gate that is out of its limits. */
function judgeGates(rig: Rig, step: Step, told: string): void {
  for (const { gate } of rig.requirements.filter(({ drainStep }) => drainStep === step)) {
    const sinceUs = Math.min(gate.sinceUs('over'), gate.sinceUs('under'));
    if (rig.service.workedUs(gate.chips, sinceUs) > gate.noticeUs)
      rig.fail('requires', `${told}, and ${gate.name} is out of its limits`);
  }
}

/** Rule 4. */
function judgeDischarge(rig: Rig, promises: Promises, domain: Domain, told: string): void {
  const { nowUs, pace } = rig;
  for (const step of withOptional(domain.steps).filter(({ outputs }) => outputs.length)) {
    if (step.slot && step.slot.sureUs > nowUs - step.fallUs) continue;
    for (const rail of step.rails) {
      const enables = step.enablesOf(rail);
      const fellUs = Math.max(0, ...enables.map((at) => (at.on ? at.previousUs : at.changedUs)));
      if (rail.charged.sinceUs > Math.max(fellUs, nowUs - pace.lookUs)) continue;
      const floated = ({ chip, on, author, previousAuthor }: Output): boolean =>
        !chip && (on ? previousAuthor : author) === 'reset';
      // Pins that floated off look like pins that stayed on, while their rails are within limits.
      if (enables.every(floated) && rail.risenUs >= rig.bornUs) return rig.allow('unreadable pin');
      if (rail.doubted) return rig.allow('unreadable rail');
      rig.count('judged charged rail');
      const charged = `${told} with ${rail.name} still charged`;
      if (rail.spec.offBelow) rig.fail('discharge', `${charged}, against its offBelow`);
      if (nowUs - fellUs < step.offDeadlineUs - pace.earlyUs)
        rig.fail('discharge', `${charged}, before its offDeadline`);
      return promises.expect({
        check: 'discharge',
        message: `${charged}, and no event says so`,
        fromUs: Math.max(fellUs, rig.bornUs + 1),
        matches: ({ kind, state }) => kind === 'power' && state === 'failed',
      });
    }
  }
}

function judgeStart(rig: Rig, expected: Expected, domain: Domain, told: string): void {
  const starts = expected.starts.get(domain)!;
  const objection = expected.forbids(domain);
  rig.count('judged start');
  if (objection) rig.fail('permission', `${told}, and ${objection}`);
  if (starts.unfinished.low >= starts.mostUnfinished)
    rig.fail('start-loop', `${told} after ${starts.unfinished.low} starts that did not finish`);
  if (starts.losses.earliestUs > 0) rig.count('judged wait after a loss of supply');
  if (rig.nowUs < starts.losses.earliestUs - rig.pace.earlyUs)
    rig.fail('start-loop', `${told}, and must wait until ${starts.losses.earliestUs / 1000} ms`);
}

/** Rule 11: a domain that is asked on, and that nothing may hold off, comes on. */
function owedStart(rig: Rig, expected: Expected, domain: Domain): Check {
  const wish = expected.wishes.get(domain)!;
  const everyone = [domain, ...domain.needs];
  const chips = chipsOf(...everyone);
  const patienceUs = SENSOR_US + sum(everyone.map(({ riseUs, stopUs }) => riseUs + stopUs));
  let freeUs = 0;

  const missing = (): Step | undefined => domain.steps.find(({ on }, at) => !on && at < wish.low);
  const isOwed = (): boolean =>
    !domain.allOn &&
    !!missing() &&
    domain.needs.every(({ allOn, falling }) => allOn && !falling) &&
    !everyone.some(
      (each) =>
        expected.mayHold(each) ||
        (each !== domain && expected.wishes.get(each)!.low < each.steps.length),
    );

  return {
    tick() {
      if (!isOwed()) return void (freeUs = rig.nowUs);
      const workedUs = rig.service.workedUs(chips, rig.savedUs(Math.max(freeUs, domain.changedUs)));
      if (workedUs < patienceUs) return;
      const { name } = missing()!.outputs[0];
      rig.fail(
        'owed-start',
        `${domain.name} is asked on, nothing holds it off, and ${name} is off`,
      );
    },
    waiting: () =>
      isOwed() || (!domain.allOn && wish.low > 0 && expected.starts.get(domain)!.losses.isWaiting),
  };
}

export function starts(rig: Rig, expected: Expected, promises: Promises): Check[] {
  expected.judges.push(({ output, domain, step, starts }) => {
    if (!domain || !step || !output.on) return;
    const told = `${output.name} goes on`;
    // One write sets all of a chip's outputs, and so puts back one that has just dropped.
    const dropped = output.previousAuthor === 'reset' && !rig.service.isSound(output.chip);
    if (output.restored || dropped) return rig.allow('output put back');
    const wish = expected.wishes.get(domain)!;
    const heard =
      rig.service.workedUs([], wish.sinceUs) > rig.pace.lookUs || wish.sinceUs < rig.bornUs;
    if (wish.high <= domain.steps.indexOf(step) && heard)
      rig.fail('asked', `${told}, and ${domain.name} is not asked to be so far up`);
    for (const { duty, latched, name } of expected.guardsOf(domain)) {
      if (latched) rig.fail('latch', `${told}, and ${name} has no retry left`);
      else if (duty && !(starts && duty.lifted))
        rig.fail('retry', `${told}, and the stop for ${duty.cause.name} is not over`);
    }
    if (output.adopted) rig.allow('unreadable pin');
    else judgeOrder(rig, domain, step, told);
    judgeGates(rig, step, told);
    // A step that is found on is kept on, as it would be with a chip's output, and that is no start.
    if (starts && !output.adopted) judgeStart(rig, expected, domain, told);
    if (starts) judgeDischarge(rig, promises, domain, told);
  });
  return rig.domains.map((domain) => owedStart(rig, expected, domain));
}
