/** `output` and `input`. */
import { findForcing, heldBy, isDisabled } from '../control/actions.js';
import { askOutput, interrupted, outputRefusal } from '../control/commands.js';
import { describeInput } from '../control/inputs.js';
import type { Control, Input, Output } from '../control/model.js';
import { isFitted, isOn, problemOf } from '../control/outputs.js';
import { askSwitch, waitOf } from '../control/switches.js';
import type { EventLog } from '../journal/journal.js';
import { mayUse } from '../protocol/features.js';
import type { InputLine, Outcome, OutputLine } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { eachRow, findName, isWord, usage } from './parse.js';
import { withText, type Port } from './port.js';
import type { Answer, Session } from './session.js';

interface Parts extends Pick<Session, 'waiting'> {
  control: Control;
  events: EventLog;
  port: Port;
}

function printOutput(parts: Parts, output: Output): void {
  const on = isOn(output);
  const forcing = findForcing(output);
  const state = on === undefined ? 'unknown' : on ? 'on' : 'off';
  // A warning leaves the board well, so it must not stand for an action that has failed.
  const failure = mayUse('warnings') && forcing && forcing.state === 'warning' && problemOf(output);
  const { message } = failure || (forcing ? heldBy(forcing) : waitOf(output)) || {};
  const reason = mayUse('fitted') && isFitted(output) === false ? 'not-fitted' : message;
  const { name, activeLow } = output.table;
  const line: OutputLine = { type: 'output', name, state, activeLow: !!activeLow, reason };
  parts.port.answer(withText(line, 'description', output.table.description));
}

function findOutput({ control: { outputs } }: Parts, word: string): Output | undefined {
  return outputs[findName(outputs.length, (each) => outputs[each].table.name, word)];
}

/** The output that a line switches off, if it is `output NAME off`. */
function switchedOffBy(parts: Parts, words: string[]): Output | undefined {
  const isOff = words[0] === 'output' && words.length === 3 && isWord(words[2], 'off');
  return isOff ? findOutput(parts, words[1]) : undefined;
}

/** `output NAME off` acts as it is typed, and is answered in its turn. */
export function hearOutputOff(parts: Parts, words: string[]): boolean {
  const output = switchedOffBy(parts, words);
  if (output && !outputRefusal(output, false)) askSwitch(output, 0);
  return !!output;
}

export function outputCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'output') return undefined;
  const outputs = parts.control.outputs;
  if (words.length === 1)
    return eachRow(outputs.length, (each) => printOutput(parts, outputs[each]));
  const on = isWord(words[2], 'on');
  if (words.length !== 3 || !(on || isWord(words[2], 'off'))) return usage('output [NAME on|off]');
  const output = findOutput(parts, words[1]);
  if (!output) return refusal('unknown-name', 'no output has that name; see output');
  const answer = askOutput(output, on);
  if (typeof answer !== 'function') return answer;
  return function (): number | Outcome {
    // It is not switched on once a later `output NAME off` has been heard.
    const overtaken = on && parts.waiting().some((each) => switchedOffBy(parts, each) === output);
    const next = overtaken ? outputRefusal(output, on) || interrupted() : answer();
    if (typeof next === 'number' || next.error) return next;
    parts.events.report({ kind: 'output', name: output.table.name, state: on ? 'on' : 'off' });
    printOutput(parts, output);
    return next;
  };
}

/** True if the input is one that a step has waited for, and that step is up. */
function isDue({ domains }: Control, input: Input): boolean {
  return domains.some(({ steps, floor }) =>
    steps
      .slice(0, floor)
      .some((step) => step.inputs.indexOf(input) >= 0 && !step.enables.some(isDisabled)),
  );
}

export function inputCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'input') return undefined;
  if (words.length > 1) return usage('input');
  return eachRow(parts.control.inputs.length, (index) => {
    const input = parts.control.inputs[index];
    const line: InputLine = Object.assign(
      { type: 'input' as const },
      describeInput(parts.control, input),
    );
    if (line.state === 'inactive' && !line.reason && isDue(parts.control, input))
      line.reason = 'lost';
    parts.port.answer(withText(line, 'description', input.table.description));
  });
}
