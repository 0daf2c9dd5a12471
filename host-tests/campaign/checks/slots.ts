/** Rule 22: an output of an empty slot is never switched on, and a step takes the parts that are fitted at its start. */
import type { Expected } from '../expected/expected.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { withOptional, type Domain, type Step } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import { SENSOR_US } from '../truth/pace.js';

/** The firmware has only undone what a reset or another master did. */
const isPutBack = ({ previousAuthor }: Output): boolean =>
  previousAuthor === 'master' || previousAuthor === 'reset';

function watchStep(rig: Rig, expected: Expected, domain: Domain, step: Step): Check {
  const { service, pace } = rig;
  const optional = step.optional!;
  const slot = optional.slot!;
  const [output] = optional.outputs;
  const above = domain.steps.slice(domain.steps.indexOf(step) + 1);
  /** Whether the present run surely began with the card, or surely without it. */
  let taken: boolean | undefined;

  /** A start takes its parts before it is saved and confirmed, which needs the flash and a new sample of each sensor. */
  const wasInTime = (): boolean =>
    slot.sureUs <= rig.bornUs ||
    service.workedUs(rig.sim.chips, rig.savedUs(slot.sureUs)) > pace.lookUs + SENSOR_US;

  function judgeTaken(told: string): void {
    if (!taken || optional.upset || slot.sureUs > domain.startedUs) return;
    rig.count('judged step with its optional part');
    if (!output.on) rig.fail('fitted', `${told}, and ${output.name} is fitted and off`);
    else if (optional.laggard) rig.fail('order', `${told}, and ${optional.laggard.name} is not up`);
  }

  expected.judges.push((move) => {
    if (move.domain !== domain) return;
    const told = `${move.output.name} goes on`;
    if (move.starts) {
      taken = slot.isOut ? false : wasInTime() || undefined;
      rig.count(`judged start with ${['an empty', 'a filled'][+taken!] ?? 'a changing'} slot`);
    }
    if (!move.output.on || isPutBack(move.output)) return;
    if (above.includes(move.step!)) judgeTaken(told);
    if (move.output === output && taken === false)
      rig.fail('fitted', `${told}, and was fitted after ${domain.name} had started`);
  });

  return {
    tick() {
      // A start whose first write was lost, or a restart before it was saved, leaves no trace here.
      if (!domain.height) taken = undefined;
      if (!step.outputs.length || step.upUs === Infinity || domain.falling) return;
      if (service.workedUs(step.chips, step.upUs) > pace.lookUs && taken) {
        judgeTaken(`the step of ${step.outputs[0].name} is on`);
        taken = undefined;
      }
    },
    down() {
      if (taken || rig.flashFailing || !domain.settled) taken = undefined;
    },
  };
}

/** When a part is pulled from a step that is up, that step and those above it are cut at once. */
function watchPull(rig: Rig, domain: Domain, step: Step): Check {
  const optional = step.optional!;
  const slot = optional.slot!;
  const { input } = slot;
  const steps = domain.steps.slice(domain.steps.indexOf(step));
  const isFree = (each: Step): boolean =>
    !rig.requirements.some(({ holds }) => holds.includes(each));
  const outputs = withOptional(steps.filter(isFree)).flatMap((each) => each.outputs);
  let pulledUs = Infinity;
  rig.sim.input(input.name).watchers.push(() => {
    const isUp = optional.wasUpUs >= rig.nowUs - rig.pace.lookUs && !domain.falling;
    pulledUs = !slot.filled && isUp ? rig.nowUs : Infinity;
  });
  return {
    tick() {
      if (pulledUs === Infinity) return;
      const left = outputs.filter(({ on, changedUs }) => on && changedUs < pulledUs);
      for (const { name, chips } of left) {
        const workedUs = rig.service.workedUs([...input.chips, ...chips], pulledUs);
        if (workedUs > input.noticeUs + 2 * rig.pace.lookUs)
          rig.fail('pace', `${name} is still on, and ${optional.outputs[0].name} has been pulled`);
      }
      if (left.length) return;
      rig.count('judged cut of a pulled part');
      pulledUs = Infinity;
    },
    down: () => void (pulledUs = Infinity),
  };
}

/** An output that is on while its slot is empty goes off. One in a step waits for the steps above it. */
function watchOutput(rig: Rig, expected: Expected, output: Output): Check {
  const slot = output.slot!;
  const domain = rig.domains.find((each) => each.stepOf(output));
  let allowedUs = 0;
  expected.judges.push((move) => {
    if (move.output !== output || !output.on) return;
    rig.count('judged optional output');
    if (
      !slot.mayBeIn &&
      !(domain?.height && isPutBack(output) && output.previousUs < slot.unsureUs)
    )
      rig.fail('fitted', `${output.name} goes on, and its slot is empty`);
  });
  const isWrong = (): boolean => output.on && slot.isOut;
  return {
    tick() {
      if (!isWrong()) return void (allowedUs = rig.nowUs);
      const held = rig.requirements.map(({ heldUs }) => heldUs);
      const fromUs = rig.savedUs(Math.max(allowedUs, output.changedUs, ...held));
      const dueUs = 3 * rig.pace.lookUs + (domain?.stopUs ?? 0) + rig.pace.startUs;
      if (rig.service.workedUs(rig.sim.chips, fromUs) > dueUs)
        rig.fail('fitted', `${output.name} is left on, and its slot is empty`);
    },
    waiting: isWrong,
  };
}

/** `status` calls a channel `not-fitted` when it is so, and only then. */
function watchReadings(rig: Rig): Check {
  return {
    row({ typedUs }, { type, name, state, reason }) {
      const slot = type === 'reading' && rig.channel(name)?.slot;
      if (!slot || rig.service.workedUs(slot.input.chips, 0) < rig.nowUs - typedUs) return;
      if (slot.unsureUs >= typedUs - rig.pace.lookUs) return;
      const saysOut = state === 'off' && reason === 'not-fitted';
      rig.count(`judged reading of ${slot.filled ? 'a filled' : 'an empty'} slot`);
      if (saysOut === slot.filled)
        rig.fail('fitted', `${name} is ${state} (${reason}), and its slot is not so`);
    },
  };
}

export function slots(rig: Rig, expected: Expected): Check[] {
  if (!rig.slots.length) return [];
  return [
    ...rig.domains.flatMap((domain) =>
      domain.steps.flatMap((step) =>
        step.optional ? [watchStep(rig, expected, domain, step), watchPull(rig, domain, step)] : [],
      ),
    ),
    ...rig.outputs.filter(({ slot }) => slot).map((output) => watchOutput(rig, expected, output)),
    watchReadings(rig),
  ];
}
