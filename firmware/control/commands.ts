/** What is asked of the board, by a command, a button or a control pin; and each command's answer. */
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import { demandOf, findForcing, heldBy, setSwitch } from './actions.js';
import { isMasked } from './channels.js';
import { askedSteps, dropPress, holdOn, isStopping, refuse } from './domain.js';
import { announce, setState } from './faults.js';
import { isBeingSaved } from './loads.js';
import { ALL_STEPS, nowOf, save, type Control, type Domain, type Output } from './model.js';
import { isFitted, isOn, notFitted, problemOf } from './outputs.js';
import { chipProblem, findUnseen } from './start.js';
import { describePower, faultsOf, lateSlot, leftOnProblem } from './status.js';
import { askSwitch } from './switches.js';

export function interrupted(): Outcome {
  return refusal('interrupted', 'something else was asked for meanwhile');
}

function stillStarting(): Outcome {
  return refusal('starting', 'the journal is still being read');
}

/** Asks `look` until it has an outcome, and gives that once what led to it has been saved. */
function follow(control: Control, look: () => Outcome | undefined): Progress {
  let outcome: Outcome | undefined;
  let sinceUs = 0;
  return function (): number | Outcome {
    if (!outcome && (outcome = look())) sinceUs = control.clock.nowUs;
    if (!outcome || isBeingSaved(control, sinceUs)) return control.clock.nowUs + PROGRESS_POLL_US;
    return isBeingSaved(control, Infinity) ? Object.assign({ stored: false }, outcome) : outcome;
  };
}

/** Asks for so many steps. A request for more is dropped again if it is refused; one for fewer is urgent. */
export function askDomain(domain: Domain, steps: number, button?: string): void {
  const before = domain.request ? domain.request.before : domain.asked || 0;
  domain.request =
    steps && (steps >= before || steps > domain.height) ? { before, button } : undefined;
  domain.asked = steps;
  domain.failure = domain.cause = undefined;
  // A start that a user ends has lasted as long as it had to (rule 14).
  if (!steps && domain.probationUs) domain.probationUs = 0;
  if (domain.phase === 'checking') domain.sinceUs = nowOf(domain);
  save(domain, !domain.request);
}

/** On a latched domain a press would take effect only later, after `clear`. */
export function press(domain: Domain, button: string): void {
  const hold = holdOn(domain);
  if (hold && hold.error === 'latched') dropPress(domain, button, hold);
  else if (domain.asked === undefined) dropPress(domain, button, stillStarting());
  else askDomain(domain, domain.asked ? 0 : ALL_STEPS, button);
}

/** Why asking for a start would be of no use. The domains that it needs, or that switch its supply, may be asked `together` with it. */
function powerRefusal(domain: Domain, together: boolean): Outcome | undefined {
  const hold = holdOn(domain);
  const isSwitched = hold && hold.by === 'supply' && domain.supplies.some(isMasked);
  if (hold && hold.by !== 'passing' && !(together && (hold.error === 'needs' || isSwitched)))
    return hold;
  if (domain.phase !== 'unknown' && domain.asked !== undefined) return undefined;
  return chipProblem(domain) || refusal('unreadable', 'a sequenced rail has no reading');
}

/** True when a domain is where it was asked to go, false on its way there, or why it will not arrive. */
function arrival(domain: Domain, steps: number): boolean | Outcome {
  const height = Math.min(steps, domain.steps.length);
  if (domain.failure) return (!isStopping(domain) || !!domain.cause) && domain.failure;
  if (askedSteps(domain) !== height) return interrupted();
  if (!height) return domain.phase === 'off' && (leftOnProblem(domain) || true);
  if (domain.phase !== 'steady' || domain.height !== height || domain.start !== 'finished')
    return false;
  // Nobody can say that an output is still on while its chip is away, or while it does not keep its level.
  const unseen = findUnseen(domain.steps.slice(0, height));
  return !unseen || chipProblem(domain) || problemOf(unseen) || false;
}

/** `power`. If one domain is refused, so are those that have switched nothing yet. */
export function askPower(domains: Domain[], steps: number): Outcome | Progress {
  const refused =
    steps && domains.map((each) => powerRefusal(each, domains.length > 1)).filter((why) => why)[0];
  if (refused) return { error: refused.error, message: refused.message };
  domains.forEach((domain) => askDomain(domain, steps));
  return follow(domains[0].control, function (): Outcome | undefined {
    const verdicts = domains.map((domain) => arrival(domain, steps));
    const failure = verdicts.filter((each): each is Outcome => typeof each === 'object')[0];
    if (!failure && verdicts.indexOf(false) >= 0) return undefined;
    if (failure) domains.forEach((domain) => domain.request && refuse(domain, failure));
    const { state, step } = describePower(domains);
    const { error, message, name } = failure || {};
    const reason =
      mayUse('fitted') && !failure ? domains.map(lateSlot).filter(Boolean)[0] : undefined;
    return { state, step, reason, error, message, name };
  });
}

/** Why a user may not give an output that level. Only an action that holds it on is in the way of off. */
export function outputRefusal(output: Output, on: boolean): Outcome | undefined {
  const forcing = findForcing(output);
  if (output.control.switches.indexOf(output) < 0)
    return refusal('sequenced', output.table.name + ' is switched by power on|off');
  if (mayUse('fitted') && !isFitted(output)) return on ? notFitted(output) : undefined;
  return forcing && (on || forcing.action.level) ? heldBy(forcing) : undefined;
}

/** `output`. What cannot be switched on now is not switched on later. */
export function askOutput(output: Output, on: boolean): Outcome | Progress {
  const { control, asked } = output;
  let made = false;
  if (control.saved === 'unread') return stillStarting();
  return follow(control, function (): Outcome | undefined {
    const refused = outputRefusal(output, on);
    if (refused || (made && output.asked !== +on)) return refused || interrupted();
    if (!made && on && control.memory.isErasingAhead()) return undefined;
    if (!made) askSwitch(output, +on);
    if (!made) setSwitch(output, on);
    made = true;
    const problem = problemOf(output);
    if (problem && on && !asked) {
      output.wanted = undefined;
      askSwitch(output, asked);
    }
    return problem || (isOn(output) === on ? {} : undefined);
  });
}

/** `clear` drops the latches and the counts. What an action did becomes what was asked for. */
export function askClear(control: Control, only?: Domain): Outcome | Progress {
  if (control.saved === 'unread') return stillStarting();
  const faults = faultsOf(control, only);
  // A supply that is away is no latch, and its return still starts the board.
  const lifted = faults.filter(
    ({ state }) => state === 'tripped' || state === 'retrying' || state === 'latched',
  );
  faults.forEach((fault) => (fault.tries = 0));
  control.domains.forEach((domain) => {
    const underWay = domain.start && domain.start !== 'finished';
    if (!only || domain === only) domain.starts = underWay ? 1 : 0;
    if (lifted.some((fault) => fault.stops & domain.bit)) askDomain(domain, 0);
  });
  lifted.forEach(({ output, action }) => {
    const forcing = output && findForcing(output);
    if (forcing)
      askSwitch(
        output,
        (mayUse('warnings') && forcing.state === 'warning' ? action : forcing.action).level || 0,
      );
    if (action.act === 'vid' && control.vid)
      control.vid.adopt(action.target || 0, demandOf(lifted, action.target || 0));
  });
  lifted.forEach((fault) => {
    announce(fault, 'unlatch');
    setState(fault, 'armed');
  });
  save({ control });
  return follow(control, () => ({}));
}
