/** What differs between two board files, key by key and in their own words. Neither is compiled. */
import { readDocument, type Node } from './document.js';
import { Report } from './problems.js';

export interface Difference {
  /** As in the file, such as `rails`, `core`, `trim`, `max`. An item of a list is its number, from 1. */
  path: string[];
  /** Left out where that file does not have the key. */
  before?: string;
  after?: string;
}

const LONGEST_VALUE = 100;

/** The parts in these are named by the user, and each is told of by itself. */
export const SECTIONS = new Map(
  Object.entries({
    ...{ buses: 'bus', chips: 'chip', rails: 'rail', currents: 'current' },
    ...{ temperatures: 'temperature', spreads: 'spread', inputs: 'input', outputs: 'output' },
    domains: 'domain',
  }),
);

function inline(node: Node): string {
  if (node.kind === 'empty') return '';
  if (node.kind === 'text') return node.text;
  if (node.kind === 'list') return `[${node.items.map(inline).join(', ')}]`;
  return `{ ${node.entries.map(({ key, node: own }) => `${key}: ${inline(own)}`).join(', ')} }`;
}

function shortened(text: string | undefined): string | undefined {
  return text && text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

/** Nothing for a node that is compared as a whole, such as a list of names. */
function childrenOf(node: Node | undefined, isSection: boolean): Map<string, Node> | undefined {
  if (node?.kind === 'map') return new Map(node.entries.map((each) => [each.key, each.node]));
  if (node?.kind === 'list' && node.items.some(({ kind }) => kind === 'map'))
    return new Map(node.items.map((item, at) => [`${at + 1}`, item]));
  return isSection ? new Map() : undefined;
}

function compare(path: string[], before: Node | undefined, after: Node | undefined): Difference[] {
  const isSection = path.length === 0 || (path.length === 1 && SECTIONS.has(path[0]));
  const [old, next] = [before, after].map((node) => childrenOf(node, isSection));
  if (old && next) {
    const keys = new Set([...next.keys(), ...old.keys()]);
    return [...keys].flatMap((key) => compare([...path, key], old.get(key), next.get(key)));
  }
  const [was, is] = [before, after].map((node) => node && inline(node));
  return was === is ? [] : [{ path, before: shortened(was), after: shortened(is) }];
}

/** Throws a `BoardError` where either is not YAML. */
export function differences(before: string, after: string): Difference[] {
  return compare([], readDocument(before, new Report()), readDocument(after, new Report()));
}
