/**
 * Chooses the functions that an Espruino image keeps only as text, on the shelves of shelves.ts.
 * Such a function is made afresh wherever the script names it, or calls it as a method.
 */
import type { Function as FunctionNode, MemberExpression, Node } from 'estree';
import { isFunction, ownerOf, propertyName, type Tree } from './checks/tree.js';
import { factories, isCallee, sitesOf, startUpFunctions } from './startup.js';

/** The places where a function is handed on, and neither compared nor asked for a property. */
const HANDS_ON = /^((Call|Array|Conditional)Expression|ReturnStatement|Property)$/;

export interface ColdFunction {
  node: FunctionNode & Node;
  /** The factory whose variables it sees. Left out at the top level. */
  factory?: Node;
  /** The places that need the function itself. */
  uses: Node[];
  /** The places that give it to an object as a method. The object gets its number instead. */
  methods: Node[];
}

export interface ColdPlan {
  functions: ColdFunction[];
  /** Each `object.method` that may now find such a number. */
  methodCalls: MemberExpression[];
}

export interface Heat {
  /** A function that runs often, or a call of a method that is made often. */
  isBusy(node: Node): boolean;
  /** The name of a property that only the script itself reads. */
  isInternal(name: string): boolean;
}

/** The reads of each property that can hold a number in place of a function: all are rare calls. */
function rareMethods(tree: Tree, heat: Heat): Map<string, MemberExpression[]> {
  const reads = new Map<string, MemberExpression[]>();
  // A method that is fetched before it is called has no `this`.
  if (tree.nodes.some((node) => node.type === 'ThisExpression')) return reads;
  for (const node of tree.nodes) {
    if (node.type !== 'MemberExpression') continue;
    const name = propertyName(node);
    if (name && heat.isInternal(name)) reads.set(name, [...(reads.get(name) ?? []), node]);
  }
  const isRareCall = (read: Node): boolean => isCallee(tree, read) && !heat.isBusy(read);
  return new Map([...reads].filter(([, each]) => each.every(isRareCall)));
}

/** `b`, for the `f` in `{ b: f }`. */
function keyOver(tree: Tree, value: Node): string | undefined {
  const parent = tree.parentOf(value);
  if (parent?.type !== 'Property' || parent.kind !== 'init' || parent.computed) return undefined;
  return parent.value === value && parent.key.type === 'Identifier' ? parent.key.name : undefined;
}

export function findCold(tree: Tree, heat: Heat): ColdPlan {
  const [program] = tree.nodes;
  const [startUp, once] = [startUpFunctions(tree), factories(tree)];
  const rare = rareMethods(tree, heat);
  const isMethod = (site: Node): boolean => rare.has(keyOver(tree, site) ?? '');

  /** What start-up hands on is held for good, and two makings of a function are not equal. */
  function canBeMadeAt(site: Node): boolean {
    if (isCallee(tree, site)) return true;
    const [parent, owner] = [tree.parentOf(site)!, ownerOf(tree, site)];
    return HANDS_ON.test(parent.type) && owner !== program && !startUp.has(owner);
  }

  const functions: ColdFunction[] = [];
  for (const node of tree.nodes) {
    if (!isFunction(node) || startUp.has(node) || heat.isBusy(node)) continue;
    const owner = ownerOf(tree, node);
    const isInOwnersScope = tree.scopeOf(node).upper?.block === owner;
    if (!isInOwnersScope || !(owner === program || once.has(owner))) continue;
    const sites = node.type === 'FunctionDeclaration' ? sitesOf(tree, node) : [node];
    const uses = sites.filter((site) => !isMethod(site));
    if (uses.includes(node) || !uses.every(canBeMadeAt)) continue;
    const factory = owner === program ? undefined : owner;
    functions.push({ node, factory, uses, methods: sites.filter(isMethod) });
  }

  const names = new Set(functions.flatMap((it) => it.methods.map((site) => keyOver(tree, site)!)));
  return { functions, methodCalls: [...names].flatMap((name) => rare.get(name)!) };
}
