/** From a compiled board to the files that go on an ESP32. */
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Board } from '../board/board.js';
import { MCUS } from '../board/mcus.js';
import { buildApp } from './app/index.js';
import { withAppFiles } from './app/moddable.js';
import { BANNER_START } from './entry.js';
import { bundleEspruino } from './espruino.js';
import { bundleModdable, moddableProjectFiles, type Contents } from './moddable.js';
import type { ImageOptions, Target } from './targets.js';

export interface Image {
  /** The file that holds the firmware. */
  main: string;
  /** By path within the image's folder. */
  files: Record<string, string>;
  /** For Espruino: the free variables that it needs at its busiest. An estimate that errs high. */
  variables?: number;
}

function requireOriginalEsp32({ name, mcu }: Board): void {
  if (mcu === 'esp32') return;
  throw new Error(
    `Board ${name} has an ${MCUS[mcu].title}, and the Espruino image runs only on the original ESP32. Use --target moddable.`,
  );
}

/** With an `upload` of its own, an image wins over files that were applied under one that is otherwise the same. */
export async function buildModdable(
  contents: Contents,
  app?: string,
  upload?: string,
): Promise<Image> {
  const files = {
    'main.js': await bundleModdable(contents, app, upload),
    ...moddableProjectFiles(contents.tables, contents.mcu),
  };
  return { main: 'main.js', files: app ? withAppFiles(files) : files };
}

export async function buildImage(
  board: Board,
  target: Target,
  options?: ImageOptions & { upload?: string },
): Promise<Image> {
  if (target === 'espruino') requireOriginalEsp32(board);
  const app = board.app && (await buildApp(board, target));
  if (target === 'espruino') {
    const { code, variables } = await bundleEspruino(board, options, app);
    return { main: 'app.js', files: { 'app.js': code }, variables };
  }
  return buildModdable(board, app, options?.upload);
}

function isEarlierImage(path: string): boolean {
  const isFile = statSync(path, { throwIfNoEntry: false })?.isFile();
  return !!isFile && readFileSync(path, 'utf8').startsWith(BANNER_START);
}

/** Replaces an earlier image, but never someone's own project, whose files have the same names. */
export function writeImage({ main, files }: Image, folder: string): void {
  const taken = Object.keys(files).find((name) => existsSync(join(folder, name)));
  if (taken && !isEarlierImage(join(folder, main))) {
    throw new Error(
      `${join(folder, taken)} exists and is not from railkeeper build. Choose another --out.`,
    );
  }
  for (const [name, text] of Object.entries(files)) {
    const path = join(folder, name);
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new Error(
        `Cannot write ${path} (${code}). --out takes a folder that you may write to.`,
        {
          cause: error,
        },
      );
    }
  }
}
