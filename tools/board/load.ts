/** Reads and compiles a board file. */
import { dirname, resolve } from 'node:path';
import type { Board } from './board.js';
import { compileBoard } from './compile.js';
import { MAX_FILE_BYTES, refuseSize } from './document.js';
import { BoardError, Report, WHOLE_FILE } from './problems.js';
import { decodeText, readBounded } from './text-file.js';

export function readText(path: string): string {
  const report = new Report();
  const bytes = readBounded(path, MAX_FILE_BYTES) ?? refuseSize(report);
  const remedy = 'Save it as UTF-8, UTF-16 or Windows-1252.';
  return (
    decodeText(bytes) ??
    report.abort(WHOLE_FILE, 'the file is not text in a known encoding', remedy)
  );
}

/** Throws a `BoardError` that names the file, or an `Error` where it cannot be read at all. */
export function loadBoard(path: string): Board {
  try {
    const board = compileBoard(readText(path));
    if (board.app) board.app.path = resolve(dirname(path), board.app.file);
    if (board.app?.simulate) board.app.simulate = resolve(dirname(path), board.app.simulate);
    return board;
  } catch (error) {
    throw error instanceof BoardError ? new BoardError(error.problems, path) : error;
  }
}
