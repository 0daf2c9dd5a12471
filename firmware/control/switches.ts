/**
 * An output outside the sequence. It comes on by itself after a restart, a chip reset or a retry, and it
 * may close onto a short that resets the manager. So each such closing counts as a start of a load.
 */
import { SAVE_POLL_US } from '../journal/journal.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { findForcing, setSwitch } from './actions.js';
import { isWarningOpen } from './faults.js';
import { UNFINISHED_STARTS, beginProbation, coolOffMs, coolingOff } from './loads.js';
import { followProbation, isBeingSaved, recall } from './loads.js';
import { ON_CHANGE, nowOf, poll, save, type Fault, type Output } from './model.js';
import { isFitted, isOn } from './outputs.js';

/** Two looks at the output. */
const PROVEN_US = 100_000;
/** In place of a domain's `retryDelay`. */
const COOL_OFF_MS = 1000;

/** Takes a level as what its user wants, with no closing under way. */
export function askSwitch(output: Output, level: number | undefined): number {
  output.asked = level;
  output.starts = output.markUs = undefined;
  save(output, level === 0);
  return ON_CHANGE;
}

/** Its wait runs from when it went off, or from the restart. */
export function waitOf(output: Output): Outcome | undefined {
  const waitMs = output.asked === 0 ? 0 : coolOffMs(output, COOL_OFF_MS);
  if (!waitMs || nowOf(output) >= output.changedUs + 1000 * waitMs) return undefined;
  const sheds = (fault: Fault): boolean => fault.output === output && fault.kind === 'warning';
  const isShed = mayUse('warnings') && output.control.faults.some(sheds);
  return coolingOff(output, waitMs, isShed ? 'went off soon' : undefined);
}

function close(output: Output): number {
  const { control, starts = 0 } = output;
  if (output.markUs === undefined) {
    if (starts >= UNFINISHED_STARTS) {
      const message =
        'a reset followed each of ' + starts + ' times that it came on; use output to try again';
      const name = output.table.name;
      control.report({ kind: 'output', name, state: 'off', reason: 'unfinished', message });
      return askSwitch(output, 0);
    }
    if (waitOf(output) || control.memory.isErasingAhead()) return poll(output);
    beginProbation(output);
    output.starts = starts + 1;
    output.markUs = nowOf(output);
    save(output);
  }
  if (isBeingSaved(control, output.markUs)) return nowOf(output) + SAVE_POLL_US;
  output.markUs = undefined;
  setSwitch(output, true);
  return poll(output);
}

/** Rule 21: after a restart it is left as it is, while a warning may yet turn out to hold it at another level. */
function mayBeWarned(output: Output, level: number): boolean {
  const opposes = (fault: Fault): boolean =>
    fault.output === output && (fault.action.level || 0) !== level && isWarningOpen(fault);
  return output.wanted === undefined && output.control.faults.some(opposes);
}

function follow(output: Output): number {
  const { control, bank, recalled } = output;
  // As the chips do, a loss of supply forgets that one of their outputs was on.
  if (recalled !== undefined && output.asked === undefined)
    recall(output, bank && recalled ? undefined : recalled);
  const forcing = findForcing(output);
  const unasked =
    output.asked === undefined && output.recalled === undefined && control.saved !== 'unread';
  const own = unasked ? output.initial : output.asked;
  // Once an action has switched a chip's output, only the journal has the level at which it was found.
  if (forcing && bank && unasked && own !== undefined) askSwitch(output, own);
  const fitted = !mayUse('fitted') || isFitted(output);
  const level = fitted === false ? 0 : forcing ? forcing.action.level || 0 : own;
  if (level === undefined) return ON_CHANGE;
  if (mayUse('warnings') && fitted && !forcing && mayBeWarned(output, level)) return poll(output);
  // Until the journal has been read, a latch that nothing here knows of may hold it on (rule 12).
  const raises = (fault: Fault): unknown => fault.output === output && fault.action.level;
  if (control.saved === 'unread' && fitted && !forcing && control.faults.some(raises))
    return ON_CHANGE;
  // An action that switches something on, such as a fan, waits for nothing.
  const closes = level && !forcing;
  if (!closes || isOn(output)) setSwitch(output, !!level);
  if (output.losses && output.wanted && !output.probationUs) {
    beginProbation(output);
    save(output);
  }
  if (output.starts && (!closes || (isOn(output) && nowOf(output) >= output.changedUs + PROVEN_US)))
    askSwitch(output, output.asked);
  if (output.wanted === !!level) return output.starts ? poll(output) : ON_CHANGE;
  const ready = !bank || (bank.chip.state === 'ready' && isOn(output) !== undefined);
  return ready && fitted ? close(output) : poll(output);
}

export function runSwitch(output: Output): number {
  return Math.min(follow(output), followProbation(output));
}
