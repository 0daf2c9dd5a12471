/**
 * The sweep over every rail and current: see route.ts for its order. This is the hot loop. It
 * allocates nothing, and calls nothing but the bus while every count stays in its quiet band.
 */
import { instruct, retry, type Chip } from '../asc/chip.js';
import { clipCount } from '../asc/conversions.js';
import { BUS_TAKEN, takenUs, type WireStatus } from '../asc/grant.js';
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
import type { Judge } from './judge.js';
import { createPace, endSweep, nextFrameUs, startFrame } from './pace.js';
import { BEGINS_FRAME, BEGINS_PASS, NO_CHANNEL, createRoute, type Lane } from './route.js';
import { REASON_NO_CONVERSION, closeBand, type Samples } from './samples.js';

/** Reads of one channel in one frame. */
const READ_TRIES = 9;
/** A conversion that stays unfinished for this many reads is requested again. */
const RESELECT_EVERY = 3;
/** While no chip can be read. One that enters service wakes the scan. */
const IDLE_US = 1_000_000;
/** How long one bus is kept waiting while another master has the other. */
const SHARED_WAIT_US = 5000;
// The burst as one little-endian word: ADC_MUX, three status bits, thirteen bits of result.
// ACTIVE is left out, since one reading of the data sheet has it stay set.
const SELECTION_BITS = 0x5ff;
const COUNT_SHIFT = 11;

export interface Scan {
  /** Frames come faster, for a part that waits for readings. Returns the way to end that. */
  sampleFast(): () => void;
  /** The next frame does not wait for its time. */
  rescan(): void;
  /** The chip takes no further part in the present frame. */
  leaveOut(chip: Chip): void;
  /** The input that the chip's multiplexer should be on, or -1 if that is not certain. */
  lastSelected(chip: Chip): number;
}

export interface ScanParts {
  tables: Tables;
  chips: Chip[];
  samples: Samples;
  scheduler: Scheduler;
  judge: Judge;
  journal: Pick<Journal, 'backlog' | 'holdErases'>;
  onFrame(endsSweep: boolean): void;
  /** Another master has moved a chip's multiplexer. */
  onMuxMoved(chip: Chip): void;
}

/** Switches the attenuator on for a rail that clips without it, and back off. True if it did. */
function changeRange(samples: Samples, mux: number, index: number, count: number): boolean {
  if (mux & MUX_ATTEN || (mux & MUX_INPUT) >= INPUT_IMON1) return false;
  const top = clipCount(mux);
  if (samples.selections[index] & MUX_ATTEN ? count > top - (top >> 6) : count < top) return false;
  samples.selections[index] ^= MUX_ATTEN;
  closeBand(samples, index);
  return true;
}

