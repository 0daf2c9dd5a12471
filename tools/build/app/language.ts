/** The JavaScript that an app may not use: on any engine, and on Espruino. */
import type { Node } from 'estree';
import { ESPRUINO_CHECKS } from '../checks/index.js';
import { globalName, isFunction, propertyName, type Tree } from '../checks/tree.js';
import { PREFIX } from './instrument.js';
import { problemIn, type AppProblem } from './problems.js';
import type { Compiled } from './source.js';

type Refusal = [cause: string, remedy: string];

/** The language's own. All that an app knows of its platform is the board that it is handed. */
const GLOBALS = new Set(
  `undefined NaN Infinity arguments Object Array String Number Boolean Symbol BigInt Math JSON Date RegExp
  Map Set WeakMap WeakSet Proxy Reflect Error RangeError ReferenceError SyntaxError TypeError URIError
  EvalError AggregateError ArrayBuffer DataView Int8Array Uint8Array Uint8ClampedArray Int16Array
  Uint16Array Int32Array Uint32Array Float32Array Float64Array BigInt64Array BigUint64Array isNaN isFinite
  parseInt parseFloat encodeURI encodeURIComponent decodeURI decodeURIComponent`.split(/\s+/),
);

const IN_STEPS = 'Go on in a timer from board.after, or in the done of board.run.';
const GLOBAL_ADVICE: [RegExp, string][] = [
  [/^set(Timeout|Immediate)$/, 'Use board.after.'],
  [/^setInterval$/, 'Use board.every.'],
  [/^(console|trace|print)$/, 'Use board.report.'],
  [/^(Promise|queueMicrotask)$/, IN_STEPS],
  [/^(require|module|exports)$/, 'Use import and export.'],
  [/^(eval|Function)$/, 'Write the code out, so that the build can time it.'],
];

/** `Date.now`, `Date()`, and `new Date()` with no argument. */
function readsClock(node: Node, tree: Tree): boolean {
  if (node.type === 'MemberExpression')
    return propertyName(node) === 'now' && globalName(tree, node.object) === 'Date';
  const isNow =
    node.type === 'CallExpression' ||
    (node.type === 'NewExpression' && node.arguments.length === 0);
  return isNow && globalName(tree, node.callee) === 'Date';
}

function refusalOf(node: Node, tree: Tree): Refusal | undefined {
  const isAwaited =
    node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await);
  if (isAwaited || (isFunction(node) && (node.async || node.generator)))
    return [
      'an app has no async functions or generators, which would run outside its budget',
      IN_STEPS,
    ];
  if (
    node.type === 'ImportExpression' ||
    (node.type === 'MetaProperty' && node.meta.name === 'import')
  )
    return ['an app is joined into one file when it is built', 'Import at the top of the file.'];
  if (node.type === 'StaticBlock')
    return ['an app has no static blocks', 'Move the statements after the class.'];
  if (node.type === 'Identifier' && node.name.startsWith(PREFIX))
    return [`names that begin with ${PREFIX} are the build's own`, 'Choose another.'];
  if (readsClock(node, tree))
    return [
      'the board has no calendar, and a simulation would give the time of the computer',
      'Use board.after or board.every to wait, and the uptimeMs of an event for its time.',
    ];
  const name = globalName(tree, node);
  if (!name || GLOBALS.has(name)) return undefined;
  const advice = GLOBAL_ADVICE.find(([names]) => names.test(name))?.[1];
  return [`there is no ${name} in an app`, advice ?? 'Declare it, or import it.'];
}

/** Code that the compiler has added has no line, and its use is reported where the user wrote that. */
function listed(file: Compiled, found: [Node, Refusal][]): AppProblem[] {
  const problems = found.flatMap(([node, refusal]) => {
    const line = file.lineOf(node);
    return line === undefined && found.length > 1
      ? []
      : problemIn(file.path, line ?? 1, ...refusal);
  });
  return [...new Map(problems.map((each) => [`${each.line} ${each.cause}`, each])).values()].sort(
    (one, other) => one.line - other.line,
  );
}

