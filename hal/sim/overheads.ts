import type { Board } from '../../tools/board/board.js';

/** The board file's own overhead of each bus, as the option `overheadUs` takes them. */
export function boardOverheads(board: Board): Record<string, number> {
  return Object.fromEntries(board.tables.buses.map((bus) => [bus.name, bus.overheadUs ?? 0]));
}
