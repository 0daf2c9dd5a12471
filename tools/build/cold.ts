/**
 * Chooses the functions that an Espruino image keeps only as text, on the shelves of shelves.ts.
 * Such a function is made afresh wherever the script names it. Where it would then be held for good,
 * its number on the shelves is held instead, and it is made by each call that finds the number.
 */
import type { Function as FunctionNode, Node } from 'estree';
import { isFunction, ownerOf, type Tree } from './checks/tree.js';
import type { Flow } from './flow.js';
import { factories, isCallee, needsItsObject, sitesOf, startUpFunctions } from './startup.js';

/** The places where a function is handed on, and neither compared nor asked for a property. */
const HANDS_ON = /^((Call|Array|Conditional)Expression|ReturnStatement|Property)$/;

export interface ColdFunction {
  node: FunctionNode & Node;
  /** The function whose variables it sees. Left out at the top level. */
  owner?: Node;
  /** The places that need the function itself. */
  uses: Node[];
  /** The places that hand on its number. */
  numbered: Node[];
}

export interface ColdPlan {
  functions: ColdFunction[];
  /** Each expression that is called, and may now be such a number. */
  callees: Node[];
}

/** True of a function that has to be quick, and of a call that has to be. */
export type IsBusy = (node: Node) => boolean;

export function findCold(tree: Tree, { callsFrom }: Flow, isBusy: IsBusy): ColdPlan {
  const [program] = tree.nodes;
  const [startUp, once] = [startUpFunctions(tree), factories(tree)];
  // A method that is fetched before it is called has no `this`.
  const hasThis = needsItsObject(tree);
  const isStartUp = (owner: Node): boolean => owner === program || startUp.has(owner);

  /** What start-up hands on is held for good, and two makings of a function are not equal. */
  function canBeMadeAt(site: Node): boolean {
    if (isCallee(tree, site)) return true;
    return HANDS_ON.test(tree.parentOf(site)!.type) && !isStartUp(ownerOf(tree, site));
  }

  function needsNumber(site: Node): boolean {
    if (hasThis || (!isFunction(site) && canBeMadeAt(site))) return false;
    return !isCallee(tree, site) && !!callsFrom(site)?.every((call) => !isBusy(call));
  }

  const functions: ColdFunction[] = [];
  for (const node of tree.nodes) {
    if (!isFunction(node) || startUp.has(node) || isBusy(node)) continue;
    const owner = ownerOf(tree, node);
    if (tree.scopeOf(node).upper?.block !== owner) continue;
    // A number, or a global name, tells the scope only of a function that has just one.
    const hasOneScope = owner === program || once.has(owner);
    if (!hasOneScope && node.type !== 'FunctionDeclaration') continue;
    const sites = sitesOf(tree, node);
    const numbered = hasOneScope ? sites.filter(needsNumber) : [];
    const uses = sites.filter((site) => !numbered.includes(site));
    if (uses.includes(node) || !uses.every(canBeMadeAt)) continue;
    functions.push({ node, owner: owner === program ? undefined : owner, uses, numbered });
  }

  const calls = functions.flatMap(({ numbered }) => numbered.flatMap((site) => callsFrom(site)!));
  return { functions, callees: [...new Set(calls)].map((call) => call.callee) };
}
