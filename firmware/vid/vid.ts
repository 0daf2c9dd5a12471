/**
 * VID: holds each trimmed rail at its wanted setpoint, and queues the moves that users ask for.
 * Wherever the chip's setpoint is not the wanted one, whatever the cause, the rail is moved.
 */
import type { Chip } from '../asc/chip.js';
import { trimKey } from '../config/saved.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { startMove } from './move.js';
import type { Move, MoveOwner, VidParts } from './parts.js';
import {
  URGENCY_OF_FAULT,
  URGENCY_OF_WARNING,
  baseCount,
  countOf,
  foundCount,
  hasWantedSetpoint,
  homeCount,
  inside,
  isForbidden,
  isManual,
  listRails,
  millivoltsOf,
  noteTried,
  wantedCount,
  type Rail,
} from './rail.js';
import { dropSpan, forgetAsked, restoreAsked, restoreSpan, saveRail } from './record.js';
import { awaitsSettings, checkMove, checkRange } from './request.js';

/** Between comparisons when nothing wakes the task, and while a rail that is off waits to be confirmed. */
const HOLD_US = 500_000;
const UNCONFIRMED_US = 50_000;
/** The same just after a restart or a bring-up, while something needed is not known yet. */
const STARTING_US = 5000;
/** Between tries of a move that fails. */
const RETRY_US = 1_000_000;
/** A burst of `vid` commands is over after this long without one. */
const BURST_END_US = 5_000_000;

/** `index` is a channel's. All but `isInPlace` and `problemOf` need a rail that has `trim`. */
export interface Vid {
  /** For calibration, which changes what their counts stand for. */
  rails: Rail[];
  /** Queues a move to the setpoint nearest a voltage. With `lastsUs` it is a margin, or with 0 a margin's end. */
  move(index: number, millivolts: number, lastsUs?: number): Move;
  /** The setpoint that the rail has when no margin is on it. */
  homeOf(index: number): number;
  /**
   * Protection's say, until it is given again: a ceiling or Infinity, and a setpoint to be at or 0.
   * `cause` is the kind of fault whose action has just come into force. A move that has failed is then tried again at once.
   */
  restrict(index: number, millivolts: number[], cause?: string | false): void;
  /** Makes what some actions demand the rail's own setpoint, so that lifting them raises nothing. */
  adopt(index: number, millivolts: number[]): void;
  /** The same after a restart, for an action that the board file no longer has. */
  adoptFound(index: number): void;
  /** The chip has the wanted setpoint, or a user is moving the running rail. */
  isInPlace(index: number): boolean;
  /** Why the last move that no user asked for failed. */
  problemOf(index: number): Outcome | undefined;
  /** The chip of the fall-back that is to go next, if one is due. One that waits for settings has had its try. */
  urgentChip(): Chip | undefined;
  /** The journal has been read. */
  onMounted(): void;
}

function restrictionOf(
  rail: Rail,
  [ceiling, setpoint]: number[],
): Pick<Rail, 'ceiling' | 'fallBack'> {
  return {
    ceiling: ceiling < Infinity ? inside(rail, countOf(rail, ceiling)) : 0,
    fallBack: setpoint && inside(rail, countOf(rail, setpoint)),
  };
}

