/** How fast an image is likely to react. These are estimates: none was measured on silicon. */
import type { Board } from '../board/board.js';
import { boundsMs, labelOf } from '../board/reaction/reactions.js';
import { ESPRUINO } from '../board/reaction/runtimes.js';
import type { Target } from './targets.js';

/** In milliseconds, by the name of each protective channel and input. */
export function estimateReactions(board: Board, target: Target): Map<string, number> {
  if (target === 'moddable')
    return new Map(board.reactions.map((each) => [labelOf(each), each.targetMs]));
  return new Map([...boundsMs(board.tables, ESPRUINO)].map(([name, ms]) => [name, Math.ceil(ms)]));
}
