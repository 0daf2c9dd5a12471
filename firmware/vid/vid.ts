/** VID: the queue of moves, protection's ceilings, and the rails that are to be brought home. */
import { homeKey } from '../config/saved.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { FORCED_RETRY_US, startMove, type MoveQueue } from './move.js';
import type { Move, Rail, VidParts } from './parts.js';
import { checkMove } from './request.js';

/** Each takes the index of a rail that has `trim`. A move has its `outcome` when it is over. */
export interface Vid {
  /** Queues a move to the setpoint nearest a voltage. With `lastsUs` it is a margin. */
  move(index: number, millivolts: number, lastsUs?: number): Move;
  /** The same for protection: it goes first, and interrupts a move that is under way. */
  fallBack(index: number, millivolts: number): Move;
  /** No move takes the rail above this, until it is given again. `Infinity` lifts it. */
  cap(index: number, millivolts: number): void;
  /** The setpoint that the rail has when no margin is on it. */
  homeOf(index: number): number;
}

function listRails(parts: VidParts): Rail[] {
  const channels = parts.monitor.channels;
  const rails: Rail[] = [];
  for (let index = 0; index < channels.count; index++) {
    const table = channels.tableOf(index);
    if (table.trim)
      rails.push({
        index,
        table,
        trim: table.trim,
        chip: channels.chipOf(index),
        cell: inputOf(table),
      });
  }
  return rails;
}

export function createVid(parts: VidParts): Vid {
  const { memory, clock, writer } = parts;
  const rails = listRails(parts);
  const asked: Move[] = [];
  const fallBacks: Move[] = [];
  // By channel: when a rail that is away from home is to go back, and its ceiling.
  const homeUs: number[] = [];
  const ceilings: number[] = [];

  const queue: MoveQueue = {
    isPreempted(move, millivolts) {
      if (millivolts > ceilings[move.rail.index]) return true;
      return fallBacks.length > 0 && (!move.protective || fallBacks[0].rail === move.rail);
    },
    sendHome(move, inUs) {
      homeUs[move.rail.index] = clock.nowUs + inUs;
    },
  };

  function moveTo(index: number, millivolts: number): Move {
    const rail = rails.filter((each) => each.index === index)[0];
    const toCount = round(millivolts / scaleOf(rail.table));
    return { rail, toCount, toMillivolts: parts.monitor.channels.inUnits(index, toCount) };
  }

  function check(move: Move): Outcome | undefined {
    return move.toMillivolts > ceilings[move.rail.index]
      ? refusal('interrupted', 'a protective move came first')
      : checkMove(parts, move);
  }

  /** Starts or refuses the first of some moves. */
  function beginFirst(moves: Move[]): number {
    const move = moves[0];
    const chip = move.rail.chip;
    if (parts.staging.stageOf(chip).staged && chip.usable && !move.deferred) {
      // Settings that failed earlier get another try first.
      move.deferred = true;
      parts.settings.recheck(chip);
      return clock.nowUs;
    }
    move.outcome = check(move);
    moves.shift();
    if (!move.outcome) startMove(parts, move, queue);
    if (move.protective) writer.makeUrgent();
    return AT_ONCE;
  }

  /** Queues a rail's way home if that is due, or says when it will be. */
  function bringHome(rail: Rail): number {
    const home = memory.recall(homeKey(rail.table));
    if (!home || !rail.chip.usable) return WHEN_WOKEN;
    // A board file that has changed since may no longer allow it.
    if (home < rail.trim.minMillivolts || home > rail.trim.maxMillivolts) {
      memory.remember(homeKey(rail.table));
      return WHEN_WOKEN;
    }
    if (clock.nowUs < homeUs[rail.index]) return homeUs[rail.index];
    homeUs[rail.index] = clock.nowUs + FORCED_RETRY_US;
    const allowed = home > ceilings[rail.index] ? ceilings[rail.index] : home;
    asked.push(Object.assign(moveTo(rail.index, allowed), { forced: true }));
    return AT_ONCE;
  }

  writer.addSource(() => (fallBacks.length ? beginFirst(fallBacks) : WHEN_WOKEN), true);
  writer.addSource(function (): number {
    if (!memory.isMounted()) return WHEN_WOKEN;
    if (asked.length) return beginFirst(asked);
    let nextUs = WHEN_WOKEN;
    for (let i = 0; i < rails.length && nextUs > AT_ONCE; i++)
      nextUs = Math.min(nextUs, bringHome(rails[i]));
    return nextUs;
  });

  return {
    move(index, millivolts, lastsUs) {
      const move = Object.assign(moveTo(index, millivolts), { lastsUs });
      asked.push(move);
      writer.wake();
      return move;
    },
    fallBack(index, millivolts) {
      const move = Object.assign(moveTo(index, millivolts), { forced: true, protective: true });
      fallBacks.push(move);
      writer.wake();
      writer.makeUrgent();
      return move;
    },
    cap(index, millivolts) {
      const before = ceilings[index] || Infinity;
      ceilings[index] = millivolts < Infinity ? moveTo(index, millivolts).toMillivolts : Infinity;
      if (ceilings[index] >= before) return;
      writer.wake();
      writer.makeUrgent();
    },
    homeOf: (index) =>
      memory.recall(homeKey(parts.monitor.channels.tableOf(index))) ||
      parts.monitor.limits.centreOf(index),
  };
}
