/** The JSON Schema for editors. manifests/board.schema.json is a copy, which a test keeps current. */
import { boardFile } from './file.js';
import type { Schema } from './shape.js';

/** A shorter schema is no longer than a reference to it. */
const MIN_SHARED_CHARACTERS = 60;

function mapProperties(schema: unknown, change: (key: string, child: Schema) => Schema): unknown {
  if (Array.isArray(schema)) return schema.map((item) => mapProperties(item, change));
  if (typeof schema !== 'object' || schema === null) return schema;
  const entries = Object.entries(schema).map(([keyword, value]) => {
    if (keyword !== 'properties') return [keyword, mapProperties(value, change)];
    const children = Object.entries(value as Record<string, Schema>);
    return [keyword, Object.fromEntries(children.map(([key, child]) => [key, change(key, child)]))];
  });
  return Object.fromEntries(entries);
}

/** Writes once what several keys have in common, such as the settings of the ten VMON inputs. */
function shareRepeats(root: Schema): Schema {
  const uses = new Map<string, number>();
  const count = (_: string, child: Schema): Schema => {
    const text = JSON.stringify(child);
    uses.set(text, (uses.get(text) ?? 0) + 1);
    return uses.get(text) === 1 ? (mapProperties(child, count) as Schema) : child;
  };
  mapProperties(root, count);

  const names = new Map<string, string>();
  const definitions: Schema = {};
  const share = (key: string, child: Schema): Schema => {
    const text = JSON.stringify(child);
    if (uses.get(text) === 1 || text.length < MIN_SHARED_CHARACTERS) {
      return mapProperties(child, share) as Schema;
    }
    if (!names.has(text)) {
      const name = key in definitions ? `${key}${names.size}` : key;
      names.set(text, name);
      definitions[name] = {};
      definitions[name] = mapProperties(child, share);
    }
    return { $ref: `#/definitions/${names.get(text)}` };
  };
  return { ...(mapProperties(root, share) as Schema), definitions };
}

export function boardSchema(): Schema {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Railkeeper board file',
    description: 'The shape of a board file. "railkeeper check" also checks its electronics.',
    ...shareRepeats(boardFile.schema),
  };
}
