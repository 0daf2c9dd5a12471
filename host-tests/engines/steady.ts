/** The host's side of device/steady.js: records a healthy board, and hands an engine over to it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation, type Transfer } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import type { Bench } from './bench.js';

export const STEADY_SCRIPT = readFileSync(join(import.meta.dirname, 'device/steady.js'), 'utf8');

/** Start-up is over by then, the first look at each fault log included. */
export const START_UP_MS = 700;
/** Long enough for every chore to come round more than once. */
const RECORDING_MS = 20_000;

// Instructions of Table 18, and the measurement registers that they reach.
const WRITE_MEAS_CTRL = 0x51;
const READ_MEAS_CTRL = 0x52;
const ADC_MUX = 0x00;
const MONITOR_SELECT = 0x07;

const touches = ({ written }: Transfer, code: number, register: number) =>
  written[0] === code && written[1] === register;

export const isReading = (transfer: Transfer) => touches(transfer, READ_MEAS_CTRL, ADC_MUX);
export const isSelection = (transfer: Transfer) => touches(transfer, WRITE_MEAS_CTRL, ADC_MUX);
export const readingsPerSweep = (board: Board) => board.rails.length + board.currents.length;

/** The firmware's transfers on Node, from reset on. */
export function recordTransfers(board: Board): Transfer[] {
  const sim = createSimulation(board, { logTransfers: true });
  sim.boot((hal) => startFirmware(hal, board));
  sim.run(START_UP_MS + RECORDING_MS);
  return sim.transfers;
}

export const isSteady = (transfer: Transfer) => transfer.startUs > START_UP_MS * 1000;

function keyOf(transfer: Transfer, monitor: number): number {
  const [code, register] = transfer.written;
  const selected = touches(transfer, READ_MEAS_CTRL, MONITOR_SELECT) ? monitor : 0;
  return (code << 20) | (register << 12) | (selected << 8) | transfer.read!.length;
}

/** One chip's steady answers. Throws if it did anything that steady.js could not play back. */
function answersOf(transfers: Transfer[]) {
  const [bursts, answers] = [new Map<number, number[]>(), new Map<number, number[]>()];
  let [mux, monitor] = [0, 0];
  for (const transfer of transfers) {
    if (isSelection(transfer)) mux = transfer.written[2];
    else if (touches(transfer, WRITE_MEAS_CTRL, MONITOR_SELECT)) monitor = transfer.written[2];
    else if (!isSteady(transfer)) continue;
    else if (!transfer.read) throw new Error(`A healthy board was written: ${transfer.written}`);
    else if (isReading(transfer)) bursts.set(mux, transfer.read);
    else answers.set(keyOf(transfer, monitor), transfer.read);
  }
  return { bursts: [...bursts], answers: [...answers] };
}

/**
 * From here on, `run(readings)` in the engine drives its program. The bench needs the option
 * `logTransfers`, and a board with one bus.
 */
export function goSteady({ sim, evaluate }: Bench, recorded: Transfer[]): void {
  const { bitUs } = sim.bus();
  const chips = sim.board.chips.map(({ address }) => {
    const selected = (register: number) =>
      [...recorded, ...sim.transfers].findLast(
        (it) => it.address === address && touches(it, WRITE_MEAS_CTRL, register),
      )?.written[2];
    const answers = answersOf(recorded.filter((transfer) => transfer.address === address));
    return { address, mux: selected(ADC_MUX), monitor: selected(MONITOR_SELECT), ...answers };
  });
  const wireUs = (which: (transfer: Transfer) => boolean) => {
    const { startUs, endUs } = recorded.find(which)!;
    return Math.round(endUs - startUs);
  };
  const recording = { bitUs, burstUs: wireUs(isReading), selectUs: wireUs(isSelection), chips };
  evaluate(`globalThis.run = steady(${JSON.stringify(recording)}), 0`);
  // A steady board has nothing to say or to store, so either means that the playback went wrong.
  evaluate(
    `link.wire.send = link.wire.flash.write = function () { link.wire.note('fault: not steady'); return 0; }, 0`,
  );
}

export function checkSteady({ notes }: Bench): void {
  const fault = notes.find((note) => note.startsWith('fault'));
  if (fault) throw new Error(`The steady run went wrong: ${fault}`);
}
