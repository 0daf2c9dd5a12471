/** The file of `sim --plot`. */
import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { plot } from '../../sim/plot/svg.js';
import type { Recording } from '../../sim/recording.js';

function problemWith(path: string): string | undefined {
  // This also keeps a slip such as `sim --plot board.yaml` from overwriting the board file.
  if (!/\.svg$/i.test(path)) return 'its name must end in .svg';
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found?.isDirectory()) return 'it is a folder';
    accessSync(found ? path : dirname(path), constants.W_OK);
    return undefined;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === 'ENOENT' || code === 'ENOTDIR' ? 'there is no such folder' : 'it is read-only';
  }
}

/** Ahead of the run, which may be long. */
export function checkPlotFile(path: string): void {
  const problem = problemWith(path);
  if (problem) throw new Error(`Cannot write the plot to ${path}: ${problem}.`);
}

export const writePlot = (path: string, recording: Recording): void =>
  writeFileSync(path, plot(recording));
