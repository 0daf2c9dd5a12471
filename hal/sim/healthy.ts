/** The values that the currents and temperatures of a board have when nothing is wrong. */
import type { Board, BoardCurrent, BoardTemperature } from '../../tools/board/board.js';

const USUAL_MILLICELSIUS = 42_000;
/** With no limit to go by, a current drops this much across its shunt. */
const USUAL_SHUNT_MILLIVOLTS = 10;

/** `usual`, or else a value that is well inside the channel's warning and fault limits. */
function within(board: Board, name: string, usual: number, under?: number, over?: number): number {
  const table = board.tables.channels.find((channel) => channel.name === name);
  const low = table?.warnUnder ?? under;
  const high = table?.warnOver ?? over;
  const room = Math.abs(usual) / 20;
  if (usual - room > (low ?? -Infinity) && usual + room < (high ?? Infinity)) return usual;
  if (low !== undefined && high !== undefined) return (low + high) / 2;
  return high === undefined
    ? (low ?? 0) + Math.abs(low ?? 0) / 4 + room
    : high - Math.abs(high) / 4 - room;
}

export function healthyMilliamps(board: Board, current: BoardCurrent): number {
  const { name, nominalMilliamps, underMilliamps, overMilliamps, shuntMilliohms } = current;
  const byShunt = (USUAL_SHUNT_MILLIVOLTS * 1000) / shuntMilliohms;
  const span = current.scale ? current.scale.values[0] + current.scale.values[1] : 2 * byShunt;
  const usual = nominalMilliamps ?? (overMilliamps ?? span) / 2;
  return within(board, name, usual, underMilliamps, overMilliamps);
}

export function healthyMillicelsius(board: Board, temperature: BoardTemperature): number {
  const { name, underMillicelsius, overMillicelsius } = temperature;
  return within(board, name, USUAL_MILLICELSIUS, underMillicelsius, overMillicelsius);
}
