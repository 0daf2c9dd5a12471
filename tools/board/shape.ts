/**
 * A shape reads one kind of value and describes it as JSON Schema. What it cannot read it reports
 * and leaves out, so that the electronics of the rest can still be checked.
 */
import type { Entry, Node } from './document.js';
import { clip, quote, type Place, type Report } from './problems.js';
import { suggest } from './suggest.js';

export type Schema = Record<string, unknown>;

export interface Shape<T> {
  read(node: Node, place: Place, report: Report): T | undefined;
  schema: Schema;
  /** A value that it takes, for a remedy. */
  example: string;
  required?: boolean;
}

export type ValueOf<S> = S extends Shape<infer T> ? T : never;

/** A map with fixed keys. A key that is missing or unreadable is undefined. */
export type Section<F> = { [K in keyof F]?: ValueOf<F[K]> } & Located<keyof F>;

export interface Located<K = never> {
  /** The place of a key; of the section itself without one, or where the key is not given. */
  at(key?: K): Place;
  /** Whether the file gives the key, readable or not. */
  has(key: K): boolean;
}

export interface Keyed<T> {
  name: string;
  place: Place;
  value: T;
}

export const NAME_PATTERN = /^[A-Za-z0-9_.+-]{1,24}$/;

/** Entries that are still read in a section with too many, so that the work stays bounded. */
const EXTRA_ENTRIES = 16;

const LIST_KEYS = ['output', 'rails', 'currents', 'inputs', 'needs', 'between', 'enable'];

function placeOf(parent: Place, key: string, line: number): Place {
  return { line, path: parent.path ? `${parent.path}.${clip(key)}` : clip(key) };
}

function isNothing(node: Node): boolean {
  return node.kind === 'empty' || (node.kind === 'text' && /^(null|~)$/i.test(node.text));
}

export function described<T>(description: string, shape: Shape<T>): Shape<T> {
  return { ...shape, schema: { description, ...shape.schema } };
}

export function required<T>(shape: Shape<T>): Shape<T> {
  return { ...shape, required: true };
}

export type Refuse = (cause: string, remedy: string) => undefined;

export function scalar<T>(
  schema: Schema,
  example: string,
  parse: (text: string, refuse: Refuse) => T | undefined,
): Shape<T> {
  return {
    schema,
    example,
    read(node, place, report) {
      const refuse: Refuse = (cause, remedy) => report.error(place, cause, remedy);
      if (node.kind === 'text' && node.text !== '') return parse(node.text, refuse);
      const isBlank = node.kind === 'text' || node.kind === 'empty';
      const cause = isBlank ? 'the value is missing' : `a ${node.kind} is not a single value`;
      return refuse(cause, `Write one, such as ${example}.`);
    },
  };
}

/** The entries of a map, each key once. */
function entriesOf(node: Node, place: Place, report: Report, example: string): Entry[] | undefined {
  if (isNothing(node)) return [];
  if (node.kind !== 'map') {
    const found = node.kind === 'text' ? quote(node.text) : 'a list';
    return report.error(place, `expected keys and values, not ${found}`, `Write ${example}.`);
  }
  const seen = new Map<string, Entry>();
  for (const entry of node.entries) {
    const first = seen.get(entry.key.toLowerCase());
    if (!first) seen.set(entry.key.toLowerCase(), entry);
    else {
      const how =
        first.key === entry.key ? '' : ` as ${quote(first.key)}, and letter case is ignored`;
      report.error(
        { ...place, line: entry.line },
        `duplicate key ${quote(entry.key)}: it is already on line ${first.line}${how}`,
        'Remove or rename one of them.',
      );
    }
  }
  return [...seen.values()];
}

function keyRemedy(entry: Entry, before: Entry | undefined, keys: string[]): string {
  // Between braces, a comma ends a value, and what follows it becomes a key.
  if (entry.node.kind === 'empty' && before?.line === entry.line && !entry.key.includes(':')) {
    if (before.key === 'description') return 'Put quotes around text that has a comma.';
    if (LIST_KEYS.includes(before.key)) return 'Put square brackets around a list.';
  }
  const lacksSpace = entry.node.kind === 'empty' && entry.key.includes(':');
  return lacksSpace ? 'Put a space after the colon.' : suggest(entry.key, keys);
}

