/** A board's app, for the tools. TypeScript and the bundler are loaded only for a board that has one. */
import type { App } from '../../../firmware/app/api.js';
import type { Board } from '../../board/board.js';
import type { Target } from '../targets.js';
import { AppError, type AppProblem } from './problems.js';

async function bundle(board: Board, forEspruino?: boolean): Promise<string> {
  const [{ bundleApp }, { appPathOf }] = await Promise.all([
    import('./bundle.js'),
    import('./source.js'),
  ]);
  return bundleApp(appPathOf(board), forEspruino);
}

/**
 * The app that a board from `loadBoard` names, built as for an image, for `startFirmware`. None of its
 * code runs before the firmware starts it. Its types are not checked.
 */
export async function loadApp(board: Board): Promise<App> {
  return new Function(`'use strict'; return ${await bundle(board)}`)() as App;
}

/** The text of the app for an image, once it has passed the checks for that engine and this board. */
export async function buildApp(board: Board, target: Target): Promise<string> {
  const code = await bundle(board, target === 'espruino');
  (await import('./types.js')).checkAppTypes(board);
  return code;
}

/** What Espruino would refuse in an app that is otherwise sound. */
export async function espruinoObjections(board: Board): Promise<AppProblem[]> {
  try {
    await bundle(board, true);
    return [];
  } catch (error) {
    if (error instanceof AppError) return error.problems as AppProblem[];
    throw error;
  }
}
