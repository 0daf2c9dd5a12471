/** Places that hold sets of values, and pass them on to each other. Anything can be a place's key. */
interface Place<Value> {
  values: Set<Value>;
  watchers: ((value: Value) => void)[];
  /** The keys of the places that pass their values to this one. */
  sources: Set<unknown>;
}

export interface Places<Value> {
  put(key: unknown, value: Value): void;
  /** `watcher` gets each value that the place has, or comes to have. */
  watch(key: unknown, watcher: (value: Value) => void): void;
  join(from: unknown, to: unknown): void;
  /** The places whose values reach one of `keys`, by way of those that `passes` accepts. */
  upstreamOf(keys: unknown[], passes: (key: unknown) => boolean): Set<unknown>;
  valuesAt(key: unknown): Set<Value>;
}

export function createPlaces<Value>(): Places<Value> {
  const places = new Map<unknown, Place<Value>>();
  /** A queue, since the chains of places are longer than the stack is deep. */
  const pending: [(value: Value) => void, Value][] = [];

  function placeOf(key: unknown): Place<Value> {
    if (!places.has(key)) places.set(key, { values: new Set(), watchers: [], sources: new Set() });
    return places.get(key)!;
  }

  function tell(watchers: Place<Value>['watchers'], values: Iterable<Value>): void {
    const isUnderWay = pending.length > 0;
    for (const value of values) for (const watcher of watchers) pending.push([watcher, value]);
    if (isUnderWay) return;
    for (const [watcher, value] of pending) watcher(value);
    pending.length = 0;
  }

  function put(key: unknown, value: Value): void {
    const { values, watchers } = placeOf(key);
    if (values.has(value)) return;
    values.add(value);
    tell(watchers, [value]);
  }

  function watch(key: unknown, watcher: (value: Value) => void): void {
    const { values, watchers } = placeOf(key);
    watchers.push(watcher);
    tell([watcher], values);
  }

  function join(from: unknown, to: unknown): void {
    const { sources } = placeOf(to);
    if (sources.has(from)) return;
    sources.add(from);
    watch(from, (value) => put(to, value));
  }

  function upstreamOf(keys: unknown[], passes: (key: unknown) => boolean): Set<unknown> {
    const found = new Set(keys);
    for (const key of found) {
      if (keys.includes(key) || passes(key)) placeOf(key).sources.forEach((it) => found.add(it));
    }
    return found;
  }

  return { put, watch, join, upstreamOf, valuesAt: (key: unknown) => placeOf(key).values };
}
