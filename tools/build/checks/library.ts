/** Built-ins that Espruino 2v29 lacks, or whose results differ from the standard's. */
import type { CallExpression, NewExpression, Node } from 'estree';
import { eachNode } from './syntax.js';
import { globalName, isFunction, propertyName } from './tree.js';
import type { Tree } from './tree.js';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

const MISSING_GLOBALS = words(`Map Set WeakMap WeakSet WeakRef Symbol Proxy Reflect BigInt
  RangeError EvalError URIError TextDecoder TextEncoder structuredClone queueMicrotask`);

/** All that each of these objects has. */
const STATICS = new Map([
  ['Array', words('isArray prototype')],
  ['JSON', words('parse stringify')],
  [
    'Math',
    words(`E LN10 LN2 LOG10E LOG2E PI SQRT1_2 SQRT2 abs acos asin atan atan2 ceil cos exp floor log
      max min pow random round sign sin sqrt tan`),
  ],
  ['Number', words('MAX_VALUE MIN_VALUE NEGATIVE_INFINITY NaN POSITIVE_INFINITY prototype')],
  [
    'Object',
    words(`assign create defineProperties defineProperty entries fromEntries getOwnPropertyNames
      getPrototypeOf keys prototype setPrototypeOf values`),
  ],
  ['String', words('fromCharCode prototype')],
]);

const MISSING_METHODS = words(`codePointAt copyWithin findLast findLastIndex flat flatMap
  localeCompare matchAll reduceRight toPrecision toReversed toSorted trimEnd trimStart`);
/** Names that our own objects may have too, so only a receiver of known type is refused. */
const MISSING_ON_BUILT_INS = words('at entries keys values search normalize');
const INHERITED = words('on emit clone');

const isTypedArray = (type = ''): boolean => /^(Uint|Int|Float)\d+(Clamped)?Array$/.test(type);

function missingBuiltIn(node: Node, tree: Tree): string | false {
  const name = globalName(tree, node);
  if (name === 'Promise') return 'Write a state machine: no promises.';
  if (name) return MISSING_GLOBALS.has(name) && `Espruino has no ${name}.`;
  if (node.type !== 'MemberExpression') return false;

  const member = propertyName(node);
  if (!member) return false;
  const owner = globalName(tree, node.object) ?? '';
  if (STATICS.has(owner)) {
    return !STATICS.get(owner)!.has(member) && `Espruino has no ${owner}.${member}.`;
  }
  const parent = tree.parentOf(node);
  if (parent?.type !== 'CallExpression' || parent.callee !== node) return false;
  const isArray = (type?: string): boolean => type === 'Array' || isTypedArray(type);
  const missing =
    MISSING_METHODS.has(member) ||
    (member === 'lastIndexOf' && isArray(tree.typeOf(node.object))) ||
    (MISSING_ON_BUILT_INS.has(member) &&
      (isArray(tree.typeOf(node.object)) || tree.typeOf(node.object) === 'String'));
  return missing && `Espruino has no ${member}() here.`;
}

function wrongResult(node: Node, tree: Tree): string | false {
  if (node.type !== 'CallExpression') return false;
  const { callee } = node;
  if (globalName(tree, callee) === 'Number') {
    return 'Number("010") is 8 on Espruino. Use parseInt or parseFloat.';
  }
  if (callee.type !== 'MemberExpression') return false;
  switch (propertyName(callee)) {
    case 'toFixed':
      return 'toFixed misrounds on Espruino.';
    case 'round':
      return (
        globalName(tree, callee.object) === 'Math' &&
        'Math.round(-2.5) is -3 on Espruino. Use Math.floor(x + 0.5).'
      );
    case 'sort':
      return 'sort is unstable on Espruino. Order the table on the host.';
    case 'split':
      return node.arguments.length > 1 && 'split ignores its limit on Espruino.';
    case 'slice':
      return (
        isTypedArray(tree.typeOf(callee.object)) &&
        'slice of a typed array gives a plain array on Espruino.'
      );
    default:
      return false;
  }
}

/** The expressions for where a view starts and ends; the start is left out when it is zero. */
function viewBounds(node: CallExpression | NewExpression, tree: Tree): [Node?, Node?] {
  const [first, second, third] = node.arguments;
  if (node.type === 'NewExpression') {
    return isTypedArray(globalName(tree, node.callee)) ? [undefined, third] : [];
  }
  const { callee } = node;
  return callee.type === 'MemberExpression' && propertyName(callee) === 'subarray'
    ? [first, second]
    : [];
}

function emptyView(node: Node, tree: Tree): string | false {
  if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return false;
  const [start, end] = viewBounds(node, tree);
  const spelling = (it?: Node): unknown =>
    !it ? 0 : it.type === 'Literal' ? it.value : it.type === 'Identifier' ? it.name : it;
  return (
    !!end &&
    spelling(start) === spelling(end) &&
    'An empty view covers the rest of its buffer on Espruino.'
  );
}

function inheritedName(node: Node, tree: Tree): string | false {
  let name: string | undefined;
  if (node.type === 'BinaryExpression' && node.operator === 'in' && node.left.type === 'Literal') {
    name = String(node.left.value);
  } else if (node.type === 'MemberExpression') {
    const parent = tree.parentOf(node);
    if (parent?.type !== 'CallExpression' || parent.callee !== node) name = propertyName(node);
  }
  return !!name && INHERITED.has(name) && `Every object inherits "${name}" on Espruino.`;
}

/** True where the code itself shows that `node` is no built-in function. */
function isOwnFunction(node: Node, tree: Tree): boolean {
  const variable = tree.referenceAt(node)?.resolved;
  if (!variable) return isFunction(node);
  const [definition] = variable.defs;
  if (!definition || variable.references.some((it) => it.isWrite() && !it.init)) return false;
  if (definition.type === 'Variable') return isFunction(definition.node.init);
  return definition.type === 'FunctionName' && isFunction(definition.node);
}

/** Any other value may be a built-in under a new name, as the HAL's `feedWatchdog` is. */
function boundArguments(node: Node, tree: Tree): string | false {
  if (node.type !== 'MemberExpression' || propertyName(node) !== 'bind') return false;
  const call = tree.parentOf(node);
  const bindsOnlyThis =
    call?.type === 'CallExpression' && call.callee === node && call.arguments.length < 2;
  return (
    !bindsOnlyThis &&
    !isOwnFunction(node.object, tree) &&
    'On the ESP32, a built-in function gets garbage for bound arguments. Wrap it in a function.'
  );
}

export const LIBRARY_CHECKS = [
  eachNode('no-missing-built-in', missingBuiltIn),
  eachNode('no-wrong-result', wrongResult),
  eachNode('no-bound-built-in', boundArguments),
  eachNode('no-empty-view', emptyView),
  eachNode('no-inherited-name', inheritedName),
];
