/** Which of an image's functions and method calls its board keeps busy, found by running it on the simulator. */
import type { Node } from 'estree';
import MagicString from 'magic-string';
import { createSimulation } from '../../hal/sim/index.js';
import type { Board } from '../board/board.js';
import { endOf, isFunction, startOf, topLevelFunctions, type Tree } from './checks/tree.js';
import { isCallee, sitesOf } from './startup.js';

/** The function from which a script gets its HAL. It touches the platform only through that. */
export const CREATE_HAL = 'createHal';

const START_UP_MS = 1000;
const PROFILE_MS = 2000;
/** Our choice: a function is busy from 15 calls a second. The poll of one chip makes 20. */
const BUSY_CALLS = 30;
/** Rails that move keep the code that judges a reading busy, and an alarm waits for that code. */
const DRIFT = 0.02;

const contains = (outer: Node, inner: Node): boolean =>
  startOf(outer) <= startOf(inner) && endOf(inner) <= endOf(outer);

/** The platform's adapter: CREATE_HAL, and each top-level function that it comes to name. */
function adapterOf(tree: Tree): Node[] {
  const functions = topLevelFunctions(tree);
  const adapter = new Set(functions.filter((it) => it.id.name === CREATE_HAL));
  for (const user of adapter) {
    for (const it of functions) {
      if (sitesOf(tree, it).some((site) => contains(user, site))) adapter.add(it);
    }
  }
  return [...adapter];
}

/** The simulator stands in for the adapter, so all of that counts as busy. */
export function profile(script: string, tree: Tree, board: Board): (node: Node) => boolean {
  const counting = new MagicString(script);
  const adapter = adapterOf(tree);
  tree.nodes.forEach((node, place) => {
    if (isFunction(node)) {
      const first = node === adapter[0] ? 'return $hal;' : `$calls[${place}]++;`;
      counting.appendLeft(startOf(node.body) + 1, first);
    } else if (node.type === 'MemberExpression' && !node.computed && isCallee(tree, node)) {
      const { name } = node.property as { name: string };
      counting.update(endOf(node) - name.length - 1, endOf(node), `[$calls[${place}]++,"${name}"]`);
    }
  });
  const calls = new Uint32Array(tree.nodes.length);
  const start = new Function('$hal', '$calls', counting.toString());

  const sim = createSimulation(board, { breaches: 'collect', keepOutput: false });
  sim.boot((hal) => start(hal, calls));
  sim.run(START_UP_MS);
  calls.fill(0);
  for (const { name, nominalMillivolts } of board.rails) {
    sim.rail(name).drift(nominalMillivolts * DRIFT, PROFILE_MS);
  }
  sim.run(PROFILE_MS);
  const busy = new Set(tree.nodes.filter((_, place) => calls[place] >= BUSY_CALLS));
  return (node) => busy.has(node) || adapter.some((it) => contains(it, node));
}
