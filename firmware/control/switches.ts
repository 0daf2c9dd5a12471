/**
 * An output outside the sequence. It comes on by itself after a restart, a chip reset or a retry. If it
 * closes onto a short that resets the manager or its chip, that would go on without end. So each such
 * closing is saved before it is made, as a start is, and after three that did not last it stays off.
 * One that takes the supply away later than that waits, as a domain does (rule 14).
 */
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../journal/journal.js';
import type { Outcome } from '../protocol/lines.js';
import { findForcing, setSwitch } from './actions.js';
import { beginProbation, coolOffMs, coolingOff, followProbation } from './losses.js';
import { ON_CHANGE, nowOf, poll, save, type Control, type Output } from './model.js';
import { isOn } from './outputs.js';

const UNFINISHED_CLOSINGS = 3;
/** Two looks at the output. */
const PROVEN_US = 100_000;
/** In place of a domain's `retryDelay`. */
const COOL_OFF_MS = 1000;

/** True until what was changed at that time is in flash, or a flash that may be dead has had its time. */
export function isBeingSaved({ saved, memory, clock }: Control, sinceUs: number): boolean {
  return (saved === 'changed' || !memory.isSaved()) && clock.nowUs < sinceUs + SAVE_PATIENCE_US;
}

/** Takes a level as what its user wants, with no closing under way. */
export function askSwitch(output: Output, on: Output['asked']): number {
  output.asked = on;
  output.closings = output.savingUs = undefined;
  save(output, on === false);
  return ON_CHANGE;
}

/** Its wait runs from the restart. */
export function waitOf(output: Output): Outcome | undefined {
  const waitMs = output.asked === false ? 0 : coolOffMs(output, COOL_OFF_MS);
  return nowOf(output) < 1000 * waitMs ? coolingOff(output, waitMs) : undefined;
}

function close(output: Output): number {
  const { control, closings = 0 } = output;
  if (output.savingUs === undefined) {
    if (closings >= UNFINISHED_CLOSINGS) {
      const message =
        'a reset followed each of ' + closings + ' times that it came on; use output to try again';
      const name = output.table.name;
      control.report({ kind: 'output', name, state: 'off', reason: 'unfinished', message });
      return askSwitch(output, false);
    }
    if (waitOf(output) || control.memory.isErasingAhead()) return poll(output);
    beginProbation(output);
    output.closings = closings + 1;
    output.savingUs = nowOf(output);
    save(output);
  }
  if (isBeingSaved(control, output.savingUs)) return nowOf(output) + SAVE_POLL_US;
  output.savingUs = undefined;
  setSwitch(output, true);
  return poll(output);
}

function follow(output: Output): number {
  const { control, bank } = output;
  // As the chips do, a loss of supply forgets that one of their outputs was on.
  const lost = output.asked === 'recalled' ? control.monitor.wasSupplyLost() : undefined;
  if (lost !== undefined) output.asked = lost ? undefined : true;
  if (lost) save(output);
  const forcing = findForcing(output);
  const own =
    output.asked === undefined && control.saved !== 'unread' ? output.initial : output.asked;
  const level = forcing ? !!forcing.action.level : own;
  if (level === undefined || level === 'recalled') return ON_CHANGE;
  // An action that switches something on, such as a fan, waits for nothing.
  const closes = level && !forcing;
  if (!closes || isOn(output)) setSwitch(output, level);
  if (output.losses && output.wanted && !output.probationUs) {
    beginProbation(output);
    save(output);
  }
  if (
    output.closings &&
    (!closes || (isOn(output) && nowOf(output) >= output.changedUs + PROVEN_US))
  )
    askSwitch(output, output.asked);
  if (output.wanted === level) return output.closings ? poll(output) : ON_CHANGE;
  const ready = !bank || (bank.chip.state === 'ready' && isOn(output) !== undefined);
  return ready ? close(output) : poll(output);
}

export function runSwitch(output: Output): number {
  return Math.min(follow(output), followProbation(output));
}
