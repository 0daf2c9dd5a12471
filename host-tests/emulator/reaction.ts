/**
 * A search for the slowest reaction of an emulated board under load. The worst moment for a fault is
 * just after a sample that a long wait follows. The firmware cannot see a fault between two samples,
 * so the search watches the waits, and when a long one ends, makes a fault that it dates from its start.
 */
import type { ActionTable, ChannelTable, InputTable } from '../../firmware/protocol/tables.js';
import { CONFIRMATIONS } from '../../firmware/protocol/timing.js';
import type { Random, Simulation } from '../../hal/sim/index.js';
import { isSample, type WireTransfer } from './i2c.js';
import { Load, isOn, runUntil } from './loads.js';
import type { Machine } from './machine.js';

// Tables 73 and 74.
const WRITE_MEAS_CTRL = 0x51;
const INPUT_BITS = 0x7f;
const FIRST_TEMPERATURE = 0x20;
/** In ADC_VALUE_LOW. */
const DONE = 0x01;
/** A wait counts as long if it is this share of the longest so far; the share falls to nothing over a try. */
const LONG_SHARE = 0.95;
const TRY_US = 4_000_000;
const WATCH_FIRST_MS = 1500;
const RECOVERY_MS = 300;

export interface Found {
  name: string;
  /** The slowest reaction that happened. */
  worstMs: number;
  /** For a rail or current: the longest wait of the run, and then the slowest way from a sample to the write. */
  combinedMs?: number;
  /** For a rail or current with no `faultDelay`: the slowest way from the sample that confirms a fault to the write. */
  confirmedMs?: number;
  /** Faults that met a page erase, and so were not counted. */
  metErases: number;
}

const isScanned = (table: ChannelTable | InputTable): table is ChannelTable =>
  'mux' in table && !table.between && (table.mux & INPUT_BITS) < FIRST_TEMPERATURE;

/** Makes the fault, and returns the way to end it. */
function makeFault(sim: Simulation, table: ChannelTable | InputTable): () => void {
  if (!('mux' in table)) {
    sim.input(table.name).set(true);
    return () => sim.input(table.name).set(false);
  }
  const row = sim.lines.find((line) => line.type === 'channel' && line.name === table.name)!;
  const [over, under] = [row.over, row.under] as (number | undefined)[];
  const channel = sim.channel(table.name);
  channel.force(over === undefined ? under! * 0.8 : over * 1.25);
  return () => channel.release();
}

/** Runs until the action's first write, and returns its time. */
function awaitAction(sim: Simulation, action: ActionTable): number {
  let actedUs: number | undefined;
  const stop = sim.onSwitch(() => (actedUs ??= sim.nowUs));
  const moved = action.act === 'vid' ? sim.board.rails[action.target!] : undefined;
  const changes = moved ? sim.chip(moved.chip).setpointHistory : [];
  const before = changes.length;
  runUntil(sim, 'action', () => (moved ? changes.length > before : actedUs !== undefined));
  stop();
  return moved ? changes[before].atUs : actedUs!;
}

/** Follows one channel's samples on the bus. A wait with a page erase in it is no part of the bound. */
class Sampling {
  longestUs = 0;
  /** The reads that found a finished conversion. */
  reads: WireTransfer[] = [];
  /** Hears that a sample is about to be taken, and when the one before it was. */
  onSample: ((lastUs: number) => void) | undefined;
  private selectsUs: number[] = [];
  private selected = false;
  private erases = 0;

  constructor(machine: Machine, table: ChannelTable) {
    const { sim, i2c } = machine;
    const { address } = sim.board.chips[table.chip];
    const erased = (): boolean => this.erases !== (this.erases = machine.counts.erases);
    i2c.onWrite = (transfer) => {
      const [code, register] = transfer.written;
      const isSelect = code === WRITE_MEAS_CTRL && register === 0 && transfer.written.length === 3;
      if (transfer.address !== address || !isSelect) return;
      this.selected = (transfer.written[2] & INPUT_BITS) === (table.mux & INPUT_BITS);
      if (!this.selected) return;
      this.selectsUs = [...(erased() ? [] : this.selectsUs.slice(-1)), sim.nowUs];
      if (this.selectsUs.length === 2) this.onSample?.(this.selectsUs[0]);
    };
    i2c.listeners.add((transfer) => {
      if (!this.selected || transfer.address !== address || !isSample(transfer)) return;
      if (!(transfer.read[1] & DONE)) return;
      this.selected = false;
      this.reads.push(transfer);
      if (erased()) this.selectsUs = [];
      else this.longestUs = Math.max(this.longestUs, transfer.endUs - this.selectsUs[0]);
    });
  }
}

