/** What is asked of the board: by a command, by a button or by a control pin. */
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { findForcing, findInForce, heldBy } from './actions.js';
import { reportFailure } from './domain.js';
import { announce, setState } from './faults.js';
import {
  ALL_STEPS,
  save,
  type Control,
  type Domain,
  type Fault,
  type Input,
  type Switch,
} from './model.js';
import { askSwitch } from './switches.js';

export function stillStarting(control: Control): Outcome | undefined {
  return control.saved === 'unread'
    ? refusal('starting', 'the journal is still being read')
    : undefined;
}

/** Asks a domain for so many steps. A request for more is dropped again if it is refused; one for fewer is urgent. */
export function askDomain(control: Control, domain: Domain, steps: number, button?: string): void {
  const before = domain.request ? domain.request.before : domain.asked || 0;
  domain.request = steps && steps >= before ? { before, button } : undefined;
  domain.asked = steps;
  domain.failure = domain.cause = undefined;
  if (domain.phase === 'checking') domain.sinceUs = control.clock.nowUs;
  save(control, !domain.request);
}

function press(control: Control, domain: Domain, button: string): void {
  const latch = findInForce(
    control,
    (fault) => fault.stops & (1 << domain.index) && fault.state === 'latched',
  );
  const refused = latch
    ? heldBy(latch)
    : domain.asked === undefined &&
      refusal('starting', 'it is not known yet whether the power is on');
  if (refused)
    reportFailure(
      control,
      domain,
      button,
      refusal(refused.error || '', 'the press is dropped; ' + refused.message),
    );
  else askDomain(control, domain, domain.asked ? 0 : ALL_STEPS, button);
}

/** An input has turned active. A button that could not be read before is not taken to be pressed. */
export function takeEdge(control: Control, input: Input, wasLost: boolean): void {
  const index = control.inputs.indexOf(input);
  control.domains.forEach((domain) => {
    if (domain.table.button === index && !wasLost) press(control, domain, input.table.name);
    if (domain.table.control !== index || domain.asked !== 0) return;
    // A level stands for as long as it lasts, so it is never dropped.
    domain.asked = ALL_STEPS;
    save(control);
  });
}

export function switchOf(control: Control, output: number): Switch | undefined {
  return control.switches.filter((line) => line.index === output)[0];
}

/** True if `clear` for that domain, or with -1 for everything, is about the fault. */
export function isClearedBy(fault: Fault, domain: number): boolean {
  return domain < 0 || !!(fault.stops & (1 << domain)) || fault.home === domain;
}

/** Makes what an action has done into what a user has asked for, so that lifting it switches nothing. */
function adoptAction(control: Control, fault: Fault): void {
  const { act, target = 0 } = fault.action;
  const forcing = act === 'output' && findForcing(control, target);
  const line = switchOf(control, target);
  control.domains.forEach((domain, at) => fault.stops & (1 << at) && askDomain(control, domain, 0));
  if (forcing && line) askSwitch(control, line, !!forcing.action.level);
  if (act === 'vid' && control.vid) control.vid.adopt(target);
}

/** Drops the latches and the counts. A supply that is away is no latch, and its return still starts the board. */
export function clear(control: Control, index: number): void {
  const faults = control.faults.filter((fault) => isClearedBy(fault, index));
  const lifted = faults.filter((fault) => fault.state !== 'armed' && fault.state !== 'excused');
  control.domains.forEach((domain) => {
    if (index < 0 || index === domain.index)
      domain.starts = domain.start && domain.start !== 'finished' ? 1 : 0;
  });
  faults.forEach((fault) => (fault.tries = 0));
  lifted.forEach((fault) => adoptAction(control, fault));
  lifted.forEach((fault) => {
    announce(control, fault, 'unlatch');
    setState(control, fault, 'armed');
  });
  save(control);
}
