/**
 * Puts the values of top-level constants where their names stand. A name costs Espruino RAM and a
 * search at each use, and costs XS a stack slot in each function that mentions it.
 */
import type { Node, VariableDeclarator } from 'estree';
import MagicString from 'magic-string';
import { endOf, parseTree, startOf, type Tree } from './checks/tree.js';

type Value = number | string;

/** With the suffix that rollup adds when two modules use one name. */
const CONSTANT_NAME = /^[A-Z][A-Za-z0-9_]*(\$\w+)?$/;

const OPERATORS: Record<string, (left: number, right: number) => number> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '|': (left, right) => left | right,
  '&': (left, right) => left & right,
  '<<': (left, right) => left << right,
  '>>': (left, right) => left >> right,
};

function constantAt(tree: Tree, node: Node): VariableDeclarator | undefined {
  const variable = tree.referenceAt(node)?.resolved;
  if (variable?.scope.type !== 'module' || !CONSTANT_NAME.test(variable.name)) return undefined;
  const [definition, ...others] = variable.defs;
  const reassigned = variable.references.some((it) => it.isWrite() && !it.init);
  if (definition.type !== 'Variable' || others.length || reassigned) return undefined;
  const alone = definition.parent.declarations.length === 1;
  return alone && tree.parentOf(definition.parent)?.type === 'Program'
    ? definition.node
    : undefined;
}

function evaluate(tree: Tree, node: Node | null | undefined): Value | undefined {
  let value: unknown;
  if (node?.type === 'Literal') value = node.value;
  else if (node?.type === 'Identifier') value = evaluate(tree, constantAt(tree, node)?.init);
  else if (node?.type === 'UnaryExpression') {
    const operand = evaluate(tree, node.argument);
    if (typeof operand !== 'number') return undefined;
    value = node.operator === '-' ? -operand : node.operator === '~' ? ~operand : undefined;
  } else if (node?.type === 'BinaryExpression') {
    const [left, right] = [evaluate(tree, node.left), evaluate(tree, node.right)];
    if (left === undefined || right === undefined) return undefined;
    // The operators convert a string operand exactly as the engine would.
    value = OPERATORS[node.operator]?.(left as number, right as number);
  }
  const printable = Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || printable ? (value as Value) : undefined;
}

function spell(value: Value, code: string, node: Node, tree: Tree): string {
  // Brackets keep `a -NEGATIVE`, `LIMIT.toString()` and `return-A*-B` what they were.
  const touches = code[endOf(node)] === '.' || /\w/.test(code[startOf(node) - 1] ?? '');
  const bare = typeof value === 'string' || (value >= 0 && !touches);
  const text = bare ? JSON.stringify(value) : `(${value})`;
  const parent = tree.parentOf(node);
  const shorthand = parent?.type === 'Property' && parent.shorthand;
  return shorthand ? `${code.slice(startOf(node), endOf(node))}: ${text}` : text;
}

/** `code` is ES5, apart from its imports and exports. */
export function inlineConstants(code: string): string {
  const tree = parseTree(code);
  const edited = new MagicString(code);
  let doneUntil = 0;
  for (const node of tree.nodes) {
    if (startOf(node) < doneUntil || node.type === 'Literal') continue;
    const declares = node.type === 'VariableDeclaration';
    const value = evaluate(tree, declares ? node.declarations[0].id : node);
    if (value === undefined || (node.type === 'UnaryExpression' && 'value' in node.argument))
      continue;
    edited.update(startOf(node), endOf(node), declares ? '' : spell(value, code, node, tree));
    doneUntil = endOf(node);
  }
  return edited.toString();
}
