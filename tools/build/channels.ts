/**
 * Keeps an Espruino image's channel tables on shelves, and with them the long strings of hex digits
 * in any table. A table is marked before names are shortened, and moved afterwards.
 */
import type { ArrayExpression, Node } from 'estree';
import MagicString from 'magic-string';
import type { Tables } from '../../firmware/protocol/tables.js';
import { endOf, parseTree, propertyName, startOf, topLevelFunctions } from './checks/tree.js';
import type { Tree } from './checks/tree.js';
import { numberAt, numberCode, TEXT } from './shelves.js';

/** The global list of the tables, and the function that gives one of them. */
const LIST = '$L';
const TABLE_AT = '$c';
/** The table that was last asked for, and its index. */
const LAST_TABLE = '$t';
const LAST_INDEX = '$n';
/** The getter's parameter, which must hide no global that a table names. */
const INDEX = '$i';

/** What the minifier must leave free for this file. */
export const CHANNEL_NAMES = [LIST, TABLE_AT, LAST_TABLE, LAST_INDEX, INDEX];

/** From this length, a string in RAM takes more than the two blocks of one on a shelf. */
const LONG_HEX = /^[0-9a-f]{24,}$/;

/** The tables for `launch`, in which only the length of `channels` is left. */
export const withoutChannels = (tables: Tables): string =>
  JSON.stringify({ ...tables, channels: { length: tables.channels.length } });

function nameOf(node: Node | null | undefined): string | undefined {
  if (node?.type === 'MemberExpression') return propertyName(node);
  return node?.type === 'Identifier' ? node.name : undefined;
}

/** `tables.channels[i]` becomes a call. Any use but that and `.length` is refused. */
export function markChannels(script: string, { channels }: Pick<Tables, 'channels'>): string {
  const tree = parseTree(script);
  const edited = new MagicString(script);
  for (const node of tree.nodes) {
    if (node.type !== 'MemberExpression') continue;
    if (nameOf(node) !== 'channels' || nameOf(node.object) !== 'tables') continue;
    const use = tree.parentOf(node)!;
    if (use.type === 'MemberExpression' && use.object === node && use.computed) {
      edited.update(startOf(use), startOf(use.property), `${TABLE_AT}(`);
      edited.update(endOf(use.property), endOf(use), ')');
    } else if (nameOf(use) !== 'length') {
      const text = script.slice(startOf(use), endOf(use));
      throw new Error(`An image has only tables.channels[i] and its length, and not: ${text}`);
    }
  }
  const list = `var ${LIST} = ${JSON.stringify(channels)};`;
  return `${list}\nfunction ${TABLE_AT}(index) { return ${LIST}[index]; }\n${edited}`;
}

/** A string stands on its shelf as a name, `(x0a14…)`, which an upload leaves as it is. */
function takeStrings(edited: MagicString, tree: Tree, first: number): string[] {
  const names: string[] = [];
  for (const node of tree.nodes) {
    if (node.type !== 'Literal' || typeof node.value !== 'string') continue;
    if (!LONG_HEX.test(node.value) || tree.parentOf(node)?.type !== 'Property') continue;
    const name = `x${node.value}`;
    if (!names.includes(name)) names.push(name);
    const number = numberAt(first + names.indexOf(name));
    edited.update(startOf(node), endOf(node), `${TEXT}(${number}).slice(2,-1)`);
  }
  return names;
}

export interface TakenTables {
  /** These come first on the shelves. */
  expressions: string[];
  /** The function that markChannels declared, and the statements that stand for it. */
  getter?: Node;
  code: string;
}

export function takeTables(edited: MagicString, tree: Tree): TakenTables {
  const list = tree.nodes.find((it) => it.type === 'VariableDeclarator' && nameOf(it.id) === LIST);
  if (list?.type !== 'VariableDeclarator') return { expressions: [], code: '' };
  const nodes = (list.init as ArrayExpression).elements as Node[];
  const strings = takeStrings(edited, tree, nodes.length);
  const tables = nodes.map((table) => edited.slice(startOf(table), endOf(table)));
  const getter = topLevelFunctions(tree).find((it) => it.id.name === TABLE_AT)!;
  for (const node of [tree.parentOf(list)!, getter]) edited.remove(startOf(node), endOf(node));
  // One table is often asked for several times in a row.
  const code =
    `var ${LAST_INDEX},${LAST_TABLE};function ${TABLE_AT}(${INDEX}){if(${INDEX}!==${LAST_INDEX}){` +
    `${LAST_TABLE}=${INDEX}>=0&&${INDEX}<${tables.length}?` +
    `eval(${TEXT}(${numberCode(INDEX)})):undefined;` +
    `${LAST_INDEX}=${INDEX}}return ${LAST_TABLE}}`;
  return { expressions: [...tables, ...strings], getter, code };
}