/** Of the reads since a fault began, the one that confirms it. A read that clipped, in another range, does not count. */
function confirming(reads: WireTransfer[]): WireTransfer {
  const [selection] = reads.at(-1)!.read;
  const read = reads.filter((each) => each.read[0] === selection)[CONFIRMATIONS - 1];
  if (!read) throw new Error(`The firmware acted on fewer than ${CONFIRMATIONS} samples`);
  return read;
}

function restore(sim: Simulation, load: Load, action: ActionTable): void {
  const output = action.act === 'output' && sim.board.outputs[action.target!].name;
  const moved = action.act === 'vid' && sim.board.rails[action.target!];
  load.alarms = false;
  do {
    sim.run(RECOVERY_MS);
    load.insert(
      'clear',
      ...(sim.board.domains.length ? ['power on'] : []),
      ...(output ? [`output ${output} ${action.level ? 'off' : 'on'}`] : []),
      ...(moved ? [`vid ${moved.name} ${moved.nominalMillivolts}mV`] : []),
      'stats',
    );
  } while (
    !isOn(sim) ||
    (output && sim.outputIsOn(output) === !!action.level) ||
    (moved && Math.abs(sim.setpointMillivolts(moved.name) - moved.nominalMillivolts) > 2)
  );
  load.alarms = true;
  sim.run(RECOVERY_MS);
}

/** `machine` must be running, with `info` answered. */
export function searchReaction(
  machine: Machine,
  name: string,
  tries: number,
  random: Random,
): Found {
  const { sim } = machine;
  const { channels, inputs = [] } = sim.board.tables;
  const table = [...channels, ...inputs].find((each) => each.name === name)!;
  const action = table.onFault!;
  // A move of the rail under test, or of the one that it lowers, would hide the reaction.
  const spared = [name, ...(action.act === 'vid' ? [channels[action.target!].name] : [])];
  const load = new Load(sim, random, spared);
  const sampling = isScanned(table) ? new Sampling(machine, table) : undefined;
  let [worstUs, longestWaitUs, slowestRestUs, slowestWriteUs, metErases] = [0, 0, 0, 0, 0];

  /** Returns the time from which the fault counts, and the way to end it. */
  function strike(): [number, () => void] {
    const fromUs = sim.nowUs;
    let struck: [number, () => void] | undefined;
    if (!sampling) sim.run(RECOVERY_MS * random.next());
    if (!sampling) return [sim.nowUs, makeFault(sim, table)];
    sampling.onSample = (lastUs) => {
      const longUs = LONG_SHARE * longestWaitUs * (1 - ((sim.nowUs - fromUs) / TRY_US) ** 2);
      longestWaitUs = Math.max(longestWaitUs, sim.nowUs - lastUs);
      if (struck || sim.nowUs - lastUs < longUs) return;
      struck = [lastUs, makeFault(sim, table)];
      sampling.reads = [];
    };
    runUntil(sim, 'sample', () => struck !== undefined);
    return struck!;
  }

  restore(sim, load, action);
  if (sampling) {
    sampling.onSample = (lastUs) => (longestWaitUs = Math.max(longestWaitUs, sim.nowUs - lastUs));
    sim.run(WATCH_FIRST_MS);
  }
  for (let tried = 0; tried < tries; tried++) {
    const [sinceUs, endFault] = strike();
    const erases = machine.counts.erases;
    const actedUs = awaitAction(sim, action);
    if (machine.counts.erases > erases) metErases++;
    else {
      worstUs = Math.max(worstUs, actedUs - sinceUs);
      const reads = sampling?.reads.filter(({ endUs }) => endUs < actedUs);
      if (reads) {
        slowestRestUs = Math.max(slowestRestUs, actedUs - reads[0].endUs);
        slowestWriteUs = Math.max(slowestWriteUs, actedUs - confirming(reads).endUs);
      }
    }
    endFault();
    if (sampling) sampling.onSample = undefined;
    restore(sim, load, action);
  }
  load.stop();
  machine.i2c.listeners.clear();
  const combinedMs = sampling && (sampling.longestUs + slowestRestUs) / 1000;
  const isAtOnce = isScanned(table) && !table.faultDelayMs;
  const confirmedMs = isAtOnce ? slowestWriteUs / 1000 : undefined;
  return { name, worstMs: worstUs / 1000, combinedMs, confirmedMs, metErases };
}
