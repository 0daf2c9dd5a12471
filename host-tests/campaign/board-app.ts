/** An app on a random board, and the channel and inputs that it feeds. app.ts is its code. */
import { stepAction } from './board-keys.js';
import { sequencesOf } from './board-power.js';
import type { Dice } from './dice.js';
import type { Draft, Entry } from './draft.js';

export function addApp(dice: Dice, draft: Draft): void {
  const feeds: NonNullable<Draft['app']>['feeds'] = { currents: {}, inputs: {} };
  const actions = (): Entry => ({
    input: 'app',
    onFault: stepAction(dice, draft),
    onUnreadable: dice.maybe(0.4, stepAction(dice, draft)),
  });
  if (dice.chance(0.6)) {
    const period = `${dice.pick([20, 50, 100])} ms`;
    feeds.currents.fed_load = { ...actions(), period, over: '80 A' };
  }
  const flag = actions();
  if (flag.onFault && dice.chance(0.3)) feeds.inputs.fed_flag = flag;
  const steps = sequencesOf(draft).flatMap((each) => each.steps);
  const step = dice.pick(steps.filter(({ output, inputs }) => output && !inputs));
  if (step && dice.chance(0.3)) feeds.inputs[(step.inputs = 'fed_ready')] = { input: 'app' };
  draft.app = { file: 'app.ts', budget: `${dice.pick([2, 5, 5, 10])} ms`, feeds };
}
