/** What is wrong with a board file, gathered so that the user hears all of it at once. */

export interface Problem {
  /** From 1. */
  line: number;
  cause: string;
  remedy: string;
}

/** Where a value is: its line, and the keys that lead to it. */
export interface Place {
  line: number;
  path: string;
}

export const WHOLE_FILE: Place = { line: 1, path: '' };

/** A message lists this many problems. `problems` has them all. */
const MAX_LISTED = 200;
const MAX_QUOTED_CHARACTERS = 40;

/** Escapes what a terminal would act on, or would not show. */
export function printable(text: string): string {
  return text.replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (each) => `\\u{${each.codePointAt(0)!.toString(16)}}`,
  );
}

/** The user's text, short and harmless enough to go in a message. */
export function clip(text: string): string {
  const isLong = text.length > MAX_QUOTED_CHARACTERS;
  return printable(isLong ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text);
}

export function quote(text: string): string {
  return `"${clip(text)}"`;
}

export function formatProblem(problem: Problem): string {
  return `line ${problem.line}: ${problem.cause}. ${problem.remedy}`;
}

export class BoardError extends Error {
  override readonly name = 'BoardError';

  constructor(
    readonly problems: Problem[],
    file = 'The board file',
  ) {
    const lines = problems.slice(0, MAX_LISTED).map(formatProblem);
    if (problems.length > MAX_LISTED) lines.push(`and ${problems.length - MAX_LISTED} more`);
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    super([`${printable(file)} has ${count}:`, ...lines].join('\n  '));
  }
}

function problemAt(place: Place, cause: string, remedy: string): Problem {
  return { line: place.line, cause: place.path ? `${place.path}: ${cause}` : cause, remedy };
}

function byLine(problems: Problem[]): Problem[] {
  return problems.toSorted((a, b) => a.line - b.line);
}

/** A cause is a clause with no full stop; a remedy is a whole sentence. */
export class Report {
  private readonly errorList: Problem[] = [];
  private readonly warningList: Problem[] = [];
  private readonly noteList: Problem[] = [];

  /** Gives undefined, so that a reader can report and return in one statement. */
  error(place: Place, cause: string, remedy: string): undefined {
    this.errorList.push(problemAt(place, cause, remedy));
    return undefined;
  }

  warn(place: Place, cause: string, remedy: string): void {
    this.warningList.push(problemAt(place, cause, remedy));
  }

  /** Advice on a file that does what it says. */
  note(place: Place, cause: string, remedy: string): void {
    this.noteList.push(problemAt(place, cause, remedy));
  }

  /** For a problem that leaves the rest of the file unreadable. */
  abort(place: Place, cause: string, remedy: string): never {
    this.error(place, cause, remedy);
    throw new BoardError(byLine(this.errorList));
  }

  throwErrors(): void {
    if (this.errorList.length > 0) throw new BoardError(byLine(this.errorList));
  }

  warnings(): Problem[] {
    return byLine(this.warningList);
  }

  notes(): Problem[] {
    return byLine(this.noteList);
  }
}