export function section<F extends Record<string, Shape<unknown>>>(fields: F): Shape<Section<F>> {
  const keys = Object.keys(fields);
  const needed = keys.filter((key) => fields[key].required);
  const shown = needed.length > 0 ? needed : keys.slice(0, 1);
  const example = `{ ${shown.map((key) => `${key}: ${fields[key].example}`).join(', ')} }`;
  return {
    example,
    schema: {
      type: 'object',
      properties: Object.fromEntries(keys.map((key) => [key, fields[key].schema])),
      ...(needed.length > 0 && { required: needed }),
      additionalProperties: false,
    },
    read(node, place, report) {
      const entries = entriesOf(node, place, report, example);
      if (!entries) return undefined;
      const values: Record<string, unknown> = {};
      const places = new Map<unknown, Place>();
      const suggested = new Set<string>();
      for (const entry of entries) {
        const key = keys.find((each) => each.toLowerCase() === entry.key.toLowerCase());
        if (key === undefined) {
          const remedy = keyRemedy(entry, entries[entries.indexOf(entry) - 1], keys);
          report.error({ ...place, line: entry.line }, `unknown key ${quote(entry.key)}`, remedy);
          const meant = (each: string): boolean =>
            remedy.includes(`"${each}"`) || entry.key.startsWith(`${each}:`);
          for (const each of keys.filter(meant)) suggested.add(each);
          continue;
        }
        places.set(key, placeOf(place, key, entry.line));
        values[key] = fields[key].read(entry.node, places.get(key)!, report);
      }
      // A misspelt key counts as given but unreadable, so that one mistake is one problem.
      const has = (key: string): boolean => places.has(key) || suggested.has(key);
      for (const key of needed.filter((each) => !has(each))) {
        report.error(
          place,
          `"${key}" is missing`,
          `Add it, such as ${key}: ${fields[key].example}.`,
        );
      }
      return { ...values, at: (key: unknown) => places.get(key) ?? place, has } as Section<F>;
    },
  };
}

/** A map whose keys the user chooses. */
export function keyed<T>(shape: Shape<T>, max: number, exampleKey: string): Shape<Keyed<T>[]> {
  const example = `{ ${exampleKey}: ${shape.example} }`;
  return {
    example,
    schema: { type: 'object', additionalProperties: shape.schema, maxProperties: max },
    read(node, place, report) {
      const entries = entriesOf(node, place, report, example);
      if (entries && entries.length > max) {
        const cause = `there are ${entries.length}, and the limit is ${max}`;
        report.error({ ...place, line: entries[max].line }, cause, `Keep at most ${max}.`);
      }
      return entries?.slice(0, max + EXTRA_ENTRIES).flatMap((entry) => {
        const own = placeOf(place, entry.key, entry.line);
        const value = shape.read(entry.node, own, report);
        return value === undefined ? [] : [{ name: entry.key, place: own, value }];
      });
    },
  };
}

export type Named<T> = T & { name: string };

/** Sections under names that the console will use. */
export function named<T>(shape: Shape<T>, max: number, exampleName: string): Shape<Named<T>[]> {
  const map = keyed(shape, max, exampleName);
  return {
    example: map.example,
    schema: { ...map.schema, propertyNames: { pattern: NAME_PATTERN.source } },
    read: (node, place, report) =>
      map.read(node, place, report)?.map(({ name, place: own, value }) => {
        if (!NAME_PATTERN.test(name)) {
          const remedy = 'Use 1 to 24 ASCII letters, digits and _ . + -';
          report.error(own, `${quote(name)} cannot be a name on the console`, remedy);
        } else if (name === '__proto__') {
          report.error(own, 'JavaScript reserves the name "__proto__"', 'Choose another.');
        }
        return { ...value, name: clip(name) };
      }),
  };
}

/** A list. One item may stand without its brackets. */
export function list<T>(shape: Shape<T>, max: number): Shape<T[]> {
  const array = { type: 'array', items: shape.schema, minItems: 1, maxItems: max };
  const example = `[${shape.example}]`;
  return {
    example,
    schema: shape.schema.type === 'object' ? array : { anyOf: [array, shape.schema] },
    read(node, place, report) {
      const items = node.kind === 'list' ? node.items : node.kind === 'empty' ? [] : [node];
      if (items.length === 0 || items.length > max) {
        const cause = `the list has ${items.length} items`;
        return report.error(place, cause, `Give 1 to ${max}, such as ${example}.`);
      }
      return items
        .map((item, index) =>
          shape.read(item, { line: item.line, path: `${place.path}[${index + 1}]` }, report),
        )
        .filter((value) => value !== undefined);
    },
  };
}

/** A list of exactly two. */
export function pair<T>(shape: Shape<T>, example: string): Shape<T[]> {
  const items = list(shape, 2);
  return {
    example,
    schema: { type: 'array', items: shape.schema, minItems: 2, maxItems: 2 },
    read: (node, place, report) =>
      node.kind === 'list' && node.items.length === 2
        ? items.read(node, place, report)
        : report.error(place, 'this takes a list of two', `Write it as ${example}.`),
  };
}

/** A list of two different things, which is read only if both are. */
export function couple<A, B>(first: Shape<A>, second: Shape<B>): Shape<[A, B]> {
  const example = `[${first.example}, ${second.example}]`;
  return {
    example,
    schema: { type: 'array', items: [first.schema, second.schema], minItems: 2, maxItems: 2 },
    read(node, place, report) {
      if (node.kind !== 'list' || node.items.length !== 2)
        return report.error(place, 'this takes a list of two', `Write it as ${example}.`);
      const at = (n: number): Place => ({
        line: node.items[n].line,
        path: `${place.path}[${n + 1}]`,
      });
      const one = first.read(node.items[0], at(0), report);
      const other = second.read(node.items[1], at(1), report);
      return one === undefined || other === undefined ? undefined : [one, other];
    },
  };
}

/** A single value, or a section that says more. */
export function either<A, B>(short: Shape<A>, long: Shape<B>): Shape<A | B> {
  return {
    example: short.example,
    schema: { anyOf: [short.schema, long.schema] },
    read: (node, place, report) => (node.kind === 'map' ? long : short).read(node, place, report),
  };
}
