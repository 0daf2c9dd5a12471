/**
 * Makes a minified script hold fewer of Espruino's variable blocks. A function's text stays in
 * flash, but once made it takes four or five blocks and one for each parameter; a table takes one
 * or two for each property. So what is seldom used is made only when it is needed.
 */
import type {
  Function as FunctionNode,
  FunctionDeclaration,
  Node,
  VariableDeclaration,
} from 'estree';
import MagicString from 'magic-string';
import { CHANNEL_NAMES, takeTables } from './channels.js';
import { endOf, isFunction, ownerOf, startOf, type Tree } from './checks/tree.js';
import { findCold, type ColdFunction, type ColdPlan, type IsBusy } from './cold.js';
import type { Flow } from './flow.js';
import { MAKE, numberAt, SHELF_NAMES, shelfCode, THIS_SCOPE } from './shelves.js';
import { factories, nameOf, startUpFunctions } from './startup.js';

/** Makes a number into its function, and passes any other value. */
const MAKE_NUMBERED = '$m';
/** The scopes of the factories; and by a function's number, the place of its scope among them. */
const SCOPES = '$F';
const PLACE_OF = '$K';
/** A place is a character, from this one up. */
const FIRST_LETTER = 48;
/** By how deep it is nested, the variable in which any other function keeps its own scope. */
const OWN_SCOPES = Array.from({ length: 10 }, (_, depth) => `$${depth}`);
const PASSED = '$a';
/** `RELEASE(scope, "a b")` deletes variables. It is itself deleted when the script has started. */
const RELEASE = '$d';
const RELEASE_CODE = `function ${RELEASE}(s,n){n.split(" ").forEach(function(k){delete s[k]})}`;

/** What the minifier must leave free. */
export const COMPACT_NAMES = [
  MAKE_NUMBERED,
  SCOPES,
  PLACE_OF,
  PASSED,
  RELEASE,
  ...OWN_SCOPES,
  ...CHANNEL_NAMES,
  ...SHELF_NAMES,
];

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

/** Deletes, as a start-up function returns, the variables that none of its closures uses. */
function releaseVariables(edited: MagicString, tree: Tree, it: FunctionDeclaration): void {
  const scope = tree.scopeOf(it);
  const unused = scope.variables
    .filter(({ defs }) => defs.length && defs[0].type !== 'FunctionName')
    .filter(({ references }) => references.every(({ from }) => from.variableScope === scope));
  const last = it.body.body.at(-1);
  if (!unused.length || !last || !scope.childScopes.length) return;
  const release = `${RELEASE}(${THIS_SCOPE},"${unused.map(({ name }) => name).join(' ')}")`;
  if (last.type !== 'ReturnStatement') edited.appendLeft(endOf(it.body) - 1, `;${release}`);
  else if (last.argument) {
    edited.appendLeft(startOf(last) + 'return'.length, '[');
    const end = endOf(last) - Number(edited.original[endOf(last) - 1] === ';');
    edited.appendRight(end, `,${release}][0]`);
  }
}

/** Takes a function out of the script, once all that it contains has been rewritten. */
function takeFunction(
  edited: MagicString,
  tree: Tree,
  { node }: ColdFunction,
  number: number,
): string {
  const name = nameOf(tree, node);
  const isDeclared = node.type === 'FunctionDeclaration';
  const from = isDeclared ? endOf(node.id!) : startOf(node) + 'function'.length;
  const text = `function${edited.slice(from, endOf(node) - 1)}}`;
  // Its first and last characters may carry what was added round it.
  edited.overwrite(startOf(node) + 1, endOf(node) - 1, name ? '' : `${number}`);
  edited.update(startOf(node), startOf(node) + 1, '').update(endOf(node) - 1, endOf(node), '');
  if (name && !isDeclared) {
    const declaration = name.defs[0].parent as VariableDeclaration;
    edited.update(startOf(tree.parentOf(node)!), startOf(node), '');
    if (edited.original[endOf(node)] === ';') edited.update(endOf(node), endOf(node) + 1, '');
    if (declaration.declarations.length === 1)
      edited.update(startOf(declaration), endOf(declaration), '');
  }
  return text;
}

