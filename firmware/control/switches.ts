/**
 * An output outside the sequence. It comes on by itself after a restart, a chip reset or a retry. If it
 * closes onto a short that resets the manager or its chip, that would go on without end. So each such
 * closing is saved before it is made, as a start is, and after three that did not last it stays off.
 */
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import { POLL_US } from '../protocol/timing.js';
import { findForcing } from './actions.js';
import { ON_CHANGE } from './agenda.js';
import { isSaved, save, type Control, type Switch } from './model.js';
import { isOn, switchOutputs } from './outputs.js';

const UNFINISHED_CLOSINGS = 3;
/** Two looks at the output. */
const PROVEN_US = 100_000;
/** Between looks at a journal that is erasing pages ahead. */
export const ERASING_POLL_US = 5000;

/** Takes a level as what a user wants, with no closing under way. */
export function askSwitch(control: Control, line: Switch, on: boolean | undefined): void {
  line.asked = on;
  line.recalled = undefined;
  line.closings = 0;
  line.savingUs = undefined;
  save(control, !on);
}

function close(control: Control, line: Switch): number {
  const nowUs = control.clock.nowUs;
  if (line.savingUs === undefined) {
    if (control.memory.isErasingAhead()) return nowUs + ERASING_POLL_US;
    if (line.closings >= UNFINISHED_CLOSINGS) {
      const name = control.outputs[line.index].table.name;
      const message =
        'a reset followed each of ' +
        line.closings +
        ' times that it came on; use output to try again';
      control.report({ kind: 'output', name, state: 'off', reason: 'unfinished', message });
      askSwitch(control, line, false);
      return ON_CHANGE;
    }
    line.closings++;
    line.savingUs = nowUs;
    save(control);
  }
  if (!isSaved(control) && nowUs < line.savingUs + SAVE_PATIENCE_US) return nowUs + SAVE_POLL_US;
  line.savingUs = undefined;
  switchOutputs(control, [line.index], true);
  return nowUs + PROVEN_US;
}

/** What its user wants, once that is known. As the chips do, a loss of supply forgets that one of their outputs was on. */
function levelAsked(control: Control, line: Switch): boolean | undefined {
  if (control.saved === 'unread') return line.asked;
  if (line.recalled) {
    const lost = control.monitor.wasSupplyLost();
    if (lost === undefined) return undefined;
    line.asked = lost ? undefined : true;
    line.recalled = undefined;
    save(control);
  }
  return line.asked === undefined ? control.outputs[line.index].initial : line.asked;
}

export function runSwitch(control: Control, line: Switch): number {
  const nowUs = control.clock.nowUs;
  const output = control.outputs[line.index];
  const forcing = findForcing(control, line.index);
  const asked = levelAsked(control, line);
  const level = forcing ? !!forcing.action.level : asked;
  // An action that switches something on, such as a fan, waits for nothing.
  const closes = level && !forcing;
  if (level === undefined) return ON_CHANGE;
  if (!closes || isOn(output)) switchOutputs(control, [line.index], level);
  if (line.closings && (!closes || (isOn(output) && nowUs >= output.changedUs + PROVEN_US))) {
    line.closings = 0;
    line.savingUs = undefined;
    save(control);
  }
  if (output.wanted === level) return line.closings ? nowUs + POLL_US : ON_CHANGE;
  const ready = !output.bank || (output.bank.chip.state === 'ready' && isOn(output) !== undefined);
  return ready ? close(control, line) : nowUs + POLL_US;
}