export function createScan(parts: ScanParts): Scan {
  // Espruino searches a scope in order, so what each reading needs comes first.
  let status: WireStatus = 0;
  const { selections, quietLow, quietHigh, counts, sampledUs } = parts.samples;
  const select = new Uint8Array([WRITE_MEAS_CTRL, ADC_MUX, 0]);
  const request = new Uint8Array([READ_MEAS_CTRL, ADC_MUX]);
  const word = new Int32Array(1);
  const burst = new Uint8Array(word.buffer, 0, 3);
  const { owners, order, following, stops, marks, lanes } = createRoute(parts.tables, parts.chips);
  /** No conversion at the cursor, or at the position after it, began before these. So an age is never too low. */
  let selectedUs = 0;
  let aheadUs = 0;
  let cursor = 0;
  let inFrame = false;
  /** Those two conversions have been started. A step that throws leaves this false. */
  let primed = false;
  let tries = 0;
  let triedAt = -1;
  const { samples, scheduler } = parts;
  const pace = createPace(parts.tables);

  /** Follows up a transfer that gave `status`. True if it worked in the end. */
  function retryTransfer(lane: Lane, bytes: Uint8Array, into?: Uint8Array): boolean {
    const busTaken =
      status === BUS_TAKEN && parts.tables.buses.length > 1 && takenUs(lane.bus) > SHARED_WAIT_US;
    if (busTaken) leaveOut(lane.chip);
    return !busTaken && retry(lane.chip, status, bytes, into);
  }

  /** Starts the conversion of a position. True if it did. */
  function convert(at: number): boolean {
    const lane = owners[at];
    select[2] = selections[order[at]];
    return (
      lane.scanned &&
      (!(status = lane.bus.write(lane.address, select)) || retryTransfer(lane, select))
    );
  }

  /** The read found another input selected. Junk can look like that, and a reset selects input 0. */
  function checkMux(chip: Chip): void {
    const seen = chip.buffers.in1;
    const plausible = burst[0] && !(burst[0] & 0x60);
    if (plausible && instruct(chip, READ_MEAS_CTRL, ADC_MUX, seen) && seen[0] === burst[0])
      parts.onMuxMoved(chip);
  }

  /** Everything but a good count in its quiet band. True if the channel is to be read again. */
  function examine(at: number): boolean {
    const index = order[at];
    const lane = owners[at];
    if (status && !retryTransfer(lane, request, burst)) return false;
    tries = triedAt === at ? tries + 1 : 1;
    triedAt = at;
    const count = word[0] >> COUNT_SHIFT;
    if ((word[0] & SELECTION_BITS) === selections[index]) {
      const ranged = changeRange(samples, parts.tables.channels[index].mux, index, count);
      if (!(ranged || parts.judge.take(index, count, selectedUs)) || tries >= READ_TRIES)
        return false;
    } else if (tries >= READ_TRIES) {
      parts.judge.reject(index, REASON_NO_CONVERSION);
      return false;
    } else if (burst[0] !== (selections[index] & 0xff)) checkMux(lane.chip);
    else if (tries % RESELECT_EVERY) return true;
    return convert(at);
  }

  /** Starts the first two conversions from the cursor on. */
  function prime(): number {
    const started = convert(cursor);
    const readyUs = scheduler.uptimeUs() + CONVERSION_US;
    if (marks[cursor + 1] < BEGINS_PASS) convert(cursor + 1);
    selectedUs = aheadUs = scheduler.nowUs;
    primed = true;
    return started ? readyUs : AT_ONCE;
  }

  function beginFrame(): number {
    if (scheduler.nowUs < nextFrameUs(pace)) return nextFrameUs(pace);
    for (let i = 0, lane; (lane = lanes[i]); i++) {
      if ((lane.scanned = lane.chip.usable)) inFrame = true;
      else lane.missedSweep = samples.sweeps;
    }
    if (!inFrame) return scheduler.nowUs + IDLE_US;
    startFrame(pace, scheduler.nowUs, !cursor);
    triedAt = -1;
    return order.length ? prime() : endFrame();
  }

  function endFrame(): number {
    inFrame = false;
    if (cursor === order.length) {
      cursor = 0;
      endSweep(pace, samples, scheduler.uptimeUs());
    }
    parts.onFrame(!cursor);
    return order.length
      ? nextFrameUs(pace)
      : Math.max(nextFrameUs(pace), scheduler.nowUs + SHARED_WAIT_US);
  }

  /** Ends a step that began at `from`. With `again`, the channel at the cursor is being converted afresh. */
  function endStep(from: number, again: boolean): number {
    if (cursor > from) {
      selectedUs = cursor > from + 1 ? scheduler.nowUs : aheadUs;
      aheadUs = scheduler.nowUs;
    }
    if (!again && marks[cursor] >= BEGINS_PASS)
      return marks[cursor] === BEGINS_FRAME ? endFrame() : prime();
    primed = true;
    if (!again) return AT_ONCE;
    // Nothing else may hold up an alarm that is being confirmed.
    scheduler.makeUrgent(task);
    return scheduler.uptimeUs() + CONVERSION_US;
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
      if ((index = following[at]) === NO_CHANNEL || !(lane = owners[at + 2]).scanned) continue;
      select[2] = selections[index];
      if (!(status = lane.bus.write(lane.address, select))) continue;
      cursor = at + 1;
      retryTransfer(lane, select);
    }
    return at;
  }

  function step(): number {
    if (!primed) return inFrame ? prime() : beginFrame();
    const from = cursor;
    const stop = stops[from];
    primed = false;
    while ((cursor = readQuiet(cursor, stop)) < stop) {
      const scanned = owners[cursor].scanned;
      if (scanned && examine(cursor)) return endStep(from, true);
      if (following[cursor++] !== NO_CHANNEL) convert(cursor + 1);
      // An alarm ends the step, so that protection and the journal come next.
      if (scanned && parts.journal.backlog()) break;
    }
    return endStep(from, false);
  }

  const task = scheduler.add({
    name: 'scan',
    priority: PRIORITY_SCAN,
    deadlineUs: 2000,
    watchUs: parts.tables.periodUs + CRITICAL_US,
    isScan: true,
    step,
  });

  function leaveOut(chip: Chip): void {
    lanes[chip.index].scanned = false;
    lanes[chip.index].missedSweep = samples.sweeps;
  }

  function wakeBetweenFrames(): void {
    if (!inFrame) scheduler.wake(task);
  }

  return {
    leaveOut,
    sampleFast() {
      pace.waiters++;
      parts.journal.holdErases(true);
      wakeBetweenFrames();
      return () => parts.journal.holdErases(--pace.waiters > 0);
    },
    rescan() {
      pace.rescanning = true;
      wakeBetweenFrames();
    },
    lastSelected(chip) {
      const lane = lanes[chip.index];
      if (samples.sweeps < lane.missedSweep + 2 || inFrame !== primed) return -1;
      const started = cursor + (!primed ? 0 : marks[cursor + 1] < BEGINS_PASS ? 2 : 1);
      for (let back = 1; back <= order.length; back++) {
        const at = (started - back + order.length) % order.length;
        if (owners[at] === lane) return selections[order[at]] & MUX_INPUT;
      }
      return -1;
    },
  };
}