export function languageProblems(file: Compiled): AppProblem[] {
  const { tree } = file;
  const found = tree.nodes.map((node): [Node, Refusal?] => [node, refusalOf(node, tree)]);
  return listed(file, found.filter(([, refusal]) => refusal) as [Node, Refusal][]);
}

/** For the messages of tools/build/checks that do not say how to rewrite the code, or say it for firmware. */
const ESPRUINO_ADVICE: [RegExp, string][] = [
  [/no (Weak)?(Map|Set)\./, 'Use an array, or an object with fixed keys.'],
  [/no \w+Error\./, 'Throw an Error.'],
  [/no BigInt/, 'Use numbers, which are whole up to 2^53.'],
  [/no Math\.trunc/, 'Use x < 0 ? Math.ceil(x) : Math.floor(x).'],
  [/no Math\.log(2|10)/, 'Divide Math.log(x) by Math.LN2 or Math.LN10.'],
  [/no Number\.(isNaN|isFinite|parse\w+)/, 'Use the global function of that name.'],
  [/no Number\.isInteger/, 'Use x === Math.floor(x).'],
  [/no Object\.freeze/, 'Write "as const".'],
  [/no Array\./, 'Write the array out, or fill it in a loop.'],
  [/no at\(\)/, 'Use an index, such as list[list.length - 1].'],
  [/Espruino has no \S+(\(\) here)?\.$/, 'Write it out with a loop or with arithmetic.'],
  [/holes/, 'Put undefined in each.'],
  [/"default" must/, 'Move it to the end.'],
  [/no labels/, 'Move the loops into a function, and return from it.'],
  [/"extends"/, 'Give one class the other as a field, or use functions.'],
  [/^Spread/, 'Use concat for arrays, Object.assign for objects and apply for arguments.'],
  [/object rest/, 'Name each property that you need.'],
  [/"of" for a keyword/, 'Use another name. For bytes, write new Uint8Array([1, 2]).'],
  [/cannot run __/, 'Write it without spread, rest or extends.'],
  [/no "\?"/, 'Use indexOf and substr, or a simpler expression.'],
  [/^toFixed/, 'Work in whole thousandths, as the readings do.'],
  [/^sort/, 'Write the list in order, or insert each item in its place.'],
  [/^split ignores/, 'Split the whole text, and slice the result.'],
  [/^slice of a typed/, 'Use subarray, or copy into a new typed array with set.'],
  [/empty view/, 'Leave it out, or use new Uint8Array(0).'],
  [/inherits "/, 'Use another name for that property, and call board.on directly.'],
  [/before its declaration/, 'Move the declaration up.'],
  [/may have been skipped/, 'Declare it with let, ahead of the block.'],
];

/** A message is a cause, and may end in a sentence of advice. */
function advised(message: string): Refusal {
  const [cause, ...rest] = message.split(/(?<=\.) (?=[A-Z])/);
  return [cause, ESPRUINO_ADVICE.find(([kind]) => kind.test(message))?.[1] ?? rest.join(' ')];
}

/** The firmware never calls these, so its checks have no rule for them. */
function isTypedArrayMaker(node: Node, tree: Tree): boolean {
  if (node.type !== 'MemberExpression' || propertyName(node) !== 'from') return false;
  return /\dArray$/.test(globalName(tree, node.object) ?? '');
}

export function espruinoProblems(file: Compiled): AppProblem[] {
  const { tree } = file;
  const found: [Node, Refusal][] = tree.nodes
    .filter((node) => isTypedArrayMaker(node, tree))
    .map((node) => [node, ['Espruino has no from() here', 'Pass the array to the constructor.']]);
  for (const check of ESPRUINO_CHECKS)
    check.run(tree, (node, message) => found.push([node, advised(message)]));
  return listed(file, found);
}
