/**
 * The sweep over every rail and current. A chip converts its next input while the others are
 * read. This is the hot loop: it allocates nothing, and calls nothing but the bus while every
 * count stays in its quiet band.
 */
import type { Bus, BusStatus } from '../../hal/hal.js';
import { retry, writeMeasCtrl, type Chip } from '../asc/chip.js';
import { clipCount } from '../asc/conversions.js';
import {
  ADC_MUX,
  CONVERSION_US,
  INPUT_IMON1,
  MUX_ATTEN,
  MUX_INPUT,
  READ_MEAS_CTRL,
  WRITE_MEAS_CTRL,
} from '../asc/registers.js';
import type { Journal } from '../journal/journal.js';
import type { Tables } from '../protocol/tables.js';
import { CRITICAL_US, PRIORITY_SCAN } from '../scheduler/priorities.js';
import { AT_ONCE, type Scheduler } from '../scheduler/scheduler.js';
import { fromHex } from '../util/bytes.js';
import type { Judge } from './judge.js';
import { HISTORY_DEPTH, REASON_NO_CONVERSION, closeBand, type Samples } from './samples.js';

/** The bus time of one step: twelve readings at 400 kHz. */
const STEP_US = 3200;
/** Select, then a burst over multiplexer, status and result. */
const READING_BITS = 104;
/** Reads of one channel in one sweep. */
const READ_TRIES = 9;
/** A conversion that stays unfinished for this many reads is requested again. */
const RESELECT_EVERY = 3;
/** The longest period while a move or a sequence waits for readings. */
const HURRIED_PERIOD_US = 2000;
/** The period while no chip can be read. */
const IDLE_PERIOD_US = 5000;
/** A select at 400 kHz, and its conversion. */
const REREAD_US = 300;
const NONE = 255;
// The burst as one little-endian word: ADC_MUX, three status bits, thirteen bits of result.
const SELECTION_BITS = 0x7ff;
const COUNT_SHIFT = 11;

export interface Scan {
  /** The scan reads a doubtful sample again by then. */
  readonly rereadUs: number;
  /** Sweeps come faster, for a move or a sequence that waits for readings. Returns the way to end that. */
  hurry(): () => void;
  /** The next sweep does not wait for its period. */
  rescan(): void;
  /** The chip takes no further part in the present sweep. */
  leaveOut(chip: Chip): void;
}

export interface ScanParts {
  tables: Tables;
  chips: Chip[];
  samples: Samples;
  scheduler: Scheduler;
  judge: Judge;
  journal: Pick<Journal, 'backlog' | 'holdErases'>;
}

/** A chip as the hot loop needs it. */
interface Lane {
  /** It is part of the present sweep. */
  scanned: boolean;
  bus: Bus;
  address: number;
  chip: Chip;
}

/** Where the step that starts at each position ends: at its share of bus time, or at a wait. */
function planStops(tables: Tables, owners: Lane[]): Uint8Array {
  const stops = new Uint8Array(owners.length);
  for (let start = 0; start < owners.length; start++) {
    let stop = start;
    let spentUs = 0;
    do {
      spentUs += (READING_BITS * 1e6) / tables.buses[owners[stop++].chip.table.bus].hz;
    } while (
      stop < owners.length &&
      owners[stop] !== owners[stop - 1] &&
      spentUs + spentUs / (stop - start) <= STEP_US
    );
    stops[start] = stop;
  }
  return stops;
}

/** The most positions between the start of a conversion and its read. A sweep begins at -1. */
function longestLead(owners: Lane[]): number {
  let lead = 1;
  for (let at = 0; at < owners.length; at++) {
    let before = at - 1;
    while (before >= 0 && owners[before] !== owners[at]) before--;
    lead = Math.max(lead, at - before);
  }
  return lead;
}

/** Switches the attenuator on for a rail that clips without it, and back off. True if it did. */
function changeRange(samples: Samples, mux: number, index: number, count: number): boolean {
  if (mux & MUX_ATTEN || (mux & MUX_INPUT) >= INPUT_IMON1) return false;
  const top = clipCount(mux);
  if (samples.selections[index] & MUX_ATTEN ? count > top - (top >> 6) : count < top) {
    return false;
  }
  samples.selections[index] ^= MUX_ATTEN;
  closeBand(samples, index);
  return true;
}

