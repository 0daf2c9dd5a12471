/** `output` and `input`. */
import { askOutput } from '../control/operations.js';
import type { OperationParts } from '../control/power-operations.js';
import type { EventLog } from '../journal/journal.js';
import type { InputLine, Outcome, OutputLine } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { InputTable } from '../protocol/tables.js';
import { eachRow, findName, isWord, usage } from './parse.js';
import { withText, type Port } from './port.js';
import type { Answer } from './session.js';

interface Parts extends OperationParts {
  inputs: InputTable[];
  events: EventLog;
  port: Port;
}

function printOutput(parts: Parts, index: number): void {
  const table = parts.desk.plan.outputs[index];
  const on = parts.desk.facts.outputs[index].isOn;
  const want = parts.desk.current().outputs[index];
  const state = on === undefined ? 'unknown' : on ? 'on' : 'off';
  const line: OutputLine = { type: 'output', name: table.name, state, reason: want && want.reason };
  parts.port.answer(withText(line, 'description', table.description));
}

export function outputCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'output') return undefined;
  const outputs = parts.desk.plan.outputs;
  if (words.length === 1) return eachRow(outputs.length, (each) => printOutput(parts, each));
  const on = isWord(words[2], 'on');
  if (words.length !== 3 || !(on || isWord(words[2], 'off'))) return usage('output [NAME on|off]');
  const index = findName(outputs.length, (each) => outputs[each].name, words[1]);
  if (index < 0) return refusal('unknown-name', 'no output has that name; see output');
  const answer = askOutput(parts, index, on);
  if (typeof answer !== 'function') return answer;
  return function (): number | Outcome {
    const next = answer();
    if (typeof next === 'number' || next.error) return next;
    parts.events.report({ kind: 'output', name: outputs[index].name, state: on ? 'on' : 'off' });
    printOutput(parts, index);
    return next;
  };
}

export function inputCommand(parts: Parts, words: string[]): Answer | undefined {
  if (words[0] !== 'input') return undefined;
  if (words.length > 1) return usage('input');
  return eachRow(parts.inputs.length, (index) => {
    const { name, active, reason } = parts.desk.facts.inputs[index];
    const line: InputLine = {
      type: 'input',
      name,
      state: active === undefined ? 'unknown' : active ? 'active' : 'inactive',
      reason,
    };
    parts.port.answer(withText(line, 'description', parts.inputs[index].description));
  });
}
