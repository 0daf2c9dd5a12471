/** Tells the journal when it may stop the processor for a page erase. */
import type { Desk } from './control.js';

/** True if nothing that protection would cut can be on, or is already on its way on. */
export function isAllOff(desk: Desk): boolean {
  const { plan, facts } = desk;
  const state = desk.current().state;
  const isOff = (output: number): boolean => facts.outputs[output].isOn === false;
  return (
    state.restored &&
    state.domains.every(
      (domain) => domain.phase === 'off' || (domain.phase === 'waiting' && !domain.height),
    ) &&
    plan.owners.every((owner, output) => owner < 0 || isOff(output)) &&
    plan.watches.every((watch) => {
      const { act, level } = watch.action;
      const target = watch.action.target || 0;
      if (act !== 'vid') return act !== 'output' || !!level || isOff(target);
      // A rail that no step switches is always on.
      return plan.domains.some((domain) =>
        domain.steps.some((step) => step.rails.indexOf(target) >= 0),
      );
    })
  );
}
