/**
 * Makes a minified script hold fewer of Espruino's variable blocks. A function's text stays in
 * flash, but once made it takes four or five blocks and one for each parameter; a table takes one
 * or two for each property. So what is seldom used is made only when it is needed.
 */
import type { Function as FunctionNode, FunctionDeclaration, Node } from 'estree';
import MagicString from 'magic-string';
import { CHANNEL_NAMES, takeTables } from './channels.js';
import { endOf, isFunction, ownerOf, startOf, type Tree } from './checks/tree.js';
import { findCold, type ColdFunction, type ColdPlan, type Heat } from './cold.js';
import { keepScope, MAKE, numberAt, SHELF_NAMES, shelfCode } from './shelves.js';
import { startUpFunctions } from './startup.js';

/** Makes a method that is a number into its function, and passes any other. */
const MAKE_METHOD = '$m';
/** By a method's number, the place of its scope, as a character from this one up. */
const PLACE_OF = '$K';
const FIRST_LETTER = 48;
const PASSED = '$a';

/** What the minifier must leave free. */
export const COMPACT_NAMES = [MAKE_METHOD, PLACE_OF, PASSED, ...CHANNEL_NAMES, ...SHELF_NAMES];

/** Parameters as variables, which exist only during a call. */
function dropParameters(edited: MagicString, { params, body }: FunctionNode): void {
  if (!params.length) return;
  const names = params.map((param) => edited.original.slice(startOf(param), endOf(param)));
  // Each mention of `arguments` builds the array anew.
  const reads = names.map((name, place) => `${name}=${PASSED}[${place}]`);
  const declared =
    names.length > 1 ? [`${PASSED}=arguments`, ...reads] : [`${names[0]}=arguments[0]`];
  edited.remove(startOf(params[0]), endOf(params.at(-1)!));
  edited.appendLeft(startOf(body) + 1, `var ${declared.join()};`);
}

/** Sets to zero, as a start-up function returns, the variables that none of its closures uses. */
function releaseVariables(edited: MagicString, tree: Tree, it: FunctionDeclaration): void {
  const scope = tree.scopeOf(it);
  const unused = scope.variables
    .filter(({ defs }) => defs.length && defs[0].type !== 'FunctionName')
    .filter(({ references }) => references.every(({ from }) => from.variableScope === scope));
  const last = it.body.body.at(-1);
  if (!unused.length || !last || !scope.childScopes.length) return;
  const release = `${unused.map(({ name }) => `${name}=`).join('')}0`;
  if (last.type !== 'ReturnStatement') edited.appendLeft(endOf(it.body) - 1, `;${release}`);
  else if (last.argument) {
    edited.appendLeft(startOf(last) + 'return'.length, '[');
    const end = endOf(last) - Number(edited.original[endOf(last) - 1] === ';');
    edited.appendRight(end, `,${release}][0]`);
  }
}

/** Takes a function out of the script, once all that it contains has been rewritten. */
function takeFunction(edited: MagicString, { node }: ColdFunction, number: number): string {
  const isDeclared = node.type === 'FunctionDeclaration';
  const from = isDeclared ? endOf(node.id!) : startOf(node) + 'function'.length;
  const text = `function${edited.slice(from, endOf(node) - 1)}}`;
  // Its first and last characters may carry what was added round it.
  edited.overwrite(startOf(node) + 1, endOf(node) - 1, isDeclared ? '' : `${number}`);
  edited.update(startOf(node), startOf(node) + 1, '').update(endOf(node) - 1, endOf(node), '');
  return text;
}

/** Returns the text of each cold function, to be shelved from place `first`, and code for MAKE_METHOD. */
function takeCold(
  edited: MagicString,
  plan: ColdPlan,
  first: number,
): { texts: string[]; code: string } {
  // Methods come first, to keep the string of their scopes short.
  const cold = [true, false].flatMap((isMethod) =>
    plan.functions.filter((it) => it.methods.length > 0 === isMethod),
  );
  const scopes = [...new Set([undefined, ...cold.map((it) => it.factory)])];
  for (const call of plan.methodCalls) {
    const gap = /[\w$]/.test(edited.original[startOf(call) - 1] ?? '') ? ' ' : '';
    edited.appendRight(startOf(call), `${gap}${MAKE_METHOD}(`).appendLeft(endOf(call), ')');
  }
  const places: number[] = [];
  cold.forEach(({ node, factory, uses, methods }, index) => {
    const [number, place] = [numberAt(first + index), scopes.indexOf(factory)];
    const made = `${MAKE}(${place ? [number, place] : number})`;
    for (const site of uses) edited.update(startOf(site), endOf(site), made);
    for (const site of methods) {
      if (site !== node) edited.update(startOf(site), endOf(site), `${number}`);
      places[number - numberAt(first)] = place;
    }
  });
  const texts = cold.map((it, index) => takeFunction(edited, it, numberAt(first + index)));
  scopes.forEach((factory, place) => {
    if (isFunction(factory)) edited.appendLeft(startOf(factory.body) + 1, keepScope(place));
  });

  const letters = Array.from(places, (place = 0) => String.fromCharCode(FIRST_LETTER + place));
  const place = `${PLACE_OF}.charCodeAt(n-${numberAt(first)})-${FIRST_LETTER}`;
  const code =
    `function ${MAKE_METHOD}(n){return typeof n=="number"?${MAKE}(n,${place}):n}` +
    `var ${PLACE_OF}=${JSON.stringify(letters.join(''))};`;
  return { texts, code };
}

export interface Compacted {
  code: string;
  /** The functions that are left to be held in RAM, each with how many parameters it has kept. */
  resident: Map<Node, number>;
  /** How many expressions are on shelves. */
  shelved: number;
}

/** `tree` is that of `script`, which uses none of COMPACT_NAMES but those of markChannels. */
export function compact(script: string, tree: Tree, heat: Heat): Compacted {
  const edited = new MagicString(script);
  const tables = takeTables(edited, tree);
  const isBusy = (node: Node): boolean => node === tables.getter || heat.isBusy(node);
  const plan = findCold(tree, { ...heat, isBusy });
  const cold = takeCold(edited, plan, tables.expressions.length);

  const startUp = startUpFunctions(tree);
  const taken = new Set([tables.getter, ...plan.functions.map((it) => it.node)]);
  const resident = new Map<Node, number>();
  for (const node of tree.nodes) {
    if (!isFunction(node) || taken.has(node)) continue;
    const owner = ownerOf(tree, node);
    if (node.type === 'FunctionDeclaration' && startUp.has(node)) {
      releaseVariables(edited, tree, node);
      edited.append(`delete this.${node.id.name};`);
    } else if (owner.type === 'Program' || startUp.has(owner)) {
      if (!isBusy(node)) dropParameters(edited, node);
      resident.set(node, isBusy(node) ? node.params.length : 0);
    }
  }
  const expressions = [...tables.expressions, ...cold.texts];
  const code = [shelfCode(expressions), cold.code, tables.code, edited].join('');
  return { code, resident, shelved: expressions.length };
}
