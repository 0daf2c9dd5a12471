/** Type-checks an app against one board, whose names become the only ones that it may use. */
import { dirname, join } from 'node:path';
import ts from 'typescript';
import type { Board } from '../../board/board.js';
import { APP_TYPES } from '../paths.js';
import { addedCommands, commandProblems, namesOf } from './commands.js';
import { AppError, problemIn, type AppProblem } from './problems.js';
import { RESOLUTION, appPathOf, problemOf } from './source.js';

const OPTIONS: ts.CompilerOptions = {
  ...RESOLUTION,
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2022.d.ts'],
  types: [],
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  allowImportingTsExtensions: true,
  paths: { 'railkeeper/app': [APP_TYPES] },
};

/** A file that gives `railkeeper/app` the board's names, and asks that the default export be an app. */
function boardTypes({ tables, app }: Board, path: string): string {
  const lists = {
    channel: tables.channels,
    input: tables.inputs,
    output: tables.outputs,
    chip: tables.chips,
    bus: tables.buses,
    fedChannel: app!.channels,
    fedInput: app!.inputs,
  };
  const members = Object.entries(lists).map(([key, parts]) => {
    const names = namesOf(parts).map((name) => JSON.stringify(name));
    return `${key}: ${names.join(' | ') || 'never'};`;
  });
  return `import type { App } from 'railkeeper/app';
    declare module 'railkeeper/app' { interface BoardNames { ${members.join(' ')} } }
    import app from ${JSON.stringify(path)};
    export const checked: App = app;`;
}

/** Always in strict mode, whatever a tsconfig.json says. Throws an `AppError`. */
export function checkAppTypes(board: Board): void {
  const path = appPathOf(board).replaceAll('\\', '/');
  const names = join(dirname(path), 'railkeeper board names.ts').replaceAll('\\', '/');
  const host = ts.createCompilerHost(OPTIONS);
  const { getSourceFile } = host;
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  host.getSourceFile = (name, version) =>
    name === names
      ? ts.createSourceFile(name, boardTypes(board, path), version)
      : getSourceFile(name, version);
  const program = ts.createProgram([names], OPTIONS, host);
  const own = program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile && !program.isSourceFileFromExternalLibrary(file));
  const checker = program.getTypeChecker();
  const added = addedCommands(program.getSourceFiles(), checker);
  const problems = own.flatMap((file): AppProblem[] => {
    const errors = [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ];
    if (file.fileName !== names) {
      const found = errors.map((each) => problemOf(each, file.fileName));
      const all = [...found, ...commandProblems(board, file, checker, added)];
      return all.sort((one, other) => one.line - other.line);
    }
    const remedy = 'Export a function that takes the board, as "railkeeper init --app" does.';
    return errors
      .slice(0, 1)
      .map(() => problemIn(path, 1, 'its default export is not an App', remedy));
  });
  if (problems.length > 0) throw new AppError(problems);
}
