/** What is wrong with an app, with the file and the line of each thing. */
import { isAbsolute, relative } from 'node:path';
import { BoardError, printable, type Problem } from '../../board/problems.js';

export interface AppProblem extends Problem {
  file: string;
}

const MAX_LISTED = 50;

/** A file as the user would type it. */
export function shortPath(path: string): string {
  const way = relative(process.cwd(), path);
  return way.startsWith('..') || isAbsolute(way) ? path : way;
}

export function problemIn(path: string, line: number, cause: string, remedy = ''): AppProblem {
  return { file: shortPath(path), line, cause: cause.replace(/\.$/, ''), remedy };
}

export function formatAppProblem({ file, line, cause, remedy }: AppProblem): string {
  const stop = cause.endsWith('?') ? '' : '.';
  return printable(`${file}, line ${line}: ${cause}${stop} ${remedy}`.trim());
}

export class AppError extends BoardError {
  constructor(problems: AppProblem[], heading = 'The app') {
    super(problems);
    const lines = problems.slice(0, MAX_LISTED).map(formatAppProblem);
    if (problems.length > MAX_LISTED) lines.push(`and ${problems.length - MAX_LISTED} more`);
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    this.message = [`${heading} has ${count}:`, ...lines].join('\n  ');
  }
}
