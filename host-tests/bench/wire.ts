// Figures in simulated time: the bus and the flash, with an interpreter that takes no time.
import { startFirmware } from '../../firmware/index.js';
import { boardOverheads, createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { demo, exampleText, start } from '../firmware/rig.js';
import { fullChips } from './engines.js';
import { RECIPES, sweeper } from './recipes.js';

/** The eight-chip example: on the wire alone, and with the overhead that is estimated for XS. */
export const eightChips = withOverhead(0);
export const estimated = withOverhead(150);

function withOverhead(us) {
  return compileBoard(exampleText('eight-chips').replace('400 kHz', `400 kHz, overhead: ${us} us`));
}

const BIT_US = 2.5;
const FLOOR_BITS = 95;
/** From the start of a select to just after its sample: 38 bits and the conversion. */
const SAMPLED_AFTER_MS = (38 * BIT_US + 200 + 1) / 1000;
/** Longer than the slowest routine check, the look at each log. */
const STEADY_MS = 16_000;
const LATENCY_TRIALS = 1000;

const firmware = (board) => (hal) => startFirmware(hal, board);
const isSelect = ({ address, bytes }, chip, mux) =>
  address === chip.address && bytes[0] === 0x51 && bytes[1] === 0 && bytes[2] === mux;

export function floorMs(board) {
  return ((board.rails.length + board.currents.length) * FLOOR_BITS * BIT_US) / 1000;
}

/** The mean time from one select of the first channel to the next. */
export function sweepMs(board, program = firmware(board)) {
  const sim = createSimulation(board, { overheadUs: boardOverheads(board) });
  const times = [];
  sim.boot(program);
  sim.run(500);
  sim.bus().onTransfer = (request) => {
    if (isSelect(request, board.chips[0], board.tables.channels[0].mux)) times.push(sim.nowUs);
  };
  sim.run(STEADY_MS);
  return (times.at(-1) - times[0]) / (times.length - 1) / 1000;
}

/**
 * Drops each rail in turn just after its sample, at times spread over the housekeeping, and takes
 * the longest wait until the alarm, stored by then, is handed to the console.
 */
export function worstAlarmMs(board, program = firmware(board), flash = {}) {
  const sim = createSimulation(board, { overheadUs: boardOverheads(board), flash });
  let alarmUs;
  sim.boot((hal) => {
    const send = (text) => {
      if (text.includes('"alarm"')) alarmUs ??= sim.nowUs;
      return hal.send(text);
    };
    program(new Proxy(hal, { get: (target, key) => (key === 'send' ? send : target[key]) }));
  });
  sim.run(500);
  let worstUs = 0;
  for (let trial = 0; trial < LATENCY_TRIALS; trial++) {
    const index = (trial * 7) % board.rails.length;
    const { name, chip, mux, nominal } = board.tables.channels[index];
    let fellUs;
    alarmUs = undefined;
    sim.bus().onTransfer = (request) => {
      if (!isSelect(request, board.chips[chip], mux)) return;
      sim.bus().onTransfer = undefined;
      sim.after(SAMPLED_AFTER_MS + sim.bus().overheadUs / 1000, () => {
        sim.rail(name).force(nominal / 2);
        fellUs = sim.nowUs;
      });
    };
    if (!sim.runUntil(() => alarmUs !== undefined, 500)) throw new Error(`No alarm for ${name}`);
    worstUs = Math.max(worstUs, alarmUs - fellUs);
    sim.rail(name).release();
    sim.run(150 + (trial % 13));
  }
  return worstUs / 1000;
}

export function baselines(measure, board = eightChips) {
  return Object.entries(RECIPES).map(([name, recipe]) => [
    name,
    measure(board, sweeper(board, recipe)),
  ]);
}

/** The longest wake-up in a run that does everything, from a start that writes its settings. */
export function longestStep() {
  const sim = start(eightChips, {
    preprogrammed: false,
    readings: { setpointHighFirst: true },
    flash: { image: new Uint8Array(65_536) },
    settleMs: 1500,
  });
  const run = (command) => {
    if (!sim.command(command, 60_000).done.ok) throw new Error(`${command} failed`);
  };
  ['vid u1_core 0.93V', 'margin u8_core 5% 1s', 'status', 'info', 'config u2'].forEach(run);
  for (const rail of eightChips.rails.slice(0, 30)) sim.rail(rail.name).sag(300, 100);
  for (let fault = 0; fault < 40; fault++) {
    sim.triggerFault(fault);
    sim.run(fault < 20 ? 16 : 130);
  }
  sim.halt();
  for (let fault = 0; fault < 16; fault++) {
    sim.triggerFault(fault);
    sim.run(16);
  }
  sim.restart();
  sim.run(3000);
  ['doctor', 'volatile u3', 'faults', 'events', 'snapshots', 'stats'].forEach(run);
  return { stepMs: sim.stats.longestWakeUs / 1000, eraseMs: sim.stats.longestEraseUs / 1000 };
}

/** The windows in which the chip recorded nothing, from `act` until its rows are in the journal. */
function windowsMs(act, records) {
  const sim = start(eightChips, { settleMs: 500 });
  const chip = sim.chip('u1');
  const fromUs = act(sim);
  const stored = () => sim.lines.filter((line) => line.chip === 'u1').length === records;
  let eraseUs;
  sim.bus().onTransfer = ({ address, bytes }) => {
    if (address === 0x60 && bytes[0] === 0x04) eraseUs ??= sim.nowUs;
  };
  if (!sim.runUntil(stored, 1000)) throw new Error('The records did not arrive');
  return chip.recordingOff
    .filter((window) => window.fromUs >= fromUs && window.fromUs < (eraseUs ?? Infinity))
    .map((window) => (window.toUs - window.fromUs) / 1000);
}

export function recordingOff() {
  const one = windowsMs((sim) => {
    sim.chip('u1').fpga.trigger(1);
    // Until the record is written, the chip could take no other in any case.
    return sim.nowUs + 15_000;
  }, 1);
  const full = windowsMs((sim) => {
    for (let row = 0; row < 16; row++) sim.chip('u1').memory.preload([row, 0, 0, 0, 0, 0, 5]);
    return sim.nowUs;
  }, 16);
  return { one, full };
}

/** Simulated time and flash reads to start on a journal of that many records, and to list them. */
export function journalCost(records) {
  const board = fullChips(1);
  const sim = start(board);
  for (let fault = 0; fault < records; fault++) {
    sim.triggerFault(fault & 0xff);
    sim.run(130);
  }
  sim.restart();
  const [bootUs, reads] = [sim.nowUs, sim.flash.reads];
  sim.runUntil(() => sim.lines.at(-1).boot === 2, 5000);
  const startMs = (sim.nowUs - bootUs) / 1000;
  const startReads = sim.flash.reads - reads;
  const listUs = sim.nowUs;
  const listed = sim.command('faults', 60_000).rows.length;
  return { listed, startMs, startReads, listMs: (sim.nowUs - listUs) / 1000 };
}

/** Flash used by one incident on the demo board: an alarm, its snapshot, two records, the clear. */
export function incidentBytes() {
  const sim = start(demo, { autoTrigger: true });
  let bytes = 0;
  sim.rail('phy').sag(500);
  sim.run(3000);
  sim.flash.onOperation = ({ kind, length }) => void (bytes += kind === 'write' ? length : 0);
  sim.rail('aux').sag(1400);
  sim.run(3000);
  sim.rail('aux').release();
  sim.run(100);
  return bytes;
}
