/** What an image takes of each engine's memory. The stand-ins' own share is left out. */
import type { Board } from '../../tools/board/board.js';
import { withBench, type Bench } from './bench.js';
import { imageOf } from './harness.js';
import { checkSteady, goSteady, readingsPerSweep, recordTransfers } from './steady.js';
import { START_UP_MS, STEADY_SCRIPT } from './steady.js';
import { workHard } from './workload.js';

const BLOCKS = 'process.memory().usage';
/** Longer than the slowest chore's period, so that whatever is made on first use has been. */
const SETTLING_US = 2_500_000;
/** A collection of the test host's large heap takes milliseconds. */
const STEPS_PER_COLLECTION = 32;

/** Runs whole sweeps until the first-use costs are paid. */
function settle(bench: Bench, board: Board): void {
  let spentUs = 0;
  while (spentUs < SETTLING_US)
    spentUs += bench.evaluate<number>(`run(${readingsPerSweep(board)})`);
}

/** Variable blocks between two steps: at rest, and the most during `workHard`. Booted from Storage. */
export async function espruinoPeak(board: Board) {
  let before = 0;
  const beforeProgram = ({ evaluate }: Bench) => (before = evaluate(BLOCKS));
  const launch = await imageOf(board, 'espruino', { fromStorage: true });
  return withBench(board, launch, { beforeProgram }, ({ sim, evaluate }) => {
    const used = () => evaluate<number>(BLOCKS) - before;
    sim.run(START_UP_MS);
    const rest = used();
    let peak = rest;
    workHard(sim, () => (peak = Math.max(peak, used())));
    return { rest, peak, blockBytes: evaluate<number>('process.memory().blocksize') };
  });
}

/** Blocks gained over that many steady sweeps. */
export async function espruinoGrowth(board: Board, sweeps: number, fromStorage = false) {
  const launch = await imageOf(board, 'espruino', { scripts: [STEADY_SCRIPT], fromStorage });
  return withBench(board, launch, { logTransfers: true }, (bench) => {
    bench.sim.run(START_UP_MS);
    goSteady(bench, recordTransfers(board));
    settle(bench, board);
    const before = bench.evaluate<number>(BLOCKS);
    bench.evaluate(`run(${sweeps * readingsPerSweep(board)})`);
    checkSteady(bench);
    return { before, after: bench.evaluate<number>(BLOCKS) };
  });
}

/** Live slots and chunk bytes on XS, after a collection. */
function xsHeap({ evaluate }: Bench) {
  const [slots, chunkBytes] = evaluate<number[]>('gc(), [usage(1), usage(2)]');
  return { slots, chunkBytes };
}

/** The heap at rest and at its fullest during `workHard`, less what preload keeps in flash. */
export async function xsPeak(board: Board) {
  let before = { slots: 0, chunkBytes: 0 };
  const beforeProgram = (bench: Bench) => (before = xsHeap(bench));
  return withBench(board, await imageOf(board, 'moddable'), { beforeProgram }, (bench) => {
    const used = () => {
      const { slots, chunkBytes } = xsHeap(bench);
      return { slots: slots - before.slots, chunkBytes: chunkBytes - before.chunkBytes };
    };
    bench.sim.run(START_UP_MS);
    const rest = used();
    const peak = { ...rest };
    let steps = 0;
    workHard(bench.sim, () => {
      if (steps++ % STEPS_PER_COLLECTION) return;
      const { slots, chunkBytes } = used();
      peak.slots = Math.max(peak.slots, slots);
      peak.chunkBytes = Math.max(peak.chunkBytes, chunkBytes);
    });
    return { rest, peak };
  });
}

/** What XS allocates in that many steady sweeps, adapter included. */
export async function xsAllocation(board: Board, sweeps: number) {
  const launch = await imageOf(board, 'moddable', { scripts: [STEADY_SCRIPT] });
  return withBench(board, launch, { logTransfers: true }, (bench) => {
    bench.sim.run(START_UP_MS);
    goSteady(bench, recordTransfers(board));
    settle(bench, board);
    const [slots, chunkBytes] = bench.evaluate<number[]>(`(function () {
      gc();
      var slots = usage(1), bytes = usage(2);
      run(${sweeps * readingsPerSweep(board)});
      slots = usage(1) - slots;
      bytes = usage(2) - bytes;
      return [slots, bytes];
    })()`);
    checkSteady(bench);
    return { slots, chunkBytes };
  });
}