export function createScan(parts: ScanParts): Scan {
  // Espruino searches a scope in order, so what each reading needs comes first.
  let status: BusStatus = 0;
  const selections = parts.samples.selections;
  const select = new Uint8Array([WRITE_MEAS_CTRL, ADC_MUX, 0]);
  const owners: Lane[] = [];
  const order = fromHex(parts.tables.scan);
  const request = new Uint8Array([READ_MEAS_CTRL, ADC_MUX]);
  const word = new Int32Array(1);
  const burst = new Uint8Array(word.buffer, 0, 3);
  const quietLow = parts.samples.quietLow;
  const quietHigh = parts.samples.quietHigh;
  const counts = parts.samples.counts;
  const sampledUs = parts.samples.sampledUs;
  /** No conversion now waiting began before this, so an age is never too low. */
  let selectedUs = 0;
  /** By position: the next channel on the same chip. */
  const following = new Uint8Array(order.length);
  /** By chip: its first channel. */
  const leading = new Uint8Array(parts.chips.length);
  /** By position: the start of the step that began the conversion after it. */
  const passedUs = new Float64Array(order.length);
  let cursor = -1;
  let startedUs = -parts.tables.periodUs;
  let tries = 0;
  let triedAt = -1;
  let hurries = 0;
  let rescanning = false;
  const samples = parts.samples;
  const scheduler = parts.scheduler;
  const periodUs = parts.tables.periodUs;
  const scan = { rereadUs: 0 };
  const lanes = parts.chips.map((chip): Lane => ({
    scanned: false,
    bus: chip.bus,
    address: chip.address,
    chip,
  }));

  leading.fill(NONE);
  for (let at = order.length - 1; at >= 0; at--) {
    const number = parts.tables.channels[order[at]].chip;
    owners.unshift(lanes[number]);
    following[at] = leading[number];
    leading[number] = order[at];
  }
  const stops = planStops(parts.tables, owners);
  const lead = longestLead(owners);

  /** Everything but a good count in its quiet band. True if the channel is to be read again. */
  function examine(at: number): boolean {
    const index = order[at];
    const chip = owners[at].chip;
    if (!retry(chip, status, request, burst)) return false;
    tries = triedAt === at ? tries + 1 : 1;
    triedAt = at;
    const count = word[0] >> COUNT_SHIFT;
    if ((word[0] & SELECTION_BITS) === selections[index]) {
      const again =
        changeRange(samples, parts.tables.channels[index].mux, index, count) ||
        parts.judge.take(index, count, selectedUs);
      if (!again || tries >= READ_TRIES || !owners[at].scanned) return false;
      scan.rereadUs = scheduler.uptimeUs() + REREAD_US;
    } else if (tries >= READ_TRIES) {
      parts.judge.reject(index, REASON_NO_CONVERSION);
      return false;
    } else if (burst[0] === (selections[index] & 0xff) && tries % RESELECT_EVERY) return true;
    return writeMeasCtrl(chip, ADC_MUX, selections[index]);
  }

  /** Starts each chip's first conversion, once the period is up. */
  function begin(): number {
    const dueUs = startedUs + (hurries ? Math.min(periodUs, HURRIED_PERIOD_US) : periodUs);
    if (scheduler.nowUs < dueUs && !rescanning) return dueUs;
    rescanning = false;
    let firstUs = 0;
    for (let i = 0, lane; (lane = lanes[i]); i++) {
      if (!(lane.scanned = lane.chip.usable && leading[i] !== NONE)) continue;
      select[2] = selections[leading[i]];
      status = lane.bus.write(lane.address, select);
      if ((!status || retry(lane.chip, status, select)) && !firstUs) firstUs = scheduler.uptimeUs();
    }
    if (!firstUs) return scheduler.nowUs + IDLE_PERIOD_US;
    // A sweep that starts a little late does not push back the ones after it.
    startedUs =
      scheduler.nowUs - dueUs < periodUs / 2 ? Math.min(dueUs, scheduler.nowUs) : scheduler.nowUs;
    selectedUs = scheduler.nowUs;
    cursor = 0;
    triedAt = -1;
    return firstUs + CONVERSION_US;
  }

  function finish(): number {
    const row = samples.sweeps++ % HISTORY_DEPTH;
    const endUs = scheduler.uptimeUs();
    samples.history.set(counts, row * counts.length);
    samples.historyUs[row] = endUs;
    samples.sweepUs = endUs - startedUs;
    cursor = -1;
    return hurries || rescanning ? AT_ONCE : startedUs + periodUs;
  }

  function advance(at: number, again: boolean): number {
    if (at === order.length) return finish();
    if (at > cursor) passedUs.fill(scheduler.nowUs, cursor, at);
    if (at >= lead) selectedUs = passedUs[at - lead];
    cursor = at;
    return again || owners[at] === owners[at - 1] ? scheduler.uptimeUs() + CONVERSION_US : AT_ONCE;
  }

  /** Starts the conversion that follows a position on its chip. */
  function selectAfter(at: number): void {
    if (following[at] !== NONE) writeMeasCtrl(owners[at].chip, ADC_MUX, selections[following[at]]);
  }

  /** Reads and selects while all is quiet. Returns where that ended, with the read's `status`. */
  function readQuiet(at: number, stop: number): number {
    for (let lane, index, count; at < stop; at++) {
      if (
        !(lane = owners[at]).scanned ||
        (status = lane.bus.writeRead(lane.address, request, burst)) ||
        ((count = word[0]) & SELECTION_BITS) !== selections[(index = order[at])] ||
        (count >>= COUNT_SHIFT) < quietLow[index] ||
        count > quietHigh[index]
      ) {
        break;
      }
      counts[index] = count;
      sampledUs[index] = selectedUs;
      if ((index = following[at]) === NONE) continue;
      select[2] = selections[index];
      if ((status = lane.bus.write(lane.address, select))) retry(lane.chip, status, select);
    }
    return at;
  }

  /** The rest of a step, from a position that was not quiet. */
  function readOn(at: number, stop: number): number {
    while (at < stop) {
      if (owners[at].scanned && examine(at)) return advance(at, true);
      if (owners[at].scanned) selectAfter(at);
      // An alarm ends the step, so that protection and the journal come next.
      if (owners[at++].scanned && parts.journal.backlog()) break;
      at = readQuiet(at, stop);
    }
    return advance(at, false);
  }

  function step(): number {
    if (cursor < 0) return begin();
    const at = readQuiet(cursor, stops[cursor]);
    return at < stops[cursor] ? readOn(at, stops[cursor]) : advance(at, false);
  }

  const task = scheduler.add({
    name: 'scan',
    priority: PRIORITY_SCAN,
    deadlineUs: 2000,
    watchUs: periodUs + CRITICAL_US,
    step,
  });

  function hurry(): () => void {
    hurries++;
    parts.journal.holdErases(true);
    scheduler.wake(task);
    return () => parts.journal.holdErases(--hurries > 0);
  }

  function rescan(): void {
    rescanning = true;
    scheduler.wake(task);
  }

  function leaveOut(chip: Chip): void {
    lanes[chip.index].scanned = false;
  }

  return Object.assign(scan, { hurry, rescan, leaveOut });
}
