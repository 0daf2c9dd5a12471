/** The power feature: what is wanted of the board, and the `power` command. */
import type { Outcome } from '../protocol/lines.js';
import { ANSWER_POLL_US, isWord, refusal, usage } from '../console/parse.js';
import { PRIORITY_POWER, type Answer, type Core } from '../core.js';
import { addTask } from '../scheduler/scheduler.js';
import { createSequencer } from './sequencer.js';
import { notReady, wantPower, type Power } from './steps.js';

function powerCommand(core: Core, words: string[]): Answer | Outcome | undefined {
  if (words[0] !== 'power') return undefined;
  const power = core.power!;
  const up = isWord(words[1], 'on');
  if (words.length === 1) return core.listLatches!(() => ({ state: power.state }));
  if (words.length > 2 || !(up || isWord(words[1], 'off'))) return usage('power [on|off]');

  function obstacle(): Outcome | undefined {
    return (
      core.heldBy!('power-down') ||
      power.stuck ||
      (power.state === 'starting' ? undefined : notReady(core))
    );
  }

  const refused = up && obstacle();
  if (refused) return refused;
  if (up && power.state === 'unknown')
    return refusal('unreadable', 'a sequenced rail has no reading');
  power.lastFailure = undefined;
  wantPower(core, up);
  return function (): number | Outcome {
    const state = power.state;
    const failure = state === 'stopping' ? power.stuck : power.lastFailure || (up && obstacle());
    // A refusal must not take effect later.
    if (
      failure &&
      up &&
      state !== 'on' &&
      failure !== power.lastFailure &&
      !core.heldBy!('power-down')
    )
      wantPower(core, false);
    if (failure) return Object.assign({ state }, failure);
    return state === (up ? 'on' : 'off') ? { state } : core.nowUs + ANSWER_POLL_US;
  };
}

export function powerFeature(core: Core): void {
  const power: Power = (core.power = { state: 'unknown' });
  power.task = addTask(core, 'power', PRIORITY_POWER, 0, createSequencer(core, power));
  core.commands.unshift(powerCommand);
}
