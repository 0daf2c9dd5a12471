/** Which of a script's functions serve only its start, and which of those run just once. */
import type { FunctionDeclaration, Node } from 'estree';
import { ownerOf, topLevelFunctions, type Tree } from './checks/tree.js';

/** The places that name a declared function. */
export function sitesOf(tree: Tree, it: FunctionDeclaration): Node[] {
  const variable = tree.scopeOf(it).upper!.set.get(it.id.name)!;
  return variable.references.map((reference) => reference.identifier as Node);
}

export function isCallee(tree: Tree, node: Node): boolean {
  const parent = tree.parentOf(node);
  return parent?.type === 'CallExpression' && parent.callee === node;
}

function isInLoop(tree: Tree, node: Node): boolean {
  const owner = ownerOf(tree, node);
  for (let outer = node; outer !== owner; outer = tree.parentOf(outer)!) {
    if (/^(For|While|DoWhile)/.test(outer.type)) return true;
  }
  return false;
}

/** The top-level functions that are only called, by the script's own statements or by each other. */
function reachedFromTop(tree: Tree, accepts: (sites: Node[]) => boolean): Set<Node> {
  const [program] = tree.nodes;
  const candidates = topLevelFunctions(tree)
    .map((it) => ({ it, sites: sitesOf(tree, it) }))
    .filter(({ sites }) => sites.every((site) => isCallee(tree, site)) && accepts(sites));
  const reached = new Set([program]);
  for (let known = 0; known < reached.size;) {
    known = reached.size;
    for (const { it, sites } of candidates) {
      if (sites.every((site) => reached.has(ownerOf(tree, site)))) reached.add(it);
    }
  }
  reached.delete(program);
  return reached;
}

/** Nothing can call these once the script has reached its end. */
export const startUpFunctions = (tree: Tree): Set<Node> => reachedFromTop(tree, () => true);

/** The start-up functions that run at most once, as each `createX` does, and so have one scope. */
export const factories = (tree: Tree): Set<Node> =>
  reachedFromTop(tree, (sites) => sites.length === 1 && !isInLoop(tree, sites[0]));
