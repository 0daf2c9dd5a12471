/** A syntax tree with its names resolved, from ESLint's parser or from acorn alike. */
import { parse } from 'acorn';
import type { Scope } from 'eslint';
import { analyze } from 'eslint-scope';
import type { Function as FunctionNode, FunctionDeclaration } from 'estree';
import type { MemberExpression, Node, Program } from 'estree';

export interface Tree {
  /** Every node that exists at run time, parents first. */
  nodes: Node[];
  parentOf(node: Node): Node | undefined;
  referenceAt(node: Node): Scope.Reference | undefined;
  /** The scope of a function's parameters and variables. */
  scopeOf(node: Node): Scope.Scope;
  /** The name of the type of an expression, as far as it is known. */
  typeOf(node: Node): string | undefined;
}

export type Report = (node: Node, message: string) => void;

export interface Check {
  name: string;
  run(tree: Tree, report: Report): void;
}

const NOT_CODE = new Set(
  'parent range loc tokens comments returnType typeAnnotation typeParameters typeArguments'.split(
    ' ',
  ),
);
const TYPE_ONLY = new Set([
  'TSInterfaceDeclaration',
  'TSTypeAliasDeclaration',
  'TSDeclareFunction',
]);
const FUNCTIONS = new Set(['FunctionDeclaration', 'FunctionExpression', 'ArrowFunctionExpression']);

function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (const key in node) {
    const value: unknown = node[key as keyof Node];
    if (!value || typeof value !== 'object' || NOT_CODE.has(key)) continue;
    for (const child of (Array.isArray(value) ? value : [value]) as (Node | null)[]) {
      if (child?.type && !TYPE_ONLY.has(child.type)) children.push(child);
    }
  }
  return children;
}

export const startOf = (node: Node): number => node.range![0];
export const endOf = (node: Node): number => node.range![1];

export function isFunction(node: Node | null | undefined): node is FunctionNode & Node {
  return !!node && FUNCTIONS.has(node.type);
}

/** `b`, for `a.b` and `a['b']`. */
export function propertyName({ computed, property }: MemberExpression): string | undefined {
  if (!computed) return 'name' in property ? property.name : undefined;
  return property.type === 'Literal' ? String(property.value) : undefined;
}

/** The function, or else the program, whose own statements evaluate `node`. */
export function ownerOf(tree: Tree, node: Node): Node {
  let owner = tree.parentOf(node) ?? node;
  while (!isFunction(owner) && owner.type !== 'Program') owner = tree.parentOf(owner)!;
  return owner;
}

/** The name of a global that the code does not declare itself. */
export function globalName(tree: Tree, node: Node): string | undefined {
  const reference = tree.referenceAt(node);
  if (!reference || reference.resolved?.defs.length) return undefined;
  return reference.identifier.name;
}

export function topLevelFunctions({ nodes: [program] }: Tree): FunctionDeclaration[] {
  return (program as Program).body.filter((node) => node.type === 'FunctionDeclaration');
}

export function buildTree(
  program: Program,
  scopes: Scope.Scope[],
  typeOf?: (node: Node) => string | undefined,
): Tree {
  const parents = new Map<Node, Node>();
  const nodes: Node[] = [];
  const visit = (node: Node): void => {
    nodes.push(node);
    for (const child of childrenOf(node)) {
      parents.set(child, node);
      visit(child);
    }
  };
  visit(program);

  const references = new Map<Node, Scope.Reference>(
    scopes.flatMap((scope) => scope.references.map((it) => [it.identifier as Node, it] as const)),
  );
  const scopeByBlock = new Map<Node, Scope.Scope>(scopes.map((scope) => [scope.block, scope]));
  /** Without a type checker, a value's type shows only in the expression that made it. */
  const evidentType = (node: Node): string | undefined => {
    const definition = references.get(node)?.resolved?.defs[0];
    const value: Node = (definition?.type === 'Variable' && definition.node.init) || node;
    if (value.type === 'ArrayExpression') return 'Array';
    return value.type === 'NewExpression' && 'name' in value.callee ? value.callee.name : undefined;
  };
  return {
    nodes,
    parentOf: (node) => parents.get(node),
    referenceAt: (node) => references.get(node),
    scopeOf: (node) => scopeByBlock.get(node)!,
    typeOf: typeOf ?? evidentType,
  };
}

/** Parses JavaScript as a module, so that its top-level names resolve. */
export function parseTree(code: string): Tree {
  const options = { ecmaVersion: 2022, sourceType: 'module' } as const;
  const program = parse(code, { ...options, ranges: true }) as unknown as Program;
  return buildTree(program, analyze(program, options).scopes as Scope.Scope[]);
}
