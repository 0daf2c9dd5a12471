/** Which of an image's functions its board keeps busy, found by running it on the simulator. */
import MagicString from 'magic-string';
import { createSimulation } from '../../hal/sim/index.js';
import type { Board } from '../board/board.js';
import { parseTree, startOf, topLevelFunctions } from './checks/tree.js';

const START_UP_MS = 1000;
const PROFILE_MS = 2000;
/** Our choice: a function is busy from 15 calls a second. The poll of one chip makes 20. */
const BUSY_CALLS = 30;
/** Rails that move keep the code that judges a reading busy, and an alarm waits for that code. */
const DRIFT = 0.02;

/** `script` gets its HAL from a function `createHal`, and touches the platform only through it. */
export function busyFunctions(script: string, board: Board): Set<string> {
  const counting = new MagicString(script);
  for (const { id, body } of topLevelFunctions(parseTree(script))) {
    const first = id.name === 'createHal' ? 'return $hal;' : `$count('${id.name}');`;
    counting.appendLeft(startOf(body) + 1, first);
  }
  const calls = new Map<string, number>();
  const count = (name: string): unknown => calls.set(name, (calls.get(name) ?? 0) + 1);
  const start = new Function('$hal', '$count', counting.toString());

  const sim = createSimulation(board, { breaches: 'collect', keepOutput: false });
  sim.boot((hal) => start(hal, count));
  sim.run(START_UP_MS);
  calls.clear();
  for (const { name, nominalMillivolts } of board.rails) {
    sim.rail(name).drift(nominalMillivolts * DRIFT, PROFILE_MS);
  }
  sim.run(PROFILE_MS);
  return new Set([...calls].filter(([, made]) => made >= BUSY_CALLS).map(([name]) => name));
}
