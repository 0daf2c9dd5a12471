/**
 * State that outlives a restart. Each kind has a type, and one codec between that type and the
 * form that it has in flash. docs/journal-internals.md lists the keys.
 */

/** A value as it stands in flash. */
export type Stored = number | string | number[];

/** Keys contain a space, so that none is a name that an object inherits. */
export type SavedState = Record<string, Stored>;

export interface Codec<Value> {
  encode(value: Value): Stored;
  decode(stored: Stored): Value;
}

export interface SavedKey<Value> {
  text: string;
  codec: Codec<Value>;
}

export const NUMBER_CODEC: Codec<number> = {
  encode: (value) => value,
  decode: (stored) => +stored,
};

/** 1 or 0. */
export const FLAG_CODEC: Codec<boolean> = {
  encode: (value) => (value ? 1 : 0),
  decode: (stored) => !!stored,
};

export function savedKey<Value>(text: string, codec: Codec<Value>): SavedKey<Value> {
  return { text, codec };
}

export function decodeFrom<Value>(state: SavedState, key: SavedKey<Value>): Value | undefined {
  const stored = state[key.text];
  return stored === undefined ? undefined : key.codec.decode(stored);
}

/** Saves a value in the events' stream, or with none removes it. */
export type Remember = <Value>(key: SavedKey<Value>, value?: Value) => void;
