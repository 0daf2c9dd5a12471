/**
 * The decision: from the facts to the wanted level of each output and setpoint, and why. It is a
 * pure function. It touches no hardware, and changes nothing that it is given.
 */
import type { EventFields } from '../../protocol/lines.js';
import { uses } from '../../protocol/features.js';
import { startDraft, type Attention } from './draft.js';
import type { Facts } from './facts.js';
import type { Plan } from './plan.js';
import { adoptOutputs, takeRequests } from './requests.js';
import { stepDomain } from './sequence.js';
import type { State } from './state.js';
import { paceClosing } from './switches.js';
import {
  judgedRails,
  settleSetpoints,
  wantedOutput,
  type OutputWant,
  type SetpointWant,
} from './wants.js';
import { stepWatch } from './watches.js';

export interface Decision {
  state: State;
  /** By output. */
  outputs: OutputWant[];
  /** One for each rail that an action has taken. */
  setpoints: SetpointWant[];
  /** The sequenced rails whose lower limits apply. */
  judged: number[];
  events: EventFields[];
  attention: Attention;
}

export function decide(plan: Plan, last: State, facts: Facts): Decision {
  const draft = startDraft(plan, last, facts);
  takeRequests(draft);
  for (let index = 0; index < plan.watches.length; index++) stepWatch(draft, index);
  adoptOutputs(draft);
  // Those that need others come first, so that a stop reaches its first output in one decision.
  if (uses(plan, 'power'))
    for (let index = plan.domains.length - 1; index >= 0; index--) stepDomain(draft, index);
  return {
    state: draft.state,
    outputs: plan.outputs.map((_, index) => {
      const want = wantedOutput(draft, index);
      return plan.owners[index] < 0 ? paceClosing(draft, index, want) : want;
    }),
    setpoints: uses(plan, 'vid') ? settleSetpoints(draft) : [],
    judged: uses(plan, 'power') ? judgedRails(draft) : [],
    events: draft.events,
    attention: draft.attention,
  };
}
