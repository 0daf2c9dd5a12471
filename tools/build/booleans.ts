/**
 * Espruino keeps a small integer inside the variable or property that holds it, but makes a block
 * for each `true` or `false`. So those that are stored as they are written share two.
 */
import MagicString from 'magic-string';
import { endOf, parseTree, startOf } from './checks/tree.js';

const STORES = /^(Property|VariableDeclarator|AssignmentExpression)$/;

export function shareBooleans(script: string): string {
  const tree = parseTree(script);
  const edited = new MagicString(script);
  for (const node of tree.nodes) {
    if (node.type !== 'Literal' || typeof node.value !== 'boolean') continue;
    if (!STORES.test(tree.parentOf(node)!.type)) continue;
    edited.update(startOf(node), endOf(node), `shared$${node.value}`);
  }
  return `var shared$true = true, shared$false = false;\n${edited}`;
}
