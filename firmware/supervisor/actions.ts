/**
 * What happens after a confirmed fault: an action, then a retry or a latch. Each watch is a small
 * state machine, and its count of tries is in the journal, so a restart neither frees a latch nor
 * starts the count again.
 */
import type { Outcome } from '../console/lines.js';
import { eachRow, refusal, usage } from '../console/parse.js';
import { answer } from '../console/port.js';
import { PRIORITY_PROTECT, type Answer, type Core } from '../core.js';
import { recall, remember, report } from '../journal/journal.js';
import { WHEN_WOKEN, addTask, wake } from '../scheduler/scheduler.js';
import type { ActionTable } from '../tables.js';
import type { Move } from '../vid/request.js';
import { LEVEL_OVER, LEVEL_UNDER, centreOf, reasonOf } from './channels.js';
import { wantPower } from './steps.js';

// Phases. From ACTED on, the action is held in place.
const WATCHING = 0;
/** Undone for a retry, and given time to take effect. */
const SETTLING = 1;
const ACTED = 2;
const WAITING = 3;
const LATCHED = 4;

const POLL_US = 10_000;
/** How often an action that is held is checked, since a chip reset undoes it. */
const HOLD_US = 100_000;
const SHORTEST_SETTLE_US = 100_000;
/** A chip that is late at start is not yet a channel that cannot be read. */
const START_GRACE_US = 1_000_000;

interface Watch {
  phase: number;
  /** The channel, or -1 for the steps of the sequence. */
  index: number;
  action: ActionTable;
  unreadable: boolean;
  key: string;
  /** The channel at fault. */
  culprit: string;
  tries: number;
  /** The target's level before the action. */
  before: number;
  /** The end of a wait; while watching for an unreadable channel, when it was last readable. */
  untilUs: number;
  move?: Move;
}

function createWatches(core: Core): Watch[] {
  const watches: Watch[] = [];
  const sequence = core.tables.sequence;

  function add(index: number, action: ActionTable | undefined, kind: string, name: string): void {
    if (!action) return;
    watches.push({
      phase: WATCHING,
      index,
      action,
      unreadable: kind === 'unreadable',
      key: kind + ' ' + name,
      culprit: name,
      tries: 0,
      before: 0,
      untilUs: START_GRACE_US,
    });
  }

  core.tables.channels.forEach((table, index) => {
    add(index, table.onFault, 'fault', table.name);
    add(index, table.onUnreadable, 'unreadable', table.name);
  });
  if (sequence) {
    const retries = sequence.retries;
    add(-1, { act: 'power-down', retries, retryDelayMs: sequence.retryDelayMs }, 'failed', 'step');
  }
  return watches;
}

