/**
 * What happens after a confirmed fault: an action, then a retry or a latch. Each watch is a small
 * state machine, and its count of tries is in the journal, so a restart neither frees a latch nor
 * starts the count again.
 */
import { LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { ActionTable } from '../protocol/tables.js';
import { PRIORITY_PROTECT } from '../scheduler/priorities.js';
import { WHEN_WOKEN } from '../scheduler/scheduler.js';
import { recall, remember, type Core } from './context.js';
import { outputIsOn, switchOutput } from './outputs.js';
import { wantPower } from './steps.js';
import {
  ACTED,
  LATCHED,
  SETTLING,
  WAITING,
  WATCHING,
  createWatches,
  type Watch,
} from './watches.js';

const POLL_US = 10_000;
/** How often an action that is held is checked, since a chip reset undoes it. */
const HOLD_US = 100_000;
/** Between tries of a fall-back that fails. */
const MOVE_RETRY_US = 1_000_000;
const SHORTEST_SETTLE_US = 100_000;
/** A chip that is late at start is not yet a channel that cannot be read. */
const START_GRACE_US = 1_000_000;

export function addActions(core: Core): void {
  const watches = createWatches(core);
  let restored = false;

  function save(watch: Watch): void {
    if (!restored) return;
    const action = watch.action;
    const held = watch.phase >= ACTED ? watch.phase : WATCHING;
    // One latch is enough to hold a target, and a whole board's would not fit in an entry.
    const spare =
      held &&
      watches.some((other) => {
        const same = other.action.act === action.act && other.action.target === action.target;
        return same && other !== watch && other.phase === LATCHED && !!recall(core, other.key);
      });
    const text = [held, watch.tries, watch.before, watch.index < 0 ? watch.culprit : '']
      .join(' ')
      .trim();
    remember(core, watch.key, (held || watch.tries) && !spare ? text : undefined);
  }

  /** Takes up what the journal holds. A watch that has acted already keeps that, and adds its tries. */
  function restore(): void {
    if (restored || !core.journal.isMounted()) return;
    restored = true;
    watches.forEach((watch) => {
      const saved = (recall<string>(core, watch.key) || '0 0').split(' ');
      const phase = parseInt(saved[0], 10);
      watch.tries = parseInt(saved[1], 10);
      if (!phase) return;
      watch.phase = phase;
      watch.before = parseInt(saved[2], 10);
      watch.culprit = saved[3] || watch.culprit;
      watch.untilUs = core.scheduler.nowUs + 1000 * watch.action.retryDelayMs;
    });
  }

  function holder(act: string, target?: number): Watch | undefined {
    restore();
    for (let i = 0, watch; (watch = watches[i]); i++) {
      const action = watch.action;
      if (watch.phase >= ACTED && action.act === act && action.target === target) return watch;
    }
    return undefined;
  }

  function levelOf(action: ActionTable): number {
    if (action.act === 'vid') {
      const owed = recall<number>(core, 'owed ' + core.tables.channels[action.target!].name);
      return owed || core.monitor.limits.centreOf(action.target!);
    }
    const on = action.act === 'output' ? outputIsOn(core, action.target!) : undefined;
    return on === undefined ? 1 - (action.level || 0) : on ? 1 : 0;
  }

  /** Puts the target at a level, and says so if it will not go. The sequencer looks for a holder by itself. */
  function drive(watch: Watch, level: number): void {
    const action = watch.action;
    const target = action.target!;
    let failure: Outcome | undefined;
    if (action.act === 'power-down') return core.scheduler.wake(core.power!.task!);
    if (action.act === 'output') {
      failure = switchOutput(core, target, !!level);
      core.journal.holdWrites(0);
    } else {
      const move = watch.phase < ACTED ? undefined : watch.move;
      if (move && !move.outcome) return;
      const centre = core.monitor.limits.centreOf(target);
      const moving = core.monitor.limits.moving() === target;
      const there = Math.abs(centre - level) < (core.tables.channels[target].scale || 2);
      failure = move && move.outcome!.error ? move.outcome : undefined;
      if (there && !moving && levelOf(action) === centre) watch.move = failure = undefined;
      else if (!failure || core.scheduler.nowUs > watch.movedUs! + MOVE_RETRY_US) {
        watch.move = core.vid!.fallBack(target, level);
        watch.movedUs = core.scheduler.nowUs;
      }
    }
    const reason = failure && failure.error;
    if (failure && reason !== watch.error) {
      core.journal.report({
        kind: 'action',
        name: watch.culprit,
        state: 'failed',
        reason,
        message: failure.message,
      });
    }
    watch.error = reason;
  }

  /** A rail that does not come up on its own retry has used that retry, not one of the sequence's. */
  function ownsFailedStep(watch: Watch): boolean {
    const failed = watch.action.act === 'power-down' && core.power!.failed;
    return !!failed && (watch.index < 0 || (watch.tries > 0 && failed.name === watch.culprit));
  }

  function isAtFault(watch: Watch): boolean {
    if (ownsFailedStep(watch)) return true;
    if (watch.index < 0) return false;
    if (!watch.unreadable) {
      const level = core.monitor.channels.levelOf(watch.index);
      const reason = core.monitor.channels.reasonOf(watch.index);
      return (!reason || reason === 'stale') && (level === LEVEL_UNDER || level === LEVEL_OVER);
    }
    if (!core.monitor.hasFailed(watch.index) || core.scheduler.nowUs < START_GRACE_US)
      watch.untilUs = 0;
    else watch.untilUs = watch.untilUs || core.scheduler.nowUs + 1000 * (watch.action.afterMs || 0);
    return !!watch.untilUs && core.scheduler.nowUs >= watch.untilUs;
  }

  function tell(watch: Watch, kind: string, message?: string): void {
    core.journal.report({ kind, name: watch.culprit, state: watch.action.act, message });
    save(watch);
  }

  function act(watch: Watch): void {
    const action = watch.action;
    const other = holder(action.act, action.target);
    watch.before = other ? other.before : levelOf(action);
    watch.phase = ACTED;
    watch.move = undefined;
    if (ownsFailedStep(watch)) {
      watch.culprit = core.power!.failed!.name!;
      core.power!.failed = undefined;
    }
    if (!other) drive(watch, action.level!);
    else core.journal.holdWrites(0);
    tell(watch, 'action');
  }

  function retry(watch: Watch): void {
    const action = watch.action;
    watch.tries++;
    watch.phase = SETTLING;
    tell(watch, 'retry', watch.tries + ' of ' + action.retries);
    // Power does not come back into a fault that is still there. The other actions may cause one.
    if (action.act === 'power-down') {
      watch.phase = WATCHING;
      if (isAtFault(watch)) return act(watch);
    } else
      watch.untilUs =
        core.scheduler.nowUs + Math.max(1000 * action.retryDelayMs, SHORTEST_SETTLE_US);
    if (!holder(action.act, action.target)) drive(watch, watch.before);
  }

  /** Returns when the watch next needs a look. */
  function advance(watch: Watch): number {
    const action = watch.action;
    if (watch.phase === SETTLING) {
      if (core.scheduler.nowUs < watch.untilUs || (watch.move && !watch.move.outcome))
        return core.scheduler.nowUs + POLL_US;
      watch.phase = WATCHING;
    }
    if (watch.phase === WATCHING) {
      if (isAtFault(watch)) act(watch);
      // An alarm wakes the task, but one that outlasts a time without readings does not.
      return core.scheduler.nowUs + (watch.unreadable || watch.phase ? POLL_US : HOLD_US);
    }
    if (holder(action.act, action.target) === watch) drive(watch, action.level!);
    const stopping = action.act === 'power-down' && core.power!.state !== 'off';
    if (watch.phase === ACTED && restored) {
      watch.phase = watch.tries < action.retries ? WAITING : LATCHED;
      watch.untilUs = core.scheduler.nowUs + 1000 * action.retryDelayMs;
      if (watch.phase === LATCHED) tell(watch, 'latch', 'until clear');
      else save(watch);
    }
    // The delay runs from when the board is down.
    if (stopping) watch.untilUs = core.scheduler.nowUs + 1000 * action.retryDelayMs;
    else if (watch.phase === WAITING && core.scheduler.nowUs >= watch.untilUs) retry(watch);
    return core.scheduler.nowUs + (watch.phase === LATCHED ? HOLD_US : POLL_US);
  }

  function protect(): number {
    let nextUs = WHEN_WOKEN;
    restore();
    for (let i = 0; i < watches.length; i++) nextUs = Math.min(nextUs, advance(watches[i]));
    return nextUs;
  }

  function heldBy(action: string, target?: number): Outcome | undefined {
    const watch = holder(action, target);
    if (!watch) return undefined;
    const cause = 'a fault on ' + watch.culprit;
    return watch.phase === LATCHED
      ? refusal('latched', cause + ' is latched; use clear')
      : refusal('retrying', cause + ' is waiting for its retry; see clear');
  }

  function clear(): Outcome | undefined {
    if (!restored) return refusal('starting', 'the journal is still being read');
    if (holder('power-down')) wantPower(core, false);
    watches.forEach((watch) => {
      const held = watch.phase >= ACTED;
      watch.phase = WATCHING;
      watch.tries = 0;
      watch.untilUs = 0;
      watch.move = watch.error = undefined;
      if (held) tell(watch, 'unlatch');
      else save(watch);
    });
    core.scheduler.wake(core.protectTask!);
    return undefined;
  }

  core.heldBy = heldBy;
  core.latches = () =>
    watches
      .filter((watch) => watch.phase === LATCHED)
      .map((watch) => ({ name: watch.culprit, action: watch.action.act }));
  core.clear = clear;
  core.protectTask = core.scheduler.add({
    name: 'protect',
    priority: PRIORITY_PROTECT,
    deadlineUs: 0,
    step: protect,
  });
}
