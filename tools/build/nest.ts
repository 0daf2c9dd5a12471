/**
 * Makes a script hold fewer of Espruino's variable blocks at rest. A function's text stays in
 * flash, but once declared it takes four blocks and one for each parameter. Declared inside
 * another function it takes none until that one runs, and costs time whenever it does.
 */
import type { Scope } from 'eslint';
import type { FunctionDeclaration, Node } from 'estree';
import MagicString from 'magic-string';
import { endOf, ownerOf, parseTree, startOf, topLevelFunctions } from './checks/tree.js';
import type { Tree } from './checks/tree.js';

interface Usage {
  /** Where its name is used. */
  sites: Node[];
  /** It is used as a value somewhere, and not only called. */
  escapes: boolean;
  /** The top-level functions that hold those places; `undefined` for the script's own statements. */
  users: Set<FunctionDeclaration | undefined>;
  /** The names that it needs from outside, its own included, and those that it declares. */
  needs: Set<string>;
  declares: Set<string>;
}

type Usages = Map<FunctionDeclaration, Usage>;

function usagesOf(tree: Tree): Usages {
  const functions = topLevelFunctions(tree);
  const holderOf = (node: Node): FunctionDeclaration | undefined =>
    functions.find((it) => startOf(it) <= startOf(node) && endOf(node) <= endOf(it));
  const isWithin = (scope: Scope.Scope, it: Node): boolean =>
    scope.block === it || (!!scope.upper && isWithin(scope.upper, it));

  const usages: Usages = new Map();
  for (const it of functions) {
    const declares = new Set(tree.scopeOf(it).variables.map((variable) => variable.name));
    usages.set(it, {
      sites: [],
      escapes: false,
      users: new Set(),
      needs: new Set([it.id.name]),
      declares,
    });
  }
  for (const node of tree.nodes) {
    const reference = tree.referenceAt(node);
    if (!reference) continue;
    const holder = holderOf(node);
    const variable = reference.resolved;
    if (holder && !(variable && isWithin(variable.scope, holder))) {
      usages.get(holder)!.needs.add(reference.identifier.name);
    }
    const usage = usages.get(variable?.defs[0]?.node as FunctionDeclaration);
    if (variable?.defs[0]?.type !== 'FunctionName' || !usage) continue;
    const parent = tree.parentOf(node);
    if (parent?.type !== 'CallExpression' || parent.callee !== node) usage.escapes = true;
    usage.sites.push(node);
    usage.users.add(holder);
  }
  return usages;
}

/** The functions that are only ever called, directly, by the script's statements or each other. */
function startUpFunctions(tree: Tree, usages: Usages): Set<Node> {
  const once = new Set<Node>([tree.nodes[0]]);
  for (let known = 0; known < once.size;) {
    known = once.size;
    for (const [it, { sites, escapes }] of usages) {
      if (!escapes && sites.every((site) => once.has(ownerOf(tree, site)))) once.add(it);
    }
  }
  once.delete(tree.nodes[0]);
  return once;
}

/** For each function that can move, the top-level function that it ends up in. */
function findHomes(
  usages: Usages,
  canHost: (it: FunctionDeclaration) => boolean,
): Map<FunctionDeclaration, FunctionDeclaration> {
  const homes = new Map<FunctionDeclaration, FunctionDeclaration>();
  for (let known = -1; known < homes.size;) {
    known = homes.size;
    for (const [it, { users, escapes }] of usages) {
      // One that is handed on would keep its host's whole scope alive.
      if (escapes || homes.has(it)) continue;
      const hosts = new Set([...users].map((user) => user && (homes.get(user) ?? user)));
      hosts.delete(it);
      const [host] = hosts;
      if (hosts.size !== 1 || !host || !canHost(host)) continue;

      const moving = [it, ...[...homes.keys()].filter((guest) => homes.get(guest) === it)];
      const needed = moving.flatMap((guest) => [...usages.get(guest)!.needs]);
      if (needed.some((name) => usages.get(host)!.declares.has(name))) continue;
      for (const guest of moving) homes.set(guest, host);
    }
  }
  return homes;
}

/** Parameters as variables, which exist only during a call. */
function dropParameters(edited: MagicString, { params, body }: FunctionDeclaration): void {
  if (!params.length) return;
  const names = params.map((param) => edited.original.slice(startOf(param), endOf(param)));
  // Each mention of `arguments` builds the array anew.
  const reads = names.map((name, place) => `${name} = $passed[${place}]`);
  const declared =
    names.length > 1 ? ['$passed = arguments', ...reads] : [`${names[0]} = arguments[0]`];
  edited.remove(startOf(params[0]), endOf(params.at(-1)!));
  edited.appendLeft(startOf(body) + 1, `\nvar ${declared.join(', ')};`);
}

/**
 * Trades time for memory in every function that is not `busy`: it takes in the functions that
 * serve only it, and gives up its parameters. What only start-up calls is let go afterwards.
 */
export function nestFunctions(script: string, busy: Set<string>): string {
  const tree = parseTree(script);
  const usages = usagesOf(tree);
  const startUp = startUpFunctions(tree, usages);
  // What start-up declares lives on in its closures, so nothing is gained by moving in there.
  const isCold = (it: FunctionDeclaration): boolean => !busy.has(it.id.name) && !startUp.has(it);
  const homes = findHomes(usages, isCold);

  const edited = new MagicString(script);
  for (const it of usages.keys()) {
    const home = homes.get(it);
    if (home) {
      edited.remove(startOf(it), endOf(it));
      edited.appendLeft(startOf(home.body) + 1, `\n${script.slice(startOf(it), endOf(it))}`);
    } else if (startUp.has(it)) edited.append(`\n${it.id.name} = 0;`);
    else if (isCold(it)) dropParameters(edited, it);
  }
  return edited.toString();
}
