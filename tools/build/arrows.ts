/**
 * Makes inner functions arrows. XS gives every other function a prototype, three slots that each
 * garbage collection must visit: a sixth of the firmware's heap.
 */
import type { FunctionDeclaration, FunctionExpression, Node } from 'estree';
import MagicString from 'magic-string';
import { endOf, ownerOf, parseTree, startOf, type Tree } from './checks/tree.js';

type Classic = FunctionDeclaration | FunctionExpression;

const isClassic = (node: Node): node is Classic =>
  node.type === 'FunctionDeclaration' || node.type === 'FunctionExpression';

/** The function that `node` keeps from being an arrow, which has no `this` or `arguments` and is no constructor. */
function keptBy(tree: Tree, node: Node): Node | null | undefined {
  if (node.type === 'NewExpression') {
    const made = tree.referenceAt(node.callee)?.resolved?.defs[0]?.node ?? node.callee;
    return made.type === 'VariableDeclarator' ? made.init : made;
  }
  const isArguments = node.type === 'Identifier' && node.name === 'arguments';
  return isArguments || node.type === 'ThisExpression' ? ownerOf(tree, node) : undefined;
}

/** `code` is ES5, apart from its imports and exports. */
export function useArrows(code: string): string {
  const tree = parseTree(code);
  const edited = new MagicString(code);
  const kept = new Set(tree.nodes.map((node) => keptBy(tree, node)));
  for (const node of tree.nodes.filter(isClassic)) {
    const outer = ownerOf(tree, node);
    const parent = tree.parentOf(node)!;
    if (!isClassic(outer) || kept.has(node)) continue;
    const declares = node.type === 'FunctionDeclaration';
    const isAccessor = parent.type === 'Property' && parent.kind !== 'init';
    if (declares ? parent !== outer.body : node.id || isAccessor) continue;

    const head = `(${node.params.map((it) => code.slice(startOf(it), endOf(it))).join(', ')}) => `;
    const start = declares ? `var ${node.id.name} = ` : '(';
    edited.update(startOf(node), startOf(node.body), start + head);
    edited.appendLeft(endOf(node), declares ? ';' : ')');
    // A declaration holds from the start of its function.
    const top = startOf(outer.body) + 1;
    if (declares && startOf(node) > top) edited.move(startOf(node), endOf(node), top);
  }
  return edited.toString();
}
