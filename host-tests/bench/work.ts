/** Engine work for one steady sweep: the firmware's, and a flat loop's, over the same fake bus. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Transfer } from '../../hal/sim/index.js';
import { applyLines } from '../../tools/board/apply-lines.js';
import type { Board } from '../../tools/board/board.js';
import { compileBoard } from '../../tools/board/compile.js';
import { useArrows } from '../../tools/build/arrows.js';
import { launchCode } from '../../tools/build/entry.js';
import { minifyForEspruino, scriptForEspruino } from '../../tools/build/espruino.js';
import { buildModdable } from '../../tools/build/index.js';
import { link } from '../../tools/build/link.js';
import type { Target } from '../../tools/build/targets.js';
import { withBench, type Bench } from '../engines/bench.js';
import { onEngine, whyNoEngine } from '../engines/programs.js';
import { checkSteady, goSteady, readingsPerSweep, recordTransfers } from '../engines/steady.js';
import { START_UP_MS, STEADY_SCRIPT } from '../engines/steady.js';
import { flatLoop } from './flat-loop.js';

/** 64 are about one round of the chores on eight chips. Callgrind is too slow for that many. */
const MEASURED_SWEEPS: Record<Target, number> = { moddable: 64, espruino: 16 };
/** Callgrind writes out its counts whenever the engine calls this: E.getErrorFlags(). */
const MARKER = 'jswrap_espruino_getErrorFlags';

export function whyNoWork(target: Target): string | undefined {
  const counted = target === 'moddable' || spawnSync('valgrind', ['--version']).status === 0;
  return whyNoEngine(target) ?? (counted ? undefined : 'valgrind is not installed');
}

/** Both programs as `railkeeper build` would treat them, with the fake bus as their `hal`. */
async function programs(board: Board, target: Target, flat: string): Promise<string[]> {
  if (target === 'espruino') {
    const firmware = await scriptForEspruino(board, 'function createHal() { return hal; }');
    return [firmware.code, await minifyForEspruino(flat)];
  }
  const { imports, call } = launchCode(board.tables, 'hal');
  const main = (statements: string) => `export default function () { ${statements} }`;
  return [await link(`${imports}\n${main(call)}`, board.tables.features), main(flat)];
}

function countBytecodes(bench: Bench, readings: number): number {
  const count = `(function () { var from = usage(0); run(${readings}); return usage(0) - from; })()`;
  return bench.evaluate(count);
}

function countInstructions(bench: Bench, readings: number, counts: string): number {
  bench.evaluate(`E.getErrorFlags(), run(${readings}), E.getErrorFlags(), 0`);
  // The second dump, of the first thread: the other only polls for input.
  const dump = `${counts}.2-01`;
  if (!existsSync(dump)) throw new Error(`Callgrind did not find ${MARKER} in the engine`);
  return Number(/^totals: (\d+)/m.exec(readFileSync(dump, 'utf8'))![1]);
}

async function workOf(
  board: Board,
  target: Target,
  program: string,
  startUpMs: number,
  recorded: Transfer[],
): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-callgrind-'));
  const counts = join(folder, 'counts');
  const callgrind = ['valgrind', '--tool=callgrind', '--vgdb=no', '--separate-threads=yes'];
  callgrind.push(`--dump-before=${MARKER}`, `--callgrind-out-file=${counts}`);
  const launch = await onEngine(target, program, {
    bare: true,
    scripts: [STEADY_SCRIPT, 'globalThis.hal = link.wire; globalThis.alarms = () => 0;'],
    under: target === 'espruino' ? callgrind : [],
  });
  try {
    return withBench(board, launch, { logTransfers: true }, (bench) => {
      bench.sim.run(startUpMs);
      goSteady(bench, recorded);
      const readings = MEASURED_SWEEPS[target] * readingsPerSweep(board);
      const work =
        target === 'espruino'
          ? countInstructions(bench, readings, counts)
          : countBytecodes(bench, readings);
      checkSteady(bench);
      if (bench.evaluate('alarms()')) throw new Error('The flat loop saw a value out of limits');
      return Math.round(work / MEASURED_SWEEPS[target]);
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Bytecodes on XS, host instructions on Espruino. Both figures include the fake bus. */
export async function workPerSweep(board: Board, target: Target) {
  const recorded = recordTransfers(board);
  const [firmware, flat] = await programs(board, target, flatLoop(board, recorded));
  return {
    firmware: await workOf(board, target, firmware, START_UP_MS, recorded),
    flatLoop: await workOf(board, target, flat, 0, recorded),
  };
}

/**
 * Bytecodes on XS, adapter included: for the image that `build --mcu` makes with the file applied, and for
 * one that has the board built in, with no store and only the features that it uses.
 */
export async function appliedWorkPerSweep(text: string) {
  const board = compileBoard(text);
  const recorded = recordTransfers(board);
  const { imports, call } = launchCode(board.tables, 'createHal([])');
  const entry = `import { createHal } from './hal/moddable/index.js'; ${imports}
    export default function () { ${call} }`;

  async function measure(program: string, lines: string[]): Promise<number> {
    const launch = await onEngine('moddable', program, { scripts: [STEADY_SCRIPT] });
    return withBench(board, launch, { logTransfers: true }, (bench) => {
      for (const line of lines) bench.sim.command(line);
      bench.sim.run(START_UP_MS + 100);
      if (bench.sim.command('status').rows.length === 0) throw new Error('The file does not run');
      bench.sim.run(100);
      goSteady(bench, recorded);
      const sweeps = MEASURED_SWEEPS.moddable;
      const work = countBytecodes(bench, sweeps * readingsPerSweep(board));
      checkSteady(bench);
      return Math.round(work / sweeps);
    });
  }

  const { files } = await buildModdable({ mcu: board.mcu });
  return {
    applied: await measure(files['main.js'], applyLines(text)),
    baked: await measure(useArrows(await link(entry, board.tables.features)), []),
  };
}
