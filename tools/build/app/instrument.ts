/**
 * Puts a look at the clock into each loop, function, `catch` and `finally` of the user's code, and keeps
 * track of which function is running. firmware/app/budget.ts is the other half.
 */
import { basename } from 'node:path';
import type { Function as FunctionNode, Node, TryStatement } from 'estree';
import MagicString from 'magic-string';
import { endOf, isFunction, ownerOf, startOf, type Tree } from '../checks/tree.js';
import type { Compiled } from './source.js';

/** No name of the user's may begin with this. */
export const PREFIX = 'rk$';
export const [ENTER, LEAVE, LOOK] = ['enter', 'leave', 'look'].map((name) => PREFIX + name);
/** In each function: the frame of its caller. In each `finally`: the frame that it was reached with. */
const CALLER = `${PREFIX}caller`;
const REACHED = `${PREFIX}reached`;

const LOOP = /^(While|DoWhile|For|ForIn|ForOf)Statement$/;

function keyName(node: Node | null | undefined): string | undefined {
  if (node?.type === 'MemberExpression') return node.computed ? undefined : keyName(node.property);
  return node && 'name' in node ? node.name : undefined;
}

/** Its own name, or that of the variable, property or method that holds it. */
function nameOf(tree: Tree, it: FunctionNode & Node): string | undefined {
  const parent = tree.parentOf(it)!;
  if ('id' in it && it.id) return it.id.name;
  if (parent.type === 'VariableDeclarator') return keyName(parent.id);
  if (parent.type === 'AssignmentExpression') return keyName(parent.left);
  return 'key' in parent && !parent.computed ? keyName(parent.key) : undefined;
}

/** The expressions that run for a function or a class, but outside any body. */
function initializerOf(tree: Tree, node: Node): Node | null | undefined {
  if (node.type === 'PropertyDefinition') return node.value;
  const isParameter = (it: Node): boolean => {
    const owner = ownerOf(tree, it);
    return isFunction(owner) && endOf(it) <= startOf(owner.body);
  };
  if (node.type === 'AssignmentPattern') return isParameter(node) ? node.right : undefined;
  return node.type === 'Property' && node.computed && isParameter(node) ? node.key : undefined;
}

/** Adds the titles of the file's functions to `titles`, such as `readLoad (app.ts:12)`. */
export function instrument({ path, code, tree, lineOf }: Compiled, titles: string[]): string {
  const edited = new MagicString(code);
  const places = new Map<Node, number>();

  function placeOf(node: Node): number {
    const name = (isFunction(node) && nameOf(tree, node)) || 'anonymous';
    const title = `${name} (${basename(path)}:${lineOf(node) ?? 1})`;
    if (!places.has(node)) places.set(node, titles.push(title));
    return places.get(node)!;
  }

  // Parents come first, so each wrapping goes inside those that are there already.
  function wrap(node: Node, before: string, after: string): void {
    edited.appendRight(startOf(node), before).prependLeft(endOf(node), after);
  }

  function wrapInside(block: Node, first: string, last = ''): void {
    edited.appendLeft(startOf(block) + 1, first).appendRight(endOf(block) - 1, last);
  }

  const asCall = (expression: Node, place: number): void =>
    wrap(expression, `${LEAVE}(${ENTER}(${place}), (`, '))');

  /** A throw has left the frames of the functions that it came through. */
  function resume(node: Node): string {
    const owner = ownerOf(tree, node);
    return isFunction(owner) ? `${ENTER}(${placeOf(owner)}, ${CALLER})` : `${ENTER}(0, 0)`;
  }

  function guardTry(node: TryStatement): void {
    if (node.handler) wrapInside(node.handler.body, `${resume(node)};`);
    if (!node.finalizer) return;
    const reached = REACHED + startOf(node);
    wrapInside(node.finalizer, `var ${reached} = ${resume(node)};`, `;${LEAVE}(${reached});`);
  }

  for (const node of tree.nodes) {
    const initializer = initializerOf(tree, node);
    if (initializer && !isFunction(initializer) && initializer.type !== 'Literal')
      asCall(initializer, placeOf(node));
    if (isFunction(node)) {
      if (node.body.type !== 'BlockStatement') asCall(node.body, placeOf(node));
      else
        wrapInside(
          node.body,
          `var ${CALLER} = ${ENTER}(${placeOf(node)});`,
          `;${LEAVE}(${CALLER});`,
        );
    } else if (node.type === 'ReturnStatement') {
      if (node.argument) wrap(node.argument, ` ${LEAVE}(${CALLER}, (`, '))');
      else edited.appendLeft(startOf(node) + 'return'.length, ` ${LEAVE}(${CALLER})`);
    } else if (node.type === 'TryStatement') guardTry(node);
    else if (LOOP.test(node.type)) wrap((node as { body: Node }).body, `{${LOOK}();`, '}');
  }
  return edited.toString();
}
