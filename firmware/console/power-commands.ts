/** `power`, `output` and `clear`. */
import type { Core } from '../control/context.js';
import { isSequenced, outputIsOn, switchOutput } from '../control/outputs.js';
import { notReady, wantPower } from '../control/steps.js';
import type { Outcome } from '../protocol/lines.js';
import { PROGRESS_POLL_US, refusal } from '../protocol/outcome.js';
import { eachRow, findName, isWord, usage } from './parse.js';
import type { Port } from './port.js';
import type { Answer } from './session.js';

interface Parts {
  core: Core;
  port: Port;
}

function listLatches({ core, port }: Parts, outcome: () => Outcome): Answer {
  const latched = core.latches!();
  return eachRow(
    latched.length,
    (i) => port.answer({ type: 'latch', name: latched[i].name, action: latched[i].action }),
    outcome,
  );
}

export function clearCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'clear') return undefined;
  if (words.length > 1) return usage('clear');
  const rows = listLatches(parts, () => ({}));
  return parts.core.clear!() || rows;
}

export function powerCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'power') return undefined;
  const core = parts.core;
  const power = core.power!;
  const up = isWord(words[1], 'on');
  if (words.length === 1) return listLatches(parts, () => ({ state: power.state }));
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
    if (
      failure &&
      up &&
      state !== 'on' &&
      failure !== power.lastFailure &&
      !core.heldBy!('power-down')
    )
      wantPower(core, false);
    if (failure) return Object.assign({ state }, failure);
    return state === (up ? 'on' : 'off') ? { state } : core.scheduler.nowUs + PROGRESS_POLL_US;
  };
}

export function outputCommand({ core, port }: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'output') return undefined;
  const outputs = core.tables.outputs!;

  function print(index: number): void {
    const on = outputIsOn(core, index);
    port.answer({
      type: 'output',
      name: outputs[index].name,
      state: on === undefined ? 'unknown' : on ? 'on' : 'off',
    });
  }

  if (words.length === 1) return eachRow(outputs.length, print);
  const on = isWord(words[2], 'on');
  if (words.length !== 3 || !(on || isWord(words[2], 'off'))) return usage('output [NAME on|off]');
  const index = findName(outputs.length, (i) => outputs[i].name, words[1]);
  if (index < 0) return refusal('unknown-name', 'no output has that name; see output');
  const name = outputs[index].name;
  if (isSequenced(core, index)) return refusal('sequenced', name + ' is switched by power on|off');
  const refused = (core.heldBy && core.heldBy('output', index)) || switchOutput(core, index, on);
  if (refused) return refused;
  core.journal.report({ kind: 'output', name, state: on ? 'on' : 'off' });
  print(index);
  return {};
}
