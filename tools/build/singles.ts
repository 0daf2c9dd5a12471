/**
 * Gives what the firmware makes only once, such as its scheduler and each method of that, one global
 * name. Espruino spends a block on each variable and property that holds such a thing, and with
 * the name they are no longer read. A property or a function that nothing reads is then left out.
 */
import type { Function as FunctionNode, Node, Property } from 'estree';
import { endOf, isFunction, ownerOf, parseTree, startOf, type Tree } from './checks/tree.js';
import { followValues, isChanged, type Flow, type FlowOptions } from './flow.js';
import { factories, functionNamed, isInLoop, needsItsObject } from './startup.js';

/** The minifier shortens these names. */
const PREFIX = 'single$';

/** True if to evaluate an expression changes nothing. */
function isPure(node: Node | null): boolean {
  switch (node?.type) {
    case 'MemberExpression':
      return isPure(node.object) && isPure(node.property);
    case 'ArrayExpression':
      return node.elements.every(isPure);
    case 'ObjectExpression':
      return node.properties.every((it) => isPure((it as Property).value));
    default:
      return isFunction(node) || node?.type === 'Identifier' || node?.type === 'Literal';
  }
}

/** The expressions that a name can stand for, each with what makes its value. */
function findReads(
  tree: Tree,
  flow: Flow,
  once: Set<Node>,
  isSingle: (it: Node) => boolean,
): Map<Node, Node> {
  const reads = new Map<Node, Node>();
  const holders = new Map<Node, Set<unknown>>();
  for (const node of tree.nodes) {
    const variable = tree.referenceAt(node)?.resolved;
    // Any other variable is global already, or lasts only for a call.
    const home = variable?.scope.block as Node;
    const isKept = once.has(home) && ownerOf(tree, node) !== home && !functionNamed(tree, node);
    if (node.type === 'MemberExpression' ? !isPure(node) : !isKept) continue;
    const maker = flow.onlyValueOf(node);
    if (!maker || !isSingle(maker) || isChanged(tree, node)) continue;
    reads.set(node, maker);
    const own = node.type === 'MemberExpression' ? flow.propertiesFor(node) : [variable];
    holders.set(maker, new Set([...(holders.get(maker) ?? []), ...own]));
  }
  // A name takes a block too, unless it is that of a function which goes on a shelf.
  return new Map([...reads].filter(([, it]) => isFunction(it) || holders.get(it)!.size > 1));
}

/** `script` is ES5. */
export function nameSingles(script: string, options: Omit<FlowOptions, 'isSingle'>): string {
  const tree = parseTree(script);
  if (needsItsObject(tree)) return script;
  const [program] = tree.nodes;
  const once = factories(tree);
  const children = new Map(tree.nodes.map((node): [Node, Node[]] => [node, []]));
  for (const node of tree.nodes.slice(1)) children.get(tree.parentOf(node)!)!.push(node);

  function isSingle(node: Node): boolean {
    const owner = ownerOf(tree, node);
    if ((owner !== program && !once.has(owner)) || isInLoop(tree, node)) return false;
    if (isFunction(node)) return tree.scopeOf(node).upper!.block === owner;
    // The array of channel tables is evaluated in pieces, and only when they are needed.
    for (let outer: Node = node; outer !== owner; outer = tree.parentOf(outer)!) {
      if (tree.parentOf(outer)!.type === 'ArrayExpression') return false;
    }
    return /^(Object|Array|Call)Expression$/.test(node.type);
  }

  const flow = followValues(tree, { ...options, isSingle });
  const reads = findReads(tree, flow, once, isSingle);
  const names = new Map<Node, string>();
  const used = new Set<Node>([program]);
  /** The properties that are read, wherever their objects are. */
  const wanted = new Set<Node>(flow.propertiesFor());

  const mayGo = (node: Node): boolean =>
    node.type === 'Property'
      ? isPure(node.value) && !wanted.has(node)
      : node.type === 'FunctionDeclaration';

  for (const node of used) {
    const maker = reads.get(node);
    if (maker) {
      if (!names.has(maker)) names.set(maker, PREFIX + names.size);
      // An object is made where it stands, so what leads to it stays.
      const last = isFunction(maker) ? tree.parentOf(maker) : ownerOf(tree, maker);
      for (let it: Node = maker; it !== last; it = tree.parentOf(it)!) used.add(it);
      continue;
    }
    const named = functionNamed(tree, node);
    if (named) used.add(named);
    for (const property of node.type === 'MemberExpression' ? flow.propertiesFor(node) : []) {
      wanted.add(property);
      if (used.has(tree.parentOf(property)!)) used.add(property);
    }
    for (const child of children.get(node)!) if (!mayGo(child)) used.add(child);
  }

  const textOf = (from: number, to: number): string => script.slice(from, to);

  /** A node's own text from `from` on, with its children printed. */
  function printParts(node: Node, from = startOf(node)): string {
    let text = '';
    for (const child of children.get(node)!.sort((a, b) => startOf(a) - startOf(b))) {
      if (startOf(child) < from) continue;
      text += textOf(from, startOf(child)) + print(child);
      from = endOf(child);
    }
    return text + textOf(from, endOf(node));
  }

  const afterName = (it: FunctionNode & Node): string =>
    printParts(it, script.indexOf('(', startOf(it)));

  /** The named functions of a scope come first in it. */
  function namedIn(owner: Node): string {
    const own = [...names].filter(([it]) => isFunction(it) && ownerOf(tree, it) === owner);
    const statements = own.map(([it, name]) => {
      const rest = afterName(it as FunctionNode & Node);
      return owner === program ? `function ${name}${rest}` : `${name} = function ${rest};`;
    });
    return statements.join('\n');
  }

  function print(node: Node): string {
    const name = names.get(reads.get(node) ?? functionNamed(tree, node) ?? node);
    const parent = tree.parentOf(node)!;
    if (node.type === 'FunctionDeclaration' && (name || !used.has(node))) return '';
    if (name && (isFunction(node) || !names.has(node))) return ` ${name}`;
    if (node.type === 'Property') {
      return `${textOf(startOf(node.key), endOf(node.key))}: ${print(node.value)}`;
    }
    let text: string;
    if (node.type === 'ObjectExpression') {
      const kept = node.properties.filter((it) => used.has(it));
      text = `{ ${kept.map(print).join(', ')} }`;
    } else if (once.has(parent) && node.type === 'BlockStatement') {
      text = `{${namedIn(parent)}${printParts(node, startOf(node) + 1)}`;
    } else text = printParts(node);
    return name ? `(${name} = ${text})` : text;
  }

  const variables = [...names].filter(([it]) => !isFunction(it) || ownerOf(tree, it) !== program);
  const declarations = variables.map(([, name]) => `var ${name};\n`).join('');
  return `${declarations}${namedIn(program)}\n${printParts(program)}`;
}
