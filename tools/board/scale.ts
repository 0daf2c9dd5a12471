/** A channel's `scale`: the straight line from the voltage at a VMON pin to the channel's value. */
import type { ChannelTable } from '../../firmware/protocol/tables.js';
import { ATTENUATOR_BIT, MILLIVOLTS_PER_COUNT, rangeOf, selectionOf } from '../asc/adc.js';
import { tidy } from '../asc/quantity.js';
import type { BoardScale } from './board.js';
import type { MeasuredEntry } from './file.js';
import { show, showLevel, type Scope } from './limits.js';
import type { Place, Report } from './problems.js';

/** The value at a pin voltage is `offset + slope * millivolts`. For a negative rail, that is its size. */
export interface Transfer {
  slope: number;
  offset: number;
}

/** A value that the channel must be able to read. */
export interface Wanted {
  value: number;
  place: Place;
  /** A limit, which a reading has to pass and not only to reach. */
  side?: 'under' | 'over';
}

/** The firmware keeps a channel's extremes in 32 bits. */
const LARGEST_VALUE = 1_000_000_000;

export const isVoltagePin = (input: string): boolean => /^(VMON\d|HVMON)$/.test(input);

export const valueAt = ({ slope, offset }: Transfer, pinMillivolts: number): number =>
  offset + slope * pinMillivolts;

export const pinAt = ({ slope, offset }: Transfer, value: number): number =>
  tidy((value - offset) / slope);

/** The two points as the file gives them, with a temperature in thousandths. */
export function pointsOf({ scale }: MeasuredEntry, unit: Scope['unit']): BoardScale | undefined {
  if (!scale) return undefined;
  const [[firstPin, first], [secondPin, second]] = scale;
  const factor = unit === 'C' ? 1000 : 1;
  return {
    pinMillivolts: [firstPin, secondPin],
    values: [tidy(first * factor), tidy(second * factor)],
  };
}

/** Reports the keys that say how a value reaches its pin in another way than `scale` does. */
export function refuseWithScale<E extends MeasuredEntry>(
  entry: E,
  keys: (keyof E & string)[],
  report: Report,
): void {
  for (const key of keys as 'input'[]) {
    if (!entry.has(key)) continue;
    const cause = `"scale" on line ${entry.at('scale').line} already says how the value reaches the pin`;
    report.error(entry.at(key), cause, 'Keep one of them.');
  }
}

export function readTransfer(entry: MeasuredEntry, scope: Scope): Transfer | undefined {
  const { unit, isNegative, report } = scope;
  const { input } = entry;
  const place = entry.at('scale');
  if (input && !isVoltagePin(input)) {
    const cause = `scale is for a value that arrives as a voltage at a VMON or at HVMON, and this is on ${input}`;
    return report.error(place, cause, 'Remove it, or name the input that the voltage arrives at.');
  }
  const points = pointsOf(entry, unit);
  if (!points || !input) return undefined;
  const [firstPin, secondPin] = points.pinMillivolts;
  const [first, second] = points.values.map((value) => (isNegative ? -value : value));
  if (firstPin === secondPin || first === second) {
    const cause = `both points have the same ${firstPin === secondPin ? 'pin voltage' : 'value'}`;
    return report.error(place, cause, 'Give two different points, far apart.');
  }
  const slope = tidy((second - first) / (secondPin - firstPin));
  const transfer = { slope, offset: Number((first - slope * firstPin).toFixed(6)) + 0 };
  const ends = [0, rangeOf(input, true).topMillivolts].map((pin) => valueAt(transfer, pin));
  if (ends.every((value) => Math.abs(value) < LARGEST_VALUE)) return transfer;
  const cause = "the line is so steep that the pin's range gives values too large to hold";
  return report.error(place, cause, 'Check the units of both points.');
}

/** What the pin can show, for a message. */
export function showReach(input: string, transfer: Transfer, scope: Scope): string {
  const top = rangeOf(input, true).topMillivolts;
  const [from, to] = [0, top].map((pin) => showLevel(Math.round(valueAt(transfer, pin)), scope));
  return `${input} reads 0 V to ${show(top, 'mV')}, which this scale makes ${from} to ${to}`;
}

export function isInReach(input: string, transfer: Transfer, { value, side }: Wanted): boolean {
  const pin = pinAt(transfer, value);
  const isPassedDownwards = side !== undefined && (side === 'under') === transfer.slope > 0;
  return (isPassedDownwards ? pin > 0 : pin >= 0) && pin < rangeOf(input, true).topMillivolts;
}

export interface Placed {
  table: Pick<ChannelTable, 'mux' | 'scale' | 'offset'>;
  /** One step of the ADC, in the channel's unit. */
  adcStep: number;
}

/** Checks the nominal value and the limits against the pin's range, and chooses the attenuator. */
export function placeOnPin(
  input: string,
  transfer: Transfer,
  wanted: Wanted[],
  scope: Scope,
): Placed {
  const missed = wanted.filter((each) => !isInReach(input, transfer, each));
  // With nominal itself out of range, its limits add nothing.
  const nominal = missed.find(({ side }) => !side);
  for (const { value, place, side } of nominal ? [nominal] : missed) {
    const atPin = show(Math.round(pinAt(transfer, value)), 'mV');
    const cause = `${showLevel(value, scope)} is ${atPin} at the pin, so no reading could ${side ? 'pass' : 'reach'} it: ${showReach(input, transfer, scope)}`;
    scope.report.error(place, cause, 'Use a value inside that range, or correct the scale.');
  }
  const plainTop = rangeOf(input, false).topMillivolts;
  const attenuated = wanted.some(({ value }) => pinAt(transfer, value) >= plainTop);
  return {
    table: {
      mux: selectionOf(input) | (attenuated ? ATTENUATOR_BIT : 0),
      scale: tidy(MILLIVOLTS_PER_COUNT * transfer.slope),
      offset: transfer.offset || undefined,
    },
    adcStep: rangeOf(input, attenuated).stepMillivolts * Math.abs(transfer.slope),
  };
}

export function transferOf({ scale = MILLIVOLTS_PER_COUNT, offset = 0 }: ChannelTable): Transfer {
  return { slope: scale / MILLIVOLTS_PER_COUNT, offset };
}

/** A value of the tables, which hold a negative rail by its size, as a person would write it. */
export function signed<T extends number | undefined>({ negative }: ChannelTable, size: T): T {
  return (negative && size ? -size : size) as T;
}
