/** Espruino runs source text from top to bottom: nothing is hoisted, and `+=` reads late. */
import type { Scope } from 'eslint';
import type { CallExpression, Node } from 'estree';
import { endOf, globalName, isFunction, ownerOf, propertyName, startOf } from './tree.js';
import type { Check, Tree } from './tree.js';

/** Methods that call their argument before they return. */
const CALLS_BACK = /^(forEach|map|filter|some|every|find|findIndex|reduce|replace)$/;
/** Methods of built-in types that run none of our code. */
const PURE_METHOD =
  /^(charAt|charCodeAt|concat|indexOf|join|slice|substr|substring|to(Lower|Upper)Case|toString)$/;
const PURE_GLOBAL = /^(Math|JSON|String|parseInt|parseFloat|isNaN|isFinite)$/;

const contains = (outer: Node, inner: Node): boolean =>
  startOf(outer) <= startOf(inner) && endOf(inner) <= endOf(outer);

/** The functions that are known to run during a call. */
function calleesOf(tree: Tree, { callee, arguments: passed }: CallExpression): Node[] {
  let candidates: Node[] = [callee];
  if (callee.type === 'MemberExpression') {
    const method = propertyName(callee) ?? '';
    if (method === 'call' || method === 'apply') candidates = [callee.object];
    else if (CALLS_BACK.test(method)) candidates = passed;
  }
  return candidates
    .map((node) => {
      const definition = tree.referenceAt(node)?.resolved?.defs[0];
      if (definition?.type === 'FunctionName') return definition.node;
      return definition?.type === 'Variable' ? definition.node.init : node;
    })
    .filter(isFunction);
}

/** Where `variable` starts to exist, if that is part-way through the statements of `owner`. */
function declaredAt(tree: Tree, variable: Scope.Variable, owner: Node): number | undefined {
  const first = variable.defs[0];
  const statement =
    first?.type === 'Variable' ||
    (first?.type === 'FunctionName' && first.node.type === 'FunctionDeclaration');
  if (!statement || !tree.parentOf(first.node)) return undefined;
  return ownerOf(tree, first.node) === owner ? startOf(first.node) : undefined;
}

const useBeforeDeclaration: Check = {
  name: 'no-use-before-declaration',
  run(tree, report) {
    const evaluatedBy = new Map<Node, Node[]>();
    for (const node of tree.nodes) {
      if (node.type !== 'CallExpression' && !tree.referenceAt(node)) continue;
      const owner = ownerOf(tree, node);
      if (!evaluatedBy.has(owner)) evaluatedBy.set(owner, []);
      evaluatedBy.get(owner)!.push(node);
    }
    for (const [owner, own] of evaluatedBy) {
      for (const site of own) {
        // A set visits what is added during the loop, so this follows calls to any depth.
        const reached = new Set([site]);
        for (const node of reached) {
          if (node.type === 'CallExpression') {
            for (const callee of calleesOf(tree, node)) {
              // A recursive call has variables of its own.
              if (!contains(callee, site)) evaluatedBy.get(callee)?.forEach(reached.add, reached);
            }
            continue;
          }
          const variable = tree.referenceAt(node)!.resolved;
          if (variable && (declaredAt(tree, variable, owner) ?? -1) > startOf(site)) {
            report(site, `This uses "${variable.name}" before its declaration has run.`);
            break;
          }
        }
      }
    }
  },
};

const varOutsideItsBlock: Check = {
  name: 'no-skipped-declaration',
  run(tree, report) {
    for (const node of tree.nodes) {
      const variable = tree.referenceAt(node)?.resolved;
      if (!variable?.defs.length) continue;
      const certain = variable.defs.some((definition) => {
        if (definition.type !== 'Variable') return true;
        const block = tree.parentOf(definition.parent);
        if (!block || block.type.startsWith('Export')) return true;
        // The head of a loop runs whenever the statements round the loop do.
        if (block.type.startsWith('For')) return contains(tree.parentOf(block)!, node);
        return contains(block.type === 'IfStatement' ? definition.parent : block, node);
      });
      if (!certain) report(node, `The declaration of "${variable.name}" may have been skipped.`);
    }
  },
};

function runsOurCode(tree: Tree, node: Node): boolean {
  if (node.type !== 'CallExpression') return false;
  const { callee } = node;
  if (callee.type !== 'MemberExpression') return !PURE_GLOBAL.test(globalName(tree, callee) ?? '');
  return (
    !PURE_GLOBAL.test(globalName(tree, callee.object) ?? '') &&
    !PURE_METHOD.test(propertyName(callee) ?? '')
  );
}

const compoundAssignment: Check = {
  name: 'no-call-in-compound-assignment',
  run(tree, report) {
    const calls = tree.nodes.filter((node) => runsOurCode(tree, node));
    for (const node of tree.nodes) {
      if (node.type !== 'AssignmentExpression' || node.operator === '=') continue;
      const variable = tree.referenceAt(node.left)?.resolved;
      const owner = ownerOf(tree, node);
      const outOfReach =
        variable?.scope.variableScope.block === owner &&
        variable.references.every((it) => !it.isWrite() || it.from.variableScope.block === owner);
      if (!outOfReach && calls.some((call) => contains(node.right, call))) {
        report(node, `"${node.operator}" reads its left side after the call. Call first.`);
      }
    }
  },
};

export const ORDER_CHECKS = [useBeforeDeclaration, varOutsideItsBlock, compoundAssignment];