export function createVid(parts: VidParts): Vid {
  const { clock, writer } = parts;
  const channels = parts.monitor.channels;
  const rails = listRails(channels);
  const byChannel: Rail[] = [];
  const queued: Move[] = [];
  /** The move that has the chips now. */
  let current: Move | undefined;
  /** The chip whose failed settings have been given another try ahead of the next move. */
  let deferred: Chip | false = false;

  function mayTry(rail: Rail): boolean {
    return (
      rail.chip.usable && (clock.nowUs >= rail.retryUs || rail.failedEpoch !== rail.chip.epoch)
    );
  }

  /** The most urgent rail whose chip has a setpoint that protection forbids. */
  function findForbidden(except?: Rail | false): Rail | undefined {
    let found: Rail | undefined;
    for (let i = 0, rail; (rail = rails[i]); i++) {
      const restricted = (rail.ceiling || rail.fallBack) && rail !== except;
      if (!restricted || (found && found.urgency >= rail.urgency) || !mayTry(rail)) continue;
      if (isManual(rail) || isForbidden(rail, foundCount(rail))) found = rail;
    }
    return found;
  }

  function onEnd(move: Move, failure: Outcome | undefined): void {
    const rail = move.rail;
    current = undefined;
    if (move.forced && !(failure && failure.error === 'interrupted')) {
      rail.problem = failure;
      rail.urgency = 0;
      rail.retryUs = failure ? clock.nowUs + RETRY_US : 0;
      rail.failedEpoch = move.epoch;
    } else if (!failure) {
      const inBurst = parts.staging.isInBurst(rail.chip) && !rail.trim.keep;
      if (move.lastsUs === undefined) rail.asked = move.toCount;
      rail.margin = move.lastsUs ? move.toCount : 0;
      rail.marginEndUs = clock.nowUs + (move.lastsUs || 0);
      rail.saveUs = inBurst && !move.lastsUs && !rail.span ? clock.nowUs + BURST_END_US : 0;
      rail.problem = undefined;
    } else rail.saveUs = 0;
    saveRail(parts, rail);
  }

  const owner: MoveOwner = {
    onEnd,
    findRival: (move) => findForbidden(!!move.protective && move.rail),
    isPreempted(move, count) {
      const rival = owner.findRival(move);
      if (!move.protective) return !!rival || isForbidden(move.rail, count);
      return (
        move.toCount !== wantedCount(move.rail) || (!!rival && rival.urgency > move.rail.urgency)
      );
    },
  };

  /** Starts or refuses a move. False if it has to be offered again. */
  function begin(move: Move): boolean {
    const rail = move.rail;
    deferred =
      deferred !== rail.chip && rail.chip.usable && awaitsSettings(parts, move) && rail.chip;
    if (deferred) {
      parts.settings.recheck(rail.chip);
      return false;
    }
    move.epoch = rail.chip.epoch;
    move.outcome = isForbidden(rail, move.toCount)
      ? refusal('interrupted', 'a protective move came first')
      : checkMove(parts, move);
    if (!move.outcome) {
      rail.asked = baseCount(rail);
      if (move.forced || move.lastsUs || channels.isMasked(rail.index)) rail.saveUs = 0;
      startMove(parts, (current = move), owner);
    } else if (move.forced) {
      // Limits are not left wide for a running rail that cannot be moved.
      if (!channels.isMasked(rail.index)) dropSpan(parts, rail);
      const { error: reason, message } = move.outcome;
      // Protection reports its own failures.
      if (!move.protective && reason !== (rail.problem && rail.problem.error))
        parts.events.report({
          kind: 'vid',
          name: rail.table.name,
          state: 'failed',
          reason,
          message,
        });
      onEnd(move, move.outcome);
    }
    return true;
  }

  function moveToWanted(rail: Rail, protective: boolean): number {
    const toCount = wantedCount(rail);
    if (protective) writer.makeUrgent();
    return begin({ rail, toCount, forced: true, protective }) ? AT_ONCE : clock.nowUs;
  }

  /** Takes up the rail's saved state, once the journal is read and it is known whether the supply was lost. */
  function restore(rail: Rail): void {
    const lost = parts.memory.isMounted() ? parts.monitor.wasSupplyLost() : undefined;
    if (lost !== undefined && rail.chip.usable) restoreAsked(parts, rail, lost);
  }

  /** Moves a rail that is not at its wanted setpoint, or says when to compare again. */
  function hold(rail: Rail): number {
    if (clock.nowUs >= rail.marginEndUs) rail.margin = 0;
    const nextUs = Math.min(
      clock.nowUs + (rail.span ? UNCONFIRMED_US : HOLD_US),
      rail.margin ? rail.marginEndUs : WHEN_WOKEN,
    );
    if (!rail.chip.usable || isManual(rail)) return nextUs;
    const moved = !hasWantedSetpoint(rail);
    if (rail.saveUs && clock.nowUs >= rail.saveUs) {
      rail.saveUs = 0;
      saveRail(parts, rail);
    }
    if (!moved && !rail.span && rail.restored) return nextUs;
    // Whether the rail is running is not known before its first reading.
    const reason = channels.reasonOf(rail.index);
    if (!rail.restored || !parts.isProtectionKnown() || reason === 'starting')
      return clock.nowUs + STARTING_US;
    if (!moved && (reason || channels.isMasked(rail.index))) return nextUs;
    return mayTry(rail) ? moveToWanted(rail, false) : Math.min(nextUs, rail.retryUs);
  }

  rails.forEach((rail) => (byChannel[rail.index] = rail));
  writer.addSource(function (): number {
    for (let i = 0; i < rails.length; i++) if (!rails[i].restored) restore(rails[i]);
    const rail = mayUse('actions') && findForbidden();
    return rail ? moveToWanted(rail, true) : WHEN_WOKEN;
  }, true);
  writer.addSource(function (): number {
    if (!parts.memory.isMounted()) return WHEN_WOKEN;
    let nextUs = WHEN_WOKEN;
    const move = queued[0];
    if (move && (move.rail.restored || !move.rail.chip.usable)) {
      if (!begin(move)) return clock.nowUs;
      queued.shift();
      return AT_ONCE;
    }
    for (let i = 0; i < rails.length && nextUs > AT_ONCE; i++)
      nextUs = Math.min(nextUs, hold(rails[i]));
    return nextUs;
  });

  return {
    rails,
    move(index, millivolts, lastsUs) {
      const rail = byChannel[index];
      const move: Move = { rail, toCount: inside(rail, countOf(rail, millivolts)), lastsUs };
      move.outcome = checkRange(rail, millivolts, !!lastsUs);
      if (!move.outcome) queued.push(move);
      writer.wake();
      return move;
    },
    homeOf: (index) => millivoltsOf(byChannel[index], homeCount(byChannel[index])),
    restrict(index, millivolts, cause) {
      const rail = byChannel[index];
      const { ceiling, fallBack } = restrictionOf(rail, millivolts);
      if (ceiling === rail.ceiling && fallBack === rail.fallBack && !cause) return;
      if (ceiling !== rail.ceiling || fallBack !== rail.fallBack) rail.problem = undefined;
      rail.ceiling = ceiling;
      rail.fallBack = fallBack;
      rail.retryUs = 0;
      const urgency = cause === 'warning' ? URGENCY_OF_WARNING : cause ? URGENCY_OF_FAULT : 0;
      rail.urgency = ceiling || fallBack ? Math.max(rail.urgency, urgency) : 0;
      if (isForbidden(rail, rail.margin)) rail.margin = 0;
      writer.wake();
      if (ceiling || fallBack) writer.makeUrgent();
    },
    adopt(index, millivolts) {
      const rail = byChannel[index];
      if (!rail.ceiling && !rail.fallBack) return;
      const found = foundCount(rail);
      const held = Object.assign({}, rail, restrictionOf(rail, millivolts));
      // Only a chip that has been read can show how far the fall-back came.
      if (!found) {
        const saved = parts.memory.recall(trimKey(rail.chip, rail.cell));
        if (saved && isForbidden(held, saved.asked)) forgetAsked(parts, rail);
        return;
      }
      if (!rail.restored) restoreAsked(parts, rail, false);
      const underWay = current && current.rail === rail && current.writtenUs;
      // A fall-back is given up where it stands, unless the chip is taking its steps.
      const abandoned = isForbidden(rail, found) && !underWay;
      rail.asked =
        abandoned && found === inside(rail, found)
          ? Math.min(found, baseCount(rail))
          : homeCount(held);
      saveRail(parts, rail);
    },
    urgentChip() {
      const rail = findForbidden();
      if (rail && parts.staging.stageOf(rail.chip).staged) noteTried(rail);
      return rail && rail.chip;
    },
    adoptFound: (index) => forgetAsked(parts, byChannel[index]),
    isInPlace(index) {
      const rail = byChannel[index];
      if (!rail || isManual(rail)) return true;
      if (current && current.rail === rail && !current.forced) return !channels.isMasked(index);
      return !!rail.restored && hasWantedSetpoint(rail);
    },
    onMounted: () => rails.forEach((rail) => restoreSpan(parts, rail)),
    problemOf: (index) => byChannel[index] && byChannel[index].problem,
  };
}
