/** What every block of a chip knows of the whole. A block that needs more says so in its own file. */
import type { Rule } from '../breaches.js';
import type { Readings } from '../readings.js';
import type { Signal } from '../signal.js';
import type { World } from '../world.js';
import type { Side } from './trips.js';

export interface ChipContext {
  readonly world: World;
  readonly name: string;
  readonly readings: Readings;
  readonly registers: { readonly live: Uint8Array; readonly eeprom: Uint8Array };
  readonly inSafeState: boolean;
  /** Something changed, or the bus lied, too lately for the firmware to have checked. */
  readonly justUpset: boolean;
  /** Blames the firmware for the transfer in hand, unless that is the second master's. */
  breach(rule: Rule, message: string, excused?: boolean): void;
  /** Notes that a comparator has changed. */
  flipped(input: string, comparator: Side, high: boolean, signal?: Signal): void;
}
