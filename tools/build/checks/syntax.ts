/** Syntax that Espruino rejects, or takes and gets wrong. */
import type { Node } from 'estree';
import { endOf, globalName, isFunction, propertyName, startOf } from './tree.js';
import type { Check, Tree } from './tree.js';

const TYPESCRIPT_HELPER = /^__(extends|assign|rest|spread\w*|read|values|generator|awaiter)$/;

/** What Espruino's lexer takes for a keyword, even after a dot. */
export const KEYWORDS = (
  'if else do while for break continue function return var let const this throw try catch ' +
  'finally new in instanceof switch case default delete typeof void debugger class extends ' +
  'super static of'
).split(' ');

/** A check that looks at one node at a time, and gives the reason to refuse it. */
export function eachNode(
  name: string,
  reasonFor: (node: Node, tree: Tree) => string | false | undefined,
): Check {
  return {
    name,
    run(tree, report) {
      for (const node of tree.nodes) {
        const reason = reasonFor(node, tree);
        if (reason) report(node, reason);
      }
    },
  };
}

function unsupportedSyntax(node: Node): string | false {
  if (isFunction(node)) {
    return !!(node.async || node.generator) && 'Write a state machine: no generators or async.';
  }
  switch (node.type) {
    case 'ArrayExpression':
      return node.elements.includes(null) && 'An array may not have holes.';
    case 'SwitchStatement':
      return node.cases.slice(0, -1).some((it) => !it.test) && '"default" must be the last case.';
    case 'LabeledStatement':
      return 'Espruino has no labels.';
    case 'ClassDeclaration':
    case 'ClassExpression':
      return !!node.superClass && '"extends" compiles to a helper that throws on Espruino.';
    case 'SpreadElement':
      return 'Spread compiles to a helper that throws on Espruino.';
    case 'ObjectPattern':
      return (
        node.properties.some((it) => it.type === 'RestElement') &&
        'An object rest compiles to a helper that Espruino cannot run.'
      );
    case 'Identifier':
      if (TYPESCRIPT_HELPER.test(node.name)) return `Espruino cannot run ${node.name}.`;
      return node.name === 'of' && 'Espruino takes "of" for a keyword.';
    case 'AssignmentExpression':
    case 'UpdateExpression': {
      const target = node.type === 'UpdateExpression' ? node.argument : node.left;
      return (
        target.type === 'MemberExpression' &&
        propertyName(target) === 'length' &&
        'Setting "length" throws on Espruino. Use splice.'
      );
    }
    default:
      return false;
  }
}

function callInFinally(node: Node, tree: Tree): string | false {
  if (node.type !== 'TryStatement' || !node.finalizer) return false;
  const [from, to] = [startOf(node.finalizer), endOf(node.finalizer)];
  return (
    tree.nodes.some((it) => it.type === 'CallExpression' && startOf(it) > from && endOf(it) < to) &&
    'A call in "finally" can lose the pending exception. Catch, clean up and throw again.'
  );
}

function unsupportedRegExp(node: Node, tree: Tree): string | false {
  if (globalName(tree, node) === 'RegExp') return 'Use a literal, which can be checked.';
  if (node.type !== 'Literal' || !('regex' in node)) return false;
  const operators = node.regex.pattern.replace(/\\./g, 'x').replace(/\[[^\]]*\]/g, 'x');
  return /[?{]|\)[*+]/.test(operators) && 'Espruino has no "?", "{n}" or repeated group.';
}

/** True if the expression's last token is a keyword, "++", "--" or "}". */
function endsLikeOperator(node: Node): boolean {
  switch (node.type) {
    case 'BinaryExpression':
      return endsLikeOperator(node.right);
    case 'UnaryExpression':
      return endsLikeOperator(node.argument);
    case 'UpdateExpression':
      return !node.prefix || endsLikeOperator(node.argument);
    case 'MemberExpression':
      return !node.computed && KEYWORDS.includes(propertyName(node) ?? '');
    default:
      return ['ThisExpression', 'ObjectExpression', 'FunctionExpression'].includes(node.type);
  }
}

function divisionLikeRegExp(node: Node): string | false {
  return (
    (node.type === 'BinaryExpression' || node.type === 'AssignmentExpression') &&
    node.operator.startsWith('/') &&
    endsLikeOperator(node.left) &&
    'Espruino takes this "/" for the start of a regular expression. Divide a variable.'
  );
}

export const SYNTAX_CHECKS = [
  eachNode('no-division-after-keyword', divisionLikeRegExp),
  eachNode('no-unsupported-syntax', unsupportedSyntax),
  eachNode('no-call-in-finally', callInFinally),
  eachNode('no-unsupported-regexp', unsupportedRegExp),
];