export function actionsFeature(core: Core): void {
  const watches = createWatches(core);
  let restored = false;

  function save(watch: Watch): void {
    if (!restored) return;
    const held = watch.phase >= ACTED ? watch.phase : WATCHING;
    const text = [held, watch.tries, watch.before, watch.culprit].join(' ');
    remember(core, watch.key, held || watch.tries ? text : undefined);
  }

  /** Takes up what the journal holds. A watch that has acted already keeps that, and adds its tries. */
  function restore(): void {
    if (restored || !core.journal.mounted) return;
    restored = true;
    watches.forEach((watch) => {
      const saved = (recall<string>(core, watch.key) || '0 0').split(' ');
      const phase = parseInt(saved[0], 10);
      watch.tries = parseInt(saved[1], 10);
      if (!phase) return;
      watch.phase = phase;
      watch.before = parseInt(saved[2], 10);
      watch.culprit = saved[3];
      watch.untilUs = core.nowUs + 1000 * watch.action.retryDelayMs;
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
      return owed || centreOf(core, action.target!);
    }
    const on = action.act === 'output' ? core.outputIsOn!(core, action.target!) : undefined;
    return on === undefined ? 1 - (action.level || 0) : on ? 1 : 0;
  }

  /** Puts the target at a level. The sequencer looks for a holder by itself. */
  function drive(watch: Watch, level: number): void {
    const target = watch.action.target!;
    if (watch.action.act === 'power-down') wake(core, core.power!.task);
    else if (watch.action.act === 'output') {
      core.switchOutput!(core, target, !!level);
      core.protectingUs = 0;
    } else if (!watch.move || watch.move.outcome || watch.phase < ACTED) {
      const scale = core.tables.channels[target].scale || 2;
      const there = Math.abs(centreOf(core, target) - level) < scale && !core.move;
      if (!there || levelOf(watch.action) !== centreOf(core, target)) {
        watch.move = core.fallBack!(core, target, level);
      }
    }
  }

  /** A rail that does not come up on its own retry has used that retry, not one of the sequence's. */
  function ownsFailedStep(watch: Watch): boolean {
    const failed = watch.action.act === 'power-down' && core.power!.failed;
    return !!failed && (watch.index < 0 || (watch.tries > 0 && failed.name === watch.culprit));
  }

  function isAtFault(watch: Watch): boolean {
    if (ownsFailedStep(watch)) return true;
    if (watch.index < 0) return false;
    const reason = reasonOf(core, watch.index);
    if (!watch.unreadable) {
      const level = core.channels.levels[watch.index];
      return !reason && (level === LEVEL_UNDER || level === LEVEL_OVER);
    }
    if (!reason) watch.untilUs = core.nowUs;
    return core.nowUs > watch.untilUs + 1000 * (watch.action.afterMs || 0);
  }

  function tell(watch: Watch, kind: string, message?: string): void {
    report(core, { kind, name: watch.culprit, state: watch.action.act, message });
    save(watch);
  }

  function act(watch: Watch): void {
    const action = watch.action;
    const other = holder(action.act, action.target);
    watch.before = other ? other.before : levelOf(action);
    watch.phase = ACTED;
    if (ownsFailedStep(watch)) {
      watch.culprit = core.power!.failed!.name!;
      core.power!.failed = undefined;
    }
    if (!other) drive(watch, action.level!);
    else core.protectingUs = 0;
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
    }
    watch.untilUs = core.nowUs + Math.max(1000 * action.retryDelayMs, SHORTEST_SETTLE_US);
    if (!holder(action.act, action.target)) drive(watch, watch.before);
  }

  /** Returns when the watch next needs a look. */
  function advance(watch: Watch): number {
    const action = watch.action;
    if (watch.phase === SETTLING) {
      if (core.nowUs < watch.untilUs || (watch.move && !watch.move.outcome))
        return core.nowUs + POLL_US;
      watch.phase = WATCHING;
    }
    if (watch.phase === WATCHING) {
      if (isAtFault(watch)) act(watch);
      // An alarm wakes the task, but one that outlasts a time without readings does not.
      return core.nowUs + (watch.unreadable || watch.phase ? POLL_US : HOLD_US);
    }
    if (holder(action.act, action.target) === watch) drive(watch, action.level!);
    const stopping = action.act === 'power-down' && core.power!.state !== 'off';
    if (watch.phase === ACTED && restored) {
      watch.phase = watch.tries < action.retries ? WAITING : LATCHED;
      watch.untilUs = core.nowUs + 1000 * action.retryDelayMs;
      if (watch.phase === LATCHED) tell(watch, 'latch', 'until clear');
      else save(watch);
    }
    // The delay runs from when the board is down.
    if (stopping) watch.untilUs = core.nowUs + 1000 * action.retryDelayMs;
    else if (watch.phase === WAITING && core.nowUs >= watch.untilUs) retry(watch);
    return core.nowUs + (watch.phase === LATCHED ? HOLD_US : POLL_US);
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

  function listLatches(outcome: () => Outcome): Answer {
    const latched = watches.filter((watch) => watch.phase === LATCHED);
    return eachRow(
      latched.length,
      (i) =>
        answer(core, { type: 'latch', name: latched[i].culprit, action: latched[i].action.act }),
      outcome,
    );
  }

  function clearCommand(_: Core, words: string[]): Answer | Outcome | undefined {
    if (words[0] !== 'clear') return undefined;
    if (words.length > 1) return usage('clear');
    if (!restored) return refusal('starting', 'the journal is still being read');
    const rows = listLatches(() => ({}));
    if (holder('power-down')) wantPower(core, false);
    watches.forEach((watch) => {
      const held = watch.phase >= ACTED;
      watch.phase = WATCHING;
      watch.tries = 0;
      watch.untilUs = core.nowUs;
      if (held) tell(watch, 'unlatch');
      else save(watch);
    });
    wake(core, core.protectTask);
    return rows;
  }

  core.heldBy = heldBy;
  core.listLatches = listLatches;
  core.commands.unshift(clearCommand);
  core.protectTask = addTask(core, 'protect', PRIORITY_PROTECT, 0, protect);
}
