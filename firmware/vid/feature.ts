/** VID: the queue of moves, margins that end by themselves, and the `vid` and `margin` commands. */
import { hexAt } from '../bytes.js';
import type { Outcome } from '../protocol/lines.js';
import {
  ANSWER_POLL_US,
  findNamed,
  isWord,
  parseWhole,
  refusal,
  takeQuantity,
  usage,
} from '../console/parse.js';
import type { Answer, Core } from '../core.js';
import { recall, remember } from '../journal/journal.js';
import { round } from '../numbers.js';
import { AT_ONCE, WHEN_WOKEN, wake, type Task } from '../scheduler/scheduler.js';
import { centreOf, chipOf } from '../supervisor/channels.js';
import { runMove } from './move.js';
import { RESTORE_RETRY_US, checkMove, moveTo, type Move } from './request.js';

const MARGIN_US = 60_000_000;
const LONGEST_MARGIN_US = 3_600_000_000;
const CODE_DIGITS = 8;

/** Starts the next move that was asked for, or else one back to a setpoint that is owed. */
function nextMove(core: Core, task: Task<Core>): number {
  let move =
    core.moves!.length && (core.journal.mounted || core.moves![0].forced)
      ? core.moves!.shift()
      : undefined;
  let nextUs = WHEN_WOKEN;
  for (let index = 0; index < core.tables.channels.length && !move; index++) {
    const table = core.tables.channels[index];
    const owed = table.trim && recall<number>(core, 'owed ' + table.name);
    if (!owed || !chipOf(core, index).usable) continue;
    // A board file that has changed since may no longer allow it.
    if (owed < table.trim!.minMillivolts || owed > table.trim!.maxMillivolts) {
      remember(core, 'owed ' + table.name);
    } else if (core.nowUs < core.marginEndsUs![index]) {
      nextUs = Math.min(nextUs, core.marginEndsUs![index]);
    } else {
      move = moveTo(core, index, owed);
      move.forced = true;
      core.marginEndsUs![index] = core.nowUs + RESTORE_RETRY_US;
    }
  }
  if (!move) return nextUs;
  const chip = chipOf(core, move.index);
  if (chip.unloaded && chip.usable && !move.deferred) {
    // Settings that failed earlier get another try first.
    move.deferred = true;
    chip.settleUs = 0;
    core.moves!.unshift(move);
    return AT_ONCE;
  }
  move.outcome = checkMove(core, move);
  if (!move.outcome) task.job = runMove(core, move);
  return AT_ONCE;
}

function fallBack(core: Core, index: number, millivolts: number): Move {
  const move = moveTo(core, index, millivolts);
  move.forced = true;
  core.moves!.unshift(move);
  wake(core, core.configTask);
  return move;
}

function vidCommands(core: Core, words: string[]): Answer | Outcome | undefined {
  const margin = words[0] === 'margin';
  if (!margin && words[0] !== 'vid') return undefined;
  const form = usage(
    margin ? 'margin RAIL +3% [30s] | margin RAIL off' : 'vid RAIL 0.95V | vid RAIL code N',
  );
  if (words.length < 3) return form;
  const index = findNamed(core.tables.channels, words[1]);
  if (index < 0) return refusal('unknown-name', 'no rail has that name; see info');
  const table = core.tables.channels[index];
  if (!table.trim) return refusal('no-trim', table.name + ' has no trim in the board file');
  const rest = words.slice(2);

  function byCode(): Move | Outcome {
    const codes = table.trim!.codes || '';
    const code = rest.length === 2 ? parseWhole(rest[1]) : NaN;
    if (isNaN(code)) return refusal('bad-number', 'a code is a whole number, such as 18 or 0x12');
    for (let at = 0; at < codes.length; at += CODE_DIGITS) {
      if (hexAt(codes, at, 4) === code) return moveTo(core, index, hexAt(codes, at + 4, 4));
    }
    return refusal('unknown-code', 'the VID table of ' + table.name + ' has no code ' + code);
  }

  function byVoltage(): Move | Outcome {
    const millivolts = takeQuantity(rest, ['v', 'mv'], [1000, 1]);
    if (isNaN(millivolts) || rest.length) {
      return refusal('bad-number', 'give a voltage with its unit, such as 0.95V or 950mV');
    }
    return moveTo(core, index, millivolts);
  }

  function byPercent(): Move | Outcome {
    const off = rest.length === 1 && (isWord(rest[0], 'off') || rest[0] === '0');
    const percent = off ? 0 : takeQuantity(rest, ['%'], [1]);
    const lastsUs =
      rest.length && !off ? takeQuantity(rest, ['ms', 's', 'min'], [1e3, 1e6, 6e7]) : MARGIN_US;
    if (isNaN(percent) || isNaN(lastsUs) || (rest.length && !off)) {
      return refusal('bad-number', 'give a percentage and perhaps a time, such as -3% 30s');
    }
    if (lastsUs < 1000 || lastsUs > LONGEST_MARGIN_US) {
      return refusal('out-of-range', 'a margin lasts from 1 ms to 60 min');
    }
    const home = recall<number>(core, 'owed ' + table.name) || centreOf(core, index);
    const move = moveTo(core, index, (home * (100 + percent)) / 100);
    if (percent) move.lastsUs = 1000 * round(lastsUs / 1000);
    return move;
  }

  const asked = margin ? byPercent() : isWord(rest[0], 'code') ? byCode() : byVoltage();
  const refused = (asked as Outcome).error
    ? (asked as Outcome)
    : core.heldBy && core.heldBy('vid', index);
  if (refused) return refused;
  const move = asked as Move;
  core.moves!.push(move);
  wake(core, core.configTask);
  return () => move.outcome || core.nowUs + ANSWER_POLL_US;
}

export function vidFeature(core: Core): void {
  core.moves = [];
  core.marginEndsUs = [];
  core.nextMove = nextMove;
  core.fallBack = fallBack;
  core.commands.unshift(vidCommands);
}
