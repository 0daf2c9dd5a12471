/** `power`, `output` and `clear`: each makes its request, and follows it to its answer. */
import { SAVE_PATIENCE_US } from '../journal/journal.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { findForcing, heldBy } from './actions.js';
import { refuse } from './domain.js';
import { askedSteps, holdOn, isStopping } from './holds.js';
import { isSaved, type Control, type Domain } from './model.js';
import { isOn, problemOf, switchOutputs } from './outputs.js';
import { chipProblem } from './prepare.js';
import { askDomain, clear, stillStarting, switchOf } from './requests.js';
import { findUnseen } from './start.js';
import { describePower, leftOnProblem } from './status.js';
import { askSwitch } from './switches.js';

export function interrupted(): Outcome {
  return refusal('interrupted', 'something else was asked for meanwhile');
}

/** Asks `look` until it has an outcome, and gives that once what led to it is in flash, or the flash has had its time. */
function follow(control: Control, look: () => Outcome | undefined): Progress {
  let outcome: Outcome | undefined;
  let patienceUs = 0;
  return function (): number | Outcome {
    const nowUs = control.clock.nowUs;
    if (!outcome && (outcome = look())) patienceUs = nowUs + SAVE_PATIENCE_US;
    return outcome && (isSaved(control) || nowUs >= patienceUs)
      ? outcome
      : nowUs + PROGRESS_POLL_US;
  };
}

/** Why asking for a start would be of no use. The domains that it needs may be asked in the same command. */
function powerRefusal(control: Control, domain: Domain, together: boolean): Outcome | undefined {
  const hold = holdOn(control, domain);
  if (hold && hold.by !== 'passing' && !(together && hold.why.error === 'needs')) return hold.why;
  if (domain.phase !== 'unknown' && domain.asked !== undefined) return undefined;
  return chipProblem(control, domain) || refusal('unreadable', 'a sequenced rail has no reading');
}

/** True when a domain is where it was asked to go, false on its way there, or why it will not arrive. */
function arrival(control: Control, domain: Domain, steps: number): boolean | Outcome {
  const height = Math.min(steps, domain.table.steps.length);
  if (domain.failure) return (!isStopping(domain) || !!domain.cause) && domain.failure;
  if (askedSteps(domain) !== height) return interrupted();
  if (!height) return domain.phase === 'off' && (leftOnProblem(control, domain) || true);
  if (domain.phase !== 'steady' || domain.height !== height || domain.start !== 'finished')
    return false;
  // Nobody can say that an output is still on while its chip is away.
  return (
    (findUnseen(control, domain.table.steps.slice(0, height)) && chipProblem(control, domain)) ||
    true
  );
}

/** Asks some domains for so many steps. If one is refused, so are those that have switched nothing yet. */
export function askPower(control: Control, domains: Domain[], steps: number): Outcome | Progress {
  const refused =
    steps &&
    domains
      .map((domain) => powerRefusal(control, domain, domains.length > 1))
      .filter((each) => each)[0];
  if (refused) return refused;
  domains.forEach((domain) => askDomain(control, domain, steps));
  return follow(control, function (): Outcome | undefined {
    const verdicts = domains.map((domain) => arrival(control, domain, steps));
    const failure = verdicts.filter(
      (verdict): verdict is Outcome => typeof verdict === 'object',
    )[0];
    if (!failure && verdicts.indexOf(false) >= 0) return undefined;
    if (failure) domains.forEach((domain) => refuse(control, domain, failure));
    const { state, step } = describePower(control, domains);
    return Object.assign({ state, step }, failure);
  });
}

/** Why a user may not give an output that level. Only an action that holds it on stands in the way of off. */
function outputRefusal(control: Control, index: number, on: boolean): Outcome | undefined {
  const forcing = findForcing(control, index);
  if (control.outputs[index].domain >= 0)
    return refusal('sequenced', control.outputs[index].table.name + ' is switched by power on|off');
  return forcing && (on || forcing.action.level) ? heldBy(forcing) : undefined;
}

export function askOutputOff(control: Control, index: number): void {
  const line = switchOf(control, index);
  if (line && !outputRefusal(control, index, false)) askSwitch(control, line, false);
}

/** Asks for a level, and follows the output there. If it cannot be switched on, that is not done later. */
export function askOutput(control: Control, index: number, on: boolean): Outcome | Progress {
  const output = control.outputs[index];
  const line = switchOf(control, index);
  const refused = outputRefusal(control, index, on) || stillStarting(control);
  if (refused || !line) return refused || {};
  const before = line.asked;
  let made = false;
  return follow(control, function (): Outcome | undefined {
    const objection = outputRefusal(control, index, on);
    if (!made && !objection) {
      if (on && control.memory.isErasingAhead()) return undefined;
      made = true;
      askSwitch(control, line, on);
      switchOutputs(control, [index], on);
    }
    if (objection || line.asked !== on) return objection || interrupted();
    const problem = problemOf(control, output);
    if (problem && on) {
      askSwitch(control, line, before);
      output.wanted = undefined;
    }
    return problem || (isOn(output) === on ? {} : undefined);
  });
}

export function askClear(control: Control, domain: number): Outcome | Progress {
  const refused = stillStarting(control);
  if (!refused) clear(control, domain);
  return refused || follow(control, () => ({}));
}
