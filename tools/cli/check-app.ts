/** What `check` does with a board's app. None of the app's code is run. */
import type { Board } from '../board/board.js';
import { buildApp, espruinoObjections } from '../build/app/index.js';
import { formatAppProblem } from '../build/app/problems.js';
import type { Target } from '../build/targets.js';

/** Throws for an app that would not build. Gives notes, and then the verdict. */
export async function checkApp(board: Board, target?: Target): Promise<string[]> {
  if (!board.app) return [];
  await buildApp(board, target ?? 'moddable');
  // Without a target, an app that only Moddable can run is no mistake.
  const objections = target || board.mcu !== 'esp32' ? [] : await espruinoObjections(board);
  return [
    ...objections.map((each) => `Note, for Espruino only, ${formatAppProblem(each)}`),
    `App ${board.app.file} type-checks against this board. It was not run: healthy values stood in for what it feeds.`,
  ];
}
