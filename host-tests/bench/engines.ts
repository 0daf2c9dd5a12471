/** The figures that need a real engine, for `npm run bench`. */
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import type { Board } from '../../tools/board/board.js';
import { compileBoard } from '../../tools/board/compile.js';
import { buildImage } from '../../tools/build/index.js';
import type { Target } from '../../tools/build/targets.js';
import { boardPath, findBoard } from '../../tools/cli/sim/boards.js';
import { espruinoGrowth, espruinoPeak, xsAllocation, xsPeak } from '../engines/memory.js';
import { ENGINE_NAMES, whyNoEngine } from '../engines/programs.js';
import { appliedWorkPerSweep, whyNoWork, workPerSweep } from './work.js';

/** One figure, or the reason why it could not be taken. */
export interface EngineFigure {
  engine: string;
  name: string;
  unit: string;
  value?: number;
  /** The same figure for the flat loop. */
  baseline?: number;
  reason?: string;
}

const CHIP_COUNTS = [1, 2, 4, 8];
const GROWTH_SWEEPS = 10_000;
/** Long enough for the rarest chore, the look at each fault log. */
const ALLOCATION_SWEEPS = 1000;

function once<Result>(measure: () => Promise<Result>): () => Promise<Result> {
  let measured: Promise<Result> | undefined;
  return () => (measured ??= measure());
}

/** eight-chips.yaml, cut down to its first chips. */
export function fullChips(count: number): Board {
  const file = parse(readFileSync(boardPath('eight-chips'), 'utf8'), { merge: true });
  const kept = Object.keys(file.chips).slice(0, count);
  for (const section of ['chips', 'rails', 'currents', 'temperatures']) {
    const entries = Object.entries<{ chip?: string }>(file[section]);
    file[section] = Object.fromEntries(
      entries.filter(([key, it]) => kept.includes(it.chip ?? key)),
    );
  }
  return compileBoard(JSON.stringify(file));
}

/** Takes a few minutes with Espruino and valgrind. `onFigure` hears each one as it comes. */
export async function engineFigures(onFigure?: (figure: EngineFigure) => void) {
  const figures: EngineFigure[] = [];
  async function take(
    target: Target,
    name: string,
    unit: string,
    measure: () => Promise<number | { value: number; baseline: number }>,
    reason = whyNoEngine(target),
  ): Promise<void> {
    const found = reason ? { reason } : await measure();
    const result = typeof found === 'number' ? { value: found } : found;
    figures.push({ engine: ENGINE_NAMES[target], name, unit, ...result });
    onFigure?.(figures.at(-1)!);
  }

  const [demo, eight] = [await findBoard('demo'), await findBoard('eight-chips')];
  const units = { moddable: 'bytecodes', espruino: 'host instructions' };
  for (const target of ['moddable', 'espruino'] as const) {
    const work = async () => {
      const { firmware, flatLoop } = await workPerSweep(eight, target);
      return { value: firmware, baseline: flatLoop };
    };
    await take(target, 'Work per sweep, 8 chips', units[target], work, whyNoWork(target));
  }

  for (const name of ['standalone', 'eight-chips']) {
    const work = once(() => appliedWorkPerSweep(readFileSync(boardPath(name), 'utf8')));
    for (const how of ['baked', 'applied'] as const)
      await take(
        'moddable',
        `Work per sweep, ${name} ${how}`,
        'bytecodes',
        async () => (await work())[how],
      );
  }

  const boards = CHIP_COUNTS.map((count): [string, Board] => [
    count === 1 ? '1 chip' : `${count} chips`,
    fullChips(count),
  ]);
  boards.unshift(['demo', demo], ['standalone', await findBoard('standalone')]);
  async function takeHeap(
    name: string,
    measure: () => Promise<{ slots: number; chunkBytes: number }>,
  ) {
    const heap = once(measure);
    await take('moddable', name, 'slots', async () => (await heap()).slots);
    await take('moddable', name, 'chunk bytes', async () => (await heap()).chunkBytes);
  }
  for (const [name, board] of boards) {
    const heaps = once(() => xsPeak(board));
    await takeHeap(`At rest, ${name}`, async () => (await heaps()).rest);
    await takeHeap(`At the peak, ${name}`, async () => (await heaps()).peak);
  }
  await takeHeap(`Allocated in ${ALLOCATION_SWEEPS} sweeps, 8 chips`, () =>
    xsAllocation(eight, ALLOCATION_SWEEPS),
  );

  for (const [name, board] of boards) {
    const { files, variables } = await buildImage(board, 'espruino');
    await take('espruino', `app.js, ${name}`, 'bytes', async () => files['app.js'].length, '');
    await take('espruino', `Estimated by build, ${name}`, 'blocks', async () => variables!, '');
    const blocks = once(() => espruinoPeak(board));
    await take('espruino', `At rest, ${name}`, 'blocks', async () => (await blocks()).rest);
    await take('espruino', `At the peak, ${name}`, 'blocks', async () => (await blocks()).peak);
  }
  await take('espruino', `Growth in ${GROWTH_SWEEPS} sweeps, demo`, 'blocks', async () => {
    const { before, after } = await espruinoGrowth(demo, GROWTH_SWEEPS);
    return after - before;
  });
  return figures;
}
