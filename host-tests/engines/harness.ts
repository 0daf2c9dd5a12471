/** Runs a scenario on an image in its real engine, and on the firmware's source in Node. */
import { startFirmware } from '../../firmware/index.js';
import type { Board } from '../../tools/board/board.js';
import { writeProtectPins } from '../../tools/build/entry.js';
import { buildImage, type Image } from '../../tools/build/index.js';
import { leftOutOf, type ImageOptions, type Target } from '../../tools/build/targets.js';
import { withBench, type Bench, type BenchOptions } from './bench.js';
import { onEngine, onNode, type Launcher, type LaunchOptions } from './programs.js';

const images = new Map<string, Promise<Image>>();

/** The image that `railkeeper build` writes, on its engine. */
export async function imageOf(
  board: Board,
  target: Target,
  options?: LaunchOptions,
  carried?: ImageOptions,
) {
  const key = `${target} ${board.tables.fingerprint} ${leftOutOf(target, carried)}`;
  if (!images.has(key)) images.set(key, buildImage(board, target, carried));
  const { main, files } = await images.get(key)!;
  return onEngine(target, files[main], options);
}

/** The firmware as it is written, with the same adapter and stand-ins, so that timing agrees. */
export function sourceOf(board: Board, target: Target, carried?: ImageOptions): Promise<Launcher> {
  const tables = { ...board.tables, leftOut: leftOutOf(target, carried) };
  return onNode(
    target,
    target === 'espruino' ? writeProtectPins(board.tables) : [],
    (hal) => startFirmware(hal, { ...board, packedFile: board.packedFile, tables }),
    board.mcu,
  );
}

/** Everything that can be seen from outside the ESP32, in lines that a failure can show. */
export function traceOf({ sim, notes }: Bench) {
  const { output, transfers, pinHistory, flash } = sim;
  return {
    console: output.map(({ atUs, text }) => `${Math.round(atUs)} ${text}`),
    transfers: transfers.map(
      (it) =>
        `${it.startUs} ${it.bus} ${it.address} [${it.written}] [${it.read ?? ''}] ${it.status}`,
    ),
    pins: pinHistory.map(({ atUs, pin, high }) => `${atUs} ${pin} ${high}`),
    flash: Buffer.from(flash.dump()).toString('hex').match(/.{64}/g)!,
    notes,
  };
}

export function record(
  board: Board,
  launch: Launcher,
  scenario: (bench: Bench) => void,
  options: BenchOptions = {},
) {
  return withBench(board, launch, { ...options, logTransfers: true }, (bench) => {
    scenario(bench);
    return traceOf(bench);
  });
}
