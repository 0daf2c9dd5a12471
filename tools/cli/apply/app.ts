/** An app is a part of the image, so `apply` can neither bring one nor change it. */
import type { Board } from '../../board/board.js';
import { BoardError, compileBoard } from '../../board/compile.js';
import type { UnitFile } from '../../device/board-file.js';
import { RefusedError } from '../failure.js';

/** The file of the unit's app, or nothing; or `null` if that cannot be told here. No code is loaded. */
function appOf({ origin, text }: UnitFile): string | undefined | null {
  if (origin === 'none') return undefined;
  try {
    return text === undefined ? null : compileBoard(text).app?.file;
  } catch (error) {
    if (error instanceof BoardError) return null;
    throw error;
  }
}

/** The unit would refuse too, but only once the whole file had been sent. */
export function refuseOtherApp(before: UnitFile, { app }: Board): void {
  const own = appOf(before);
  if (own === null || own === app?.file) return;
  const titleOf = (file?: string): string => (file === undefined ? 'no app' : `the app ${file}`);
  throw new RefusedError(
    'other-app',
    `The file names ${titleOf(app?.file)}, and the unit's image has ${titleOf(own)}. Only flash changes that.`,
  );
}

/** For whoever has edited the app, and expects `apply` to carry it. */
export const codeStays = ({ app }: Board): string =>
  app ? ` Its app is still the one in its image: a change to ${app.file} takes flash.` : '';
