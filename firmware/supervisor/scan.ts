/**
 * The sweep over every rail and current. A chip converts its next input while the others are
 * read. This is the hot loop: it allocates nothing, and calls nothing but the bus while every
 * count stays in its quiet band.
 */
import type { BusStatus } from '../../hal/hal.js';
import { retry, writeMeasCtrl } from '../asc/chip.js';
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
import { fromHex } from '../bytes.js';
import type { Chip, Core } from '../core.js';
import { AT_ONCE, uptimeUs } from '../scheduler/scheduler.js';
import { HISTORY_DEPTH, REASON_NO_CONVERSION, closeBand } from './channels.js';
import { judge, reject } from './judge.js';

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

/** Where the step that starts at each position ends: at its share of bus time, or at a wait. */
function planStops(core: Core, owners: Chip[]): Uint8Array {
  const stops = new Uint8Array(owners.length);
  for (let start = 0; start < owners.length; start++) {
    let stop = start;
    let spentUs = 0;
    do {
      spentUs += (READING_BITS * 1e6) / core.tables.buses[owners[stop++].table.bus].hz;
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
function longestLead(owners: Chip[]): number {
  let lead = 1;
  for (let at = 0; at < owners.length; at++) {
    let before = at - 1;
    while (before >= 0 && owners[before] !== owners[at]) before--;
    lead = Math.max(lead, at - before);
  }
  return lead;
}

/** Switches the attenuator on for a rail that clips without it, and back off. True if it did. */
function changeRange(core: Core, index: number, count: number): boolean {
  const mux = core.tables.channels[index].mux;
  if (mux & MUX_ATTEN || (mux & MUX_INPUT) >= INPUT_IMON1) return false;
  const top = clipCount(mux);
  if (core.channels.selections[index] & MUX_ATTEN ? count > top - (top >> 6) : count < top) {
    return false;
  }
  core.channels.selections[index] ^= MUX_ATTEN;
  closeBand(core.channels, index);
  return true;
}

export function createScanner(core: Core): () => number {
  // Espruino searches a scope in order, so what each reading needs comes first.
  let status: BusStatus = 0;
  const selections = core.channels.selections;
  const select = new Uint8Array([WRITE_MEAS_CTRL, ADC_MUX, 0]);
  const owners: Chip[] = [];
  const order = fromHex(core.tables.scan);
  const request = new Uint8Array([READ_MEAS_CTRL, ADC_MUX]);
  const word = new Int32Array(1);
  const burst = new Uint8Array(word.buffer, 0, 3);
  const quietLow = core.channels.quietLow;
  const quietHigh = core.channels.quietHigh;
  const counts = core.channels.counts;
  const sampledUs = core.channels.sampledUs;
  /** No conversion now waiting began before this, so an age is never too low. */
  let selectedUs = 0;
  /** By position: the next channel on the same chip. */
  const following = new Uint8Array(order.length);
  /** By chip: its first channel. */
  const leading = new Uint8Array(core.chips.length);
  /** By position: the start of the step that began the conversion after it. */
  const passedUs = new Float64Array(order.length);
  let cursor = -1;
  let startedUs = -core.tables.periodUs;
  let tries = 0;
  let triedAt = -1;

  leading.fill(NONE);
  for (let at = order.length - 1; at >= 0; at--) {
    const number = core.tables.channels[order[at]].chip;
    owners.unshift(core.chips[number]);
    following[at] = leading[number];
    leading[number] = order[at];
  }
  const stops = planStops(core, owners);
  const lead = longestLead(owners);

  /** Everything but a good count in its quiet band. True if the channel is to be read again. */
  function examine(at: number): boolean {
    const index = order[at];
    const chip = owners[at];
    if (!retry(chip, status, request, burst)) return false;
    tries = triedAt === at ? tries + 1 : 1;
    triedAt = at;
    const count = word[0] >> COUNT_SHIFT;
    if ((word[0] & SELECTION_BITS) === selections[index]) {
      const again = changeRange(core, index, count) || judge(core, index, count, selectedUs);
      if (!again || tries >= READ_TRIES || !chip.scanned) return false;
      core.rereadUs = uptimeUs(core) + REREAD_US;
    } else if (tries >= READ_TRIES) {
      reject(core, index, REASON_NO_CONVERSION);
      return false;
    } else if (burst[0] === (selections[index] & 0xff) && tries % RESELECT_EVERY) return true;
    return writeMeasCtrl(chip, ADC_MUX, selections[index]);
  }

  /** Starts each chip's first conversion, once the period is up. */
  function begin(): number {
    const periodUs = core.tables.periodUs;
    const dueUs = startedUs + (core.hurry ? Math.min(periodUs, HURRIED_PERIOD_US) : periodUs);
    if (core.nowUs < dueUs && !core.rescan) return dueUs;
    core.rescan = false;
    let firstUs = 0;
    for (let i = 0, chip; (chip = core.chips[i]); i++) {
      if (!(chip.scanned = chip.usable && leading[i] !== NONE)) continue;
      select[2] = selections[leading[i]];
      status = chip.bus.write(chip.address, select);
      if ((!status || retry(chip, status, select)) && !firstUs) firstUs = uptimeUs(core);
    }
    if (!firstUs) return core.nowUs + IDLE_PERIOD_US;
    // A sweep that starts a little late does not push back the ones after it.
    startedUs = core.nowUs - dueUs < periodUs / 2 ? Math.min(dueUs, core.nowUs) : core.nowUs;
    selectedUs = core.nowUs;
    cursor = 0;
    triedAt = -1;
    return firstUs + CONVERSION_US;
  }

  function finish(): number {
    const row = core.sweeps++ % HISTORY_DEPTH;
    const endUs = uptimeUs(core);
    core.channels.history.set(counts, row * counts.length);
    core.channels.historyUs[row] = endUs;
    core.sweepUs = endUs - startedUs;
    cursor = -1;
    return core.hurry || core.rescan ? AT_ONCE : startedUs + core.tables.periodUs;
  }

  function advance(at: number, again: boolean): number {
    if (at === order.length) return finish();
    if (at > cursor) passedUs.fill(core.nowUs, cursor, at);
    if (at >= lead) selectedUs = passedUs[at - lead];
    cursor = at;
    return again || owners[at] === owners[at - 1] ? uptimeUs(core) + CONVERSION_US : AT_ONCE;
  }

  /** Starts the conversion that follows a position on its chip. */
  function selectAfter(at: number): void {
    if (following[at] !== NONE) writeMeasCtrl(owners[at], ADC_MUX, selections[following[at]]);
  }

  /** Reads and selects while all is quiet. Returns where that ended, with the read's `status`. */
  function readQuiet(at: number, stop: number): number {
    for (let chip, index, count; at < stop; at++) {
      if (
        !(chip = owners[at]).scanned ||
        (status = chip.bus.writeRead(chip.address, request, burst)) ||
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
      if ((status = chip.bus.write(chip.address, select))) retry(chip, status, select);
    }
    return at;
  }

  /** The rest of a step, from a position that was not quiet. */
  function readOn(at: number, stop: number): number {
    while (at < stop) {
      if (owners[at].scanned && examine(at)) return advance(at, true);
      if (owners[at].scanned) selectAfter(at);
      // An alarm ends the step, so that protection and the journal come next.
      if (owners[at++].scanned && core.journal.queue.length) break;
      at = readQuiet(at, stop);
    }
    return advance(at, false);
  }

  return function (): number {
    if (cursor < 0) return begin();
    const at = readQuiet(cursor, stops[cursor]);
    return at < stops[cursor] ? readOn(at, stops[cursor]) : advance(at, false);
  };
}
