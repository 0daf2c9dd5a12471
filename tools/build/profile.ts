/** Which of an image's functions and calls have to be quick, found by running it on the simulator. */
import type { Node } from 'estree';
import MagicString from 'magic-string';
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import { createSimulation, type Simulation } from '../../hal/sim/index.js';
import type { Board } from '../board/board.js';
import { standInApp } from '../sim/stand-in.js';
import { endOf, isFunction, ownerOf, startOf, type Tree } from './checks/tree.js';
import type { IsBusy } from './cold.js';
import type { Flow } from './flow.js';
import { functionNamed } from './startup.js';

/** The function from which a script gets its HAL. It touches the platform only through that. */
export const CREATE_HAL = 'createHal';

/** The variable in which a script finds the board's app. The user's own is never run here. */
export const APP = '$app';

const START_UP_MS = 1000;
const PROFILE_MS = 2000;
/** Our choice: a function is busy from 15 calls a second. The poll of one chip makes 20. */
const BUSY_CALLS = 30;
/** Rails that move keep the code that judges a reading busy, and an alarm waits for that code. */
const DRIFT = 0.02;
/** To make a function takes about as long as to run it, so one that a cut calls this often stays. */
const CUT_CALLS = 2;
const OVER_VOLTAGE = 1.3;

export const isCreateHal = (it: Node): boolean =>
  it.type === 'FunctionDeclaration' && it.id.name === CREATE_HAL;

/** The platform's adapter: CREATE_HAL, the functions that it comes to name, and all that is in them. */
function adapterOf(tree: Tree): Set<Node> {
  const adapter = new Set(tree.nodes.filter(isCreateHal));
  for (let known = 0; known < adapter.size;) {
    known = adapter.size;
    for (const node of tree.nodes) {
      if (adapter.has(tree.parentOf(node)!))
        adapter.add(node).add(functionNamed(tree, node) ?? node);
    }
  }
  return adapter;
}

/**
 * The simulator stands in for the adapter, so no call is counted there. Instead, all is busy that a
 * busy call can lead to. So are the platform's callbacks, one of which runs when memory is gone.
 */
function addAdapter(busy: Set<Node>, tree: Tree, flow: Flow): void {
  const adapter = adapterOf(tree);
  const calls = [...adapter].filter((node) => node.type === 'CallExpression');
  // A function with others inside it opens something, such as a bus, and that is seldom done.
  const isPlain = (it: Node): boolean =>
    !isFunction(it) || tree.scopeOf(it).childScopes.every(({ type }) => type !== 'function');
  const add = (all: Node[]): void =>
    all.forEach((it) => adapter.has(it) && isPlain(it) && busy.add(it));
  add(flow.callbacks());
  for (const node of busy) {
    if (node.type === 'CallExpression') add(flow.calleesOf(node));
    else if (adapter.has(node)) add(calls.filter((call) => ownerOf(tree, call) === node));
  }
}

/**
 * The calls from an over-voltage to the last write of its cut, for the first rail that switches
 * something. A cut for another cause takes much the same way.
 */
function callsOfCut(sim: Simulation, calls: Uint32Array): Uint32Array {
  let counted = new Uint32Array(calls.length);
  const { rails, tables } = sim.board;
  const switches = ({ onFault }: ChannelTable): boolean => !!onFault && onFault.act !== 'vid';
  const guarded = tables.channels.filter(switches).map(({ name }) => name);
  const rail = rails.find(({ name }) => guarded.includes(name));
  if (!rail) return counted;
  let hasSwitched = false;
  sim.onSwitch(() => {
    counted = calls.slice();
    hasSwitched = true;
  });
  calls.fill(0);
  sim.rail(rail.name).force(rail.nominalMillivolts * OVER_VOLTAGE);
  sim.runUntil(() => hasSwitched, PROFILE_MS);
  return counted;
}

/** The functions that the start has put in several objects, each of which would hold its own making. */
function heldByMany(tree: Tree, calls: Uint32Array): Node[] {
  const repeated = new Set(tree.nodes.filter((_, at) => calls[at] > 1));
  return tree.nodes.flatMap((node) => {
    const named = node.type === 'Property' && functionNamed(tree, node.value);
    return named && repeated.has(ownerOf(tree, node)) ? [named] : [];
  });
}

export function profile(script: string, tree: Tree, flow: Flow, board: Board): IsBusy {
  const counting = new MagicString(script);
  tree.nodes.forEach((node, place) => {
    if (isFunction(node)) {
      const first = isCreateHal(node) ? 'return $hal;' : `$calls[${place}]++;`;
      counting.appendLeft(startOf(node.body) + 1, first);
    } else if (node.type === 'CallExpression') {
      counting.appendRight(startOf(node), `($calls[${place}]++,`).appendLeft(endOf(node), ')');
    }
  });
  const calls = new Uint32Array(tree.nodes.length);
  const start = new Function('$hal', '$calls', APP, counting.toString());

  const sim = createSimulation(board, { breaches: 'collect', keepOutput: false });
  sim.boot((hal) => start(hal, calls, standInApp(sim)));
  const repeated = heldByMany(tree, calls);
  sim.run(START_UP_MS);
  calls.fill(0);
  for (const { name, nominalMillivolts } of board.rails) {
    sim.rail(name).drift(nominalMillivolts * DRIFT, PROFILE_MS);
  }
  sim.run(PROFILE_MS);
  const busy = new Set([...repeated, ...tree.nodes.filter((_, at) => calls[at] >= BUSY_CALLS)]);
  const inCut = callsOfCut(sim, calls);
  tree.nodes.forEach((node, at) => isFunction(node) && inCut[at] >= CUT_CALLS && busy.add(node));
  addAdapter(busy, tree, flow);
  return (node) => busy.has(node);
}
