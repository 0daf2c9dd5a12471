/** Which of a script's functions serve only its start, and which of those run just once. */
import type { Scope } from 'eslint';
import type { Node } from 'estree';
import { isFunction, ownerOf, topLevelFunctions, type Tree } from './checks/tree.js';

/** A function's name: the one that it is declared with, or a global that is given nothing else. */
export function nameOf(tree: Tree, it: Node): Scope.Variable | undefined {
  if (it.type === 'FunctionDeclaration') return tree.scopeOf(it).upper!.set.get(it.id.name);
  const parent = tree.parentOf(it)!;
  if (parent.type !== 'AssignmentExpression') return undefined;
  const variable = tree.referenceAt(parent.left)?.resolved;
  const isGlobal = variable?.scope.block.type === 'Program';
  const isStatement = tree.parentOf(parent)!.type === 'ExpressionStatement';
  const isOnly = variable?.references.filter((use) => use.isWrite()).length === 1;
  const owner = ownerOf(tree, it);
  const isCertain = isFunction(owner) && tree.parentOf(tree.parentOf(parent)!) === owner.body;
  return isGlobal && isStatement && isOnly && isCertain && it.type === 'FunctionExpression'
    ? variable
    : undefined;
}

/** The function that an identifier names. */
export function functionNamed(tree: Tree, node: Node): Node | undefined {
  const variable = tree.referenceAt(node)?.resolved;
  const [definition] = variable?.defs ?? [];
  if (definition?.type === 'FunctionName') return definition.node;
  if (variable?.scope.block.type !== 'Program') return undefined;
  const given = variable.references.find((use) => use.isWrite())?.writeExpr as Node | undefined;
  return isFunction(given) && nameOf(tree, given) ? given : undefined;
}

/** The places that name a function; or if it has no name, the one where it is written. */
export function sitesOf(tree: Tree, it: Node): Node[] {
  const reads = nameOf(tree, it)?.references.filter((use) => use.isRead());
  return reads?.map((use) => use.identifier as Node) ?? [it];
}

/** True if some function needs the object that it is a property of: it uses `this`, or is a getter. */
export const needsItsObject = ({ nodes }: Tree): boolean =>
  nodes.some(
    (it) => it.type === 'ThisExpression' || (it.type === 'Property' && it.kind !== 'init'),
  );

export function isCallee(tree: Tree, node: Node): boolean {
  const parent = tree.parentOf(node);
  return parent?.type === 'CallExpression' && parent.callee === node;
}

export function isInLoop(tree: Tree, node: Node): boolean {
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
