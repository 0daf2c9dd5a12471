/** VID: the queue of moves, and the margins and cut-off moves whose rails are to be brought home. */
import { homeKey } from '../config/saved.js';
import { inputOf, scaleOf } from '../monitor/scale.js';
import { AT_ONCE, WHEN_WOKEN } from '../scheduler/scheduler.js';
import { round } from '../util/numbers.js';
import { FORCED_RETRY_US, startMove } from './move.js';
import type { Move, Rail, VidParts } from './parts.js';
import { vetMove } from './request.js';

/** Each takes the index of a rail that has `trim`. A move has its `outcome` when it is over. */
export interface Vid {
  /** Queues a move to the setpoint nearest a voltage. With `lastsUs` it is a margin. */
  move(index: number, millivolts: number, lastsUs?: number): Move;
  /** The same for protection: it goes first, and interrupts a move that is under way. */
  fallBack(index: number, millivolts: number): Move;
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
  const queue: Move[] = [];
  /** By channel: when a rail that is away from home is to go back. */
  const homeUs: number[] = [];

  function moveTo(index: number, millivolts: number): Move {
    const rail = rails.filter((each) => each.index === index)[0];
    const toCount = round(millivolts / scaleOf(rail.table));
    return { rail, toCount, toMillivolts: parts.monitor.channels.inUnits(index, toCount) };
  }

  function begin(move: Move): number {
    const { chip, index } = move.rail;
    if (parts.staging.stageOf(chip).staged && chip.usable && !move.deferred) {
      move.deferred = true;
      parts.settings.recheck(chip);
      queue.unshift(move);
      return AT_ONCE;
    }
    move.outcome = vetMove(parts, move);
    if (move.outcome) return AT_ONCE;
    startMove(parts, move, {
      isPressed: () => !!queue.length && !!queue[0].forced,
      onEnd(homeInUs) {
        if (homeInUs !== undefined) homeUs[index] = clock.nowUs + homeInUs;
      },
    });
    return AT_ONCE;
  }

  /** Starts a rail on its way home if that is due, or says when it will be. */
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
    return begin(Object.assign(moveTo(rail.index, home), { forced: true }));
  }

  writer.addSource(function (): number {
    const asked = queue.length && (memory.isMounted() || queue[0].forced) && queue.shift();
    if (asked) return begin(asked);
    let nextUs = WHEN_WOKEN;
    for (let i = 0; i < rails.length && nextUs > AT_ONCE; i++)
      nextUs = Math.min(nextUs, bringHome(rails[i]));
    return nextUs;
  });

  return {
    move(index, millivolts, lastsUs) {
      const move = Object.assign(moveTo(index, millivolts), { lastsUs });
      queue.push(move);
      writer.wake();
      return move;
    },
    fallBack(index, millivolts) {
      const move = Object.assign(moveTo(index, millivolts), { forced: true });
      queue.unshift(move);
      writer.wake();
      return move;
    },
    homeOf: (index) =>
      memory.recall(homeKey(parts.monitor.channels.tableOf(index))) ||
      parts.monitor.limits.centreOf(index),
  };
}
