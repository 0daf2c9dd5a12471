/**
 * Every key and every named value that this firmware knows in a board's tables. A stored file with any
 * other is from newer tools, and is refused: a key that is passed over could be a protection that is
 * missing. The types make the compiler ask for each new key of `Tables` here.
 */
import type { ActionTable, ChannelTable, Tables } from '../protocol/tables.js';

/** For a number, a text or a flag. A list has the shape of its items. */
const PLAIN = 1;

type Shape<Value> = [Value] extends [(infer Item)[]]
  ? Shape<Item>
  : [Value] extends [object]
    ? { [Key in keyof Value]-?: Shape<NonNullable<Value[Key]>> }
    : [Value] extends [string]
      ? string extends Value
        ? typeof PLAIN
        : Record<Value, typeof PLAIN>
      : typeof PLAIN;

const ACTION: Shape<ActionTable> = {
  act: { output: 1, vid: 1, 'power-down': 1 },
  target: 1,
  level: 1,
  afterMs: 1,
  pace: { immediate: 1, ordered: 1 },
  domain: 1,
  retries: 1,
  retryDelayMs: 1,
  forgiveAfterMs: 1,
};

const CHANNEL: Shape<ChannelTable> = {
  name: 1,
  description: 1,
  chip: 1,
  mux: 1,
  between: 1,
  fed: 1,
  periodUs: 1,
  scale: 1,
  offset: 1,
  unit: { milliamps: 1, millicelsius: 1 },
  negative: 1,
  nominal: 1,
  under: 1,
  warnUnder: 1,
  warnOver: 1,
  over: 1,
  relative: 1,
  hysteresis: 1,
  trim: {
    minMillivolts: 1,
    maxMillivolts: 1,
    stepMillivolts: 1,
    toleranceMillivolts: 1,
    timeoutMs: 1,
    keep: 1,
    codes: 1,
    ladderA: 1,
    ladderB: 1,
  },
  trips: 1,
  offBelow: 1,
  requires: 1,
  enable: 1,
  rail: 1,
  fitted: 1,
  faultDelayMs: 1,
  onFault: ACTION,
  onWarning: ACTION,
  onUnreadable: ACTION,
};

const TABLES: Shape<Tables> = {
  title: 1,
  fingerprint: 1,
  periodUs: 1,
  features: {
    settings: 1,
    vid: 1,
    outputs: 1,
    power: 1,
    actions: 1,
    inputs: 1,
    spreads: 1,
    grant: 1,
    requires: 1,
    app: 1,
    warnings: 1,
    powerGoods: 1,
    fitted: 1,
    enables: 1,
    currents: 1,
    scale: 1,
    control: 1,
  },
  buses: { name: 1, sda: 1, scl: 1, hz: 1, software: 1, overheadUs: 1, grant: 1 },
  chips: {
    name: 1,
    bus: 1,
    address: 1,
    writeProtectPin: 1,
    setpointOrder: 1,
    settings: 1,
    averaging: 1,
    readInSafeState: 1,
    fitted: 1,
  },
  channels: CHANNEL,
  scan: 1,
  scanMarks: 1,
  frameUs: 1,
  outputs: { name: 1, description: 1, chip: 1, line: 1, activeLow: 1, initiallyOn: 1, fitted: 1 },
  inputs: {
    name: 1,
    description: 1,
    chip: 1,
    line: 1,
    activeLow: 1,
    pull: { up: 1, down: 1 },
    fed: 1,
    debounceUs: 1,
    fitted: 1,
    onFault: ACTION,
    onLost: ACTION,
    onUnreadable: ACTION,
  },
  domains: {
    name: 1,
    steps: {
      outputs: 1,
      rails: 1,
      inputs: 1,
      currents: 1,
      deadlineMs: 1,
      delayMs: 1,
      offDeadlineMs: 1,
      offDelayMs: 1,
      drains: 1,
    },
    automatic: 1,
    needs: 1,
    supply: 1,
    control: 1,
    button: 1,
    retries: 1,
    retryDelayMs: 1,
    forgiveAfterMs: 1,
  },
  app: { pathDigest: 1, budgetUs: 1, pins: 1 },
  assumed: { stepUs: 1, transferUs: 1 },
};

export const featureNames = (): string[] => Object.keys(TABLES.features);

/** The path from `key` to what `shape` lacks, or an empty text. */
function lacks(shape: unknown, key: string, value: unknown): string {
  if (!Object.prototype.hasOwnProperty.call(shape, key)) return key || '""';
  const own = (shape as Record<string, unknown>)[key];
  let found = '';
  if (Array.isArray(value)) {
    for (let i = 0; !found && i < value.length; i++) found = lacks(shape, key, value[i]);
    return found;
  }
  if (typeof value !== 'object' || !value) {
    if (own !== PLAIN) found = lacks(own, '' + value, PLAIN);
  } else {
    const fields = value as Record<string, unknown>;
    const keys = Object.keys(fields);
    for (let i = 0; !found && i < keys.length; i++) found = lacks(own, keys[i], fields[keys[i]]);
  }
  return found && key + '.' + found;
}

/** The first thing in a part of the tables that is not known, such as `channels.trim.slew`, or an empty text. */
export function findUnknown(key: string, value: unknown): string {
  return lacks(TABLES, key, value);
}
