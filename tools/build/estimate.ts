/** How fast an image is likely to react on an ESP32. These are estimates: none was measured on silicon. */
import type { Board } from '../board/board.js';
import type { Runtime } from '../board/reaction/costs.js';
import { reactionsOf, type Reaction } from '../board/reaction/reactions.js';
import type { Target } from './targets.js';

/** docs/performance.md says where each figure comes from. */
const RUNTIMES: Record<Target, Runtime> = {
  moddable: { stepUs: 150, decisionUs: 4000, timerUs: 1000 },
  espruino: { transferUs: 2000, stepUs: 4000, decisionUs: 260_000, timerUs: 1000 },
};

export function estimateReactions(board: Board, target: Target): Reaction[] {
  return reactionsOf(board.tables, RUNTIMES[target]).map(({ name, worstMs }) => ({
    name,
    worstMs: Math.ceil(worstMs),
  }));
}
