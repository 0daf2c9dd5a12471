/**
 * The route of one sweep, as the host planned it. A sweep is one or more frames, which start a
 * period apart. A frame is one or more passes. Within a pass no two neighbours are on one chip, so
 * each conversion is started two positions ahead and overlaps with the read before it.
 */
import type { Chip } from '../asc/chip.js';
import type { Wire } from '../asc/grant.js';
import type { Tables } from '../protocol/tables.js';
import { fromHex } from '../util/bytes.js';

export const NO_CHANNEL = 255;

// What begins at a position. Each includes those before it.
export const BEGINS_STEP = 1;
export const BEGINS_PASS = 2;
export const BEGINS_FRAME = 3;

/** A chip as the scan needs it. */
export interface Lane {
  /** It is part of the present frame. */
  scanned: boolean;
  bus: Wire;
  address: number;
  chip: Chip;
  /** The last sweep of which it missed a part. */
  missedSweep: number;
}

/** Each array has an entry for each position. */
export interface Route {
  /** The channel to read, and its chip. */
  order: Uint8Array;
  owners: Lane[];
  /** The channel to select after that read, or NO_CHANNEL. */
  following: Uint8Array;
  /** Where a step that starts here ends. */
  stops: Uint16Array;
  /** One of the BEGINS_ values or 0, with one more entry for the end of the sweep. */
  marks: Uint8Array;
  /** By chip. */
  lanes: Lane[];
}

export function createRoute(tables: Tables, chips: Chip[]): Route {
  const order = fromHex(tables.scan);
  const following = new Uint8Array(order.length);
  const stops = new Uint16Array(order.length);
  const marks = new Uint8Array(order.length + 1);
  const owners: Lane[] = [];
  const lanes = chips.map((chip): Lane => ({
    scanned: false,
    bus: chip.bus,
    address: chip.address,
    chip,
    missedSweep: 0,
  }));
  marks[order.length] = BEGINS_FRAME;
  for (let at = order.length - 1; at >= 0; at--) {
    marks[at] = '.spf'.indexOf(tables.scanMarks.charAt(at));
    stops[at] = marks[at + 1] ? at + 1 : stops[at + 1];
    const inPass = marks[at + 1] < BEGINS_PASS && marks[at + 2] < BEGINS_PASS;
    following[at] = inPass ? order[at + 2] : NO_CHANNEL;
    owners.unshift(lanes[tables.channels[order[at]].chip]);
  }
  return { order, owners, following, stops, marks, lanes };
}
