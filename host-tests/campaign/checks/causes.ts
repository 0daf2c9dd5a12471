/** Whether protection has had any cause to act. */
import type { ActionTable } from '../../../firmware/protocol/tables.js';
import type { Rig } from '../rig.js';

/** The actions of one kind on one target whose channel the campaign has harmed or blinded. */
export function provoked(rig: Rig, act: ActionTable['act'], target?: number): ActionTable[] {
  return rig.channels
    .flatMap(({ table, harm, blinded }) => [
      ...(harm && table.onFault ? [table.onFault] : []),
      ...((harm || blinded) && table.onUnreadable ? [table.onUnreadable] : []),
    ])
    .filter((action) => action.act === act && action.target === target);
}
