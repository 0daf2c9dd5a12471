/** Which outputs and inputs of two board files are the same wire (rule 15). */
import type { Hal } from '../../hal/hal.js';
import { placeOf } from '../monitor/scale.js';
import type { InputTable, Tables } from '../protocol/tables.js';
import { isRefusal, readTables } from '../store/records.js';
import { hasMark, recordsOf } from '../store/slots.js';
import type { Store } from '../store/store.js';

type Line = Pick<InputTable, 'chip' | 'line' | 'fed'>;

function wireOf(tables: Tables, { chip, line, fed }: Line): number | string {
  if (fed !== undefined) return 'fed ' + fed;
  return chip === undefined ? 'pin ' + line : placeOf(tables, chip, line);
}

/** For each of the outputs or inputs of `from`, its index in `to`, or -1. A blank unit has no tables. */
export function matchLines(
  key: 'outputs' | 'inputs',
  from: Tables | undefined,
  to: Tables | undefined,
): number[] {
  const wires = (tables?: Tables): (number | string)[] =>
    tables ? ((tables[key] || []) as Line[]).map((line) => wireOf(tables, line)) : [];
  const others = wires(to);
  return wires(from).map((wire) => others.indexOf(wire));
}

/** The indexes of all outputs in the order of a stop: those outside the sequence, then from the last step down. */
export function stopOrder({ outputs = [], domains = [] }: Tables): number[] {
  let sequenced: number[] = [];
  domains.forEach(({ steps }) =>
    steps.forEach((step) => (sequenced = step.outputs.concat(sequenced))),
  );
  const all = outputs.map((_, index) => index);
  return all.filter((index) => sequenced.indexOf(index) < 0).concat(sequenced);
}

/**
 * A file that a restart has ended could not switch off the outputs that only it has. This does so for
 * its ESP32 pins, but for one that rule 19 may hold on. Returns the names of the outputs that it leaves.
 */
export function releasePins(hal: Hal, { ended, tables }: Store): string[] {
  const old =
    ended && hasMark(ended, 'started') && readTables(recordsOf(ended, ended.length), false);
  if (!ended || !old || isRefusal(old)) return [];
  const kept = matchLines('outputs', old, tables);
  const isHeld = (index: number): boolean =>
    (old.domains || []).some(({ steps }) =>
      steps.some((step) => !!step.drains && step.outputs.indexOf(index) >= 0),
    );
  const left: string[] = [];
  stopOrder(old).forEach((index) => {
    const { name, chip, line, activeLow } = (old.outputs || [])[index];
    const isPin = chip === undefined;
    const mayBeOn = !isPin || !hal.drivenLevel || hal.drivenLevel(line) === !activeLow;
    if (kept[index] >= 0 || !mayBeOn) return;
    if (isPin && !isHeld(index)) hal.openPin(line, !!activeLow);
    else if (!hasMark(ended, 'no-answer')) left.push(name);
  });
  return left;
}