type Owner = ColdFunction['owner'];

function depthOf(tree: Tree, node: Node): number {
  return node.type === 'Program' ? -1 : 1 + depthOf(tree, ownerOf(tree, node));
}

/** Has each of `owners` keep its scope. Gives those that run once, and an expression for each scope. */
function keepScopes(
  edited: MagicString,
  tree: Tree,
  owners: Set<Owner>,
): { listed: Owner[]; scopes: Map<Owner, string> } {
  const once = factories(tree);
  const listed = [undefined, ...[...owners].filter((owner) => owner && once.has(owner))];
  const scopes = new Map<Owner, string>();
  for (const owner of [...owners].filter(isFunction)) {
    const scope = once.has(owner)
      ? `${SCOPES}[${listed.indexOf(owner)}]`
      : OWN_SCOPES[depthOf(tree, owner)];
    edited.appendLeft(
      startOf(owner.body) + 1,
      `${once.has(owner) ? '' : 'var '}${scope}=${THIS_SCOPE};`,
    );
    scopes.set(owner, scope);
  }
  return { listed, scopes };
}

/** Returns the text of each cold function, to be shelved from place `first`, and code for MAKE_NUMBERED. */
function takeCold(
  edited: MagicString,
  tree: Tree,
  plan: ColdPlan,
  first: number,
): { texts: string[]; code: string } {
  // Those with numbers come first, to keep the string of their scopes short.
  const cold = [true, false].flatMap((hasNumber) =>
    plan.functions.filter((it) => it.numbered.length > 0 === hasNumber),
  );
  const { listed, scopes } = keepScopes(edited, tree, new Set(cold.map((it) => it.owner)));
  for (const callee of plan.callees) {
    // Around the whole call's start, which has any brackets that the callee is in.
    const start = startOf(tree.parentOf(callee)!);
    const gap = /[\w$]/.test(edited.original[start - 1] ?? '') ? ' ' : '';
    const end = edited.original.indexOf('(', endOf(callee));
    edited.prependRight(start, `${gap}${MAKE_NUMBERED}(`).appendLeft(end, ')');
  }
  const places: number[] = [];
  cold.forEach(({ node, owner, uses, numbered }, index) => {
    const number = numberAt(first + index);
    const made = `${MAKE}(${owner ? [number, scopes.get(owner)] : number})`;
    for (const site of uses) edited.update(startOf(site), endOf(site), made);
    for (const site of numbered) {
      if (site !== node) edited.update(startOf(site), endOf(site), `${number}`);
      places[number - numberAt(first)] = listed.indexOf(owner);
    }
  });
  // Inner functions first, so that an outer one's text is without them.
  const texts: string[] = [];
  for (const [index, it] of [...cold.entries()].sort(
    ([, a], [, b]) => endOf(a.node) - endOf(b.node),
  ))
    texts[index] = takeFunction(edited, tree, it, numberAt(first + index));

  const letters = Array.from(places, (place = 0) => String.fromCharCode(FIRST_LETTER + place));
  const place = `${PLACE_OF}.charCodeAt(n-${numberAt(first)})-${FIRST_LETTER}`;
  const code =
    `function ${MAKE_NUMBERED}(n){return typeof n=="number"?${MAKE}(n,${SCOPES}[${place}]):n}` +
    `var ${SCOPES}=[],${PLACE_OF}=${JSON.stringify(letters.join(''))};`;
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
export function compact(script: string, tree: Tree, flow: Flow, isBusy: IsBusy): Compacted {
  const edited = new MagicString(script);
  const tables = takeTables(edited, tree);
  const plan = findCold(tree, flow, (node) => node === tables.getter || isBusy(node));
  // No function has the number 0, which a test would take for none.
  const ahead = tables.expressions.length ? tables.expressions : ['0'];
  const cold = takeCold(edited, tree, plan, ahead.length);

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
  const expressions = [...ahead, ...cold.texts];
  edited.prepend(RELEASE_CODE).append(`delete this.${RELEASE};`);
  const code = [shelfCode(expressions), cold.code, tables.code, edited].join('');
  return { code, resident, shelved: expressions.length };
}
