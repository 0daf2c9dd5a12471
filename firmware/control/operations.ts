/** What a user can ask of the outputs and the latches, and protection's say in a VID move. */
import type { LatchLine, Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal, type Progress } from '../protocol/outcome.js';
import type { Desk } from './control.js';
import { findHolder, heldBy } from './decide/actions.js';
import { isClearedBy } from './decide/requests.js';
import { whenSaved, type OperationParts } from './power-operations.js';

function stillStarting(desk: Desk): Outcome | undefined {
  return desk.current().state.restored
    ? undefined
    : refusal('starting', 'the journal is still being read');
}

/** The latches that `clear` would drop for a domain, or with -1 all of them. */
export function listLatches(desk: Desk, domain: number): LatchLine[] {
  const lines: LatchLine[] = [];
  desk.plan.watches.forEach((watch, index) => {
    const held = desk.current().state.watches[index];
    const stopped = watch.action.domain;
    if (held.phase !== 'latched' || !isClearedBy(watch, domain)) return;
    const name = stopped === undefined ? undefined : desk.plan.domains[stopped].name;
    lines.push({ type: 'latch', name: held.culprit, action: watch.action.act, domain: name });
  });
  return lines;
}

export function askClear(parts: OperationParts, domain: number): Outcome | Progress {
  const refused = stillStarting(parts.desk);
  if (refused) return refused;
  const isTaken = parts.desk.ask({ what: 'clear', index: domain, value: 0 });
  const answer = whenSaved(parts, {});
  return () => (isTaken() ? answer() : parts.clock.nowUs + PROGRESS_POLL_US);
}

/** Why a user may not switch an output. */
function outputRefusal(desk: Desk, index: number): Outcome | undefined {
  if (desk.plan.owners[index] >= 0)
    return refusal('sequenced', desk.plan.outputs[index].name + ' is switched by power on|off');
  const held = findHolder(
    desk.plan,
    desk.current().state,
    (watch) => watch.action.act === 'output' && watch.action.target === index,
  );
  return held ? heldBy(held) : stillStarting(desk);
}

/** Asks for a level, and follows the output there. A request that fails is taken back. */
export function askOutput(parts: OperationParts, index: number, on: boolean): Outcome | Progress {
  const { desk, clock } = parts;
  const refused = outputRefusal(desk, index);
  if (refused) return refused;
  const before = desk.current().state.outputs[index];
  const isTaken = desk.ask({ what: 'output', index, value: on ? 1 : 0 });
  let answer: Progress | undefined;
  return function (): number | Outcome {
    if (answer) return answer();
    const facts = desk.facts.outputs[index];
    const failure = isTaken() && (outputRefusal(desk, index) || facts.problem);
    if (!failure && !(isTaken() && facts.isOn === on)) return clock.nowUs + PROGRESS_POLL_US;
    if (failure && failure === facts.problem)
      desk.ask({ what: 'output', index, value: before === undefined ? -1 : before ? 1 : 0 });
    answer = whenSaved(parts, failure || {});
    return clock.nowUs + (failure ? PROGRESS_POLL_US : 0);
  };
}

/** Why protection keeps a rail from going to a voltage. It may always go lower than a ceiling. */
export function objectToMove(desk: Desk, rail: number, millivolts: number): Outcome | undefined {
  const held = findHolder(desk.plan, desk.current().state, (watch, its) => {
    const action = watch.action;
    return (
      action.act === 'vid' &&
      action.target === rail &&
      (!!its.lower || millivolts > (action.level || 0))
    );
  });
  return held && heldBy(held);
}

/** It is not known yet whether some domain is on. */
export function isSurveying(desk: Desk): boolean {
  return desk.current().state.domains.some((domain) => domain.phase === 'unknown');
}
