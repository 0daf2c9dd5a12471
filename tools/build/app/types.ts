/** Type-checks an app against one board, whose names become the only ones that it may use. */
import { dirname, join } from 'node:path';
import ts from 'typescript';
import type { Board } from '../../board/board.js';
import { quote } from '../../board/problems.js';
import { suggest } from '../../board/suggest.js';
import { APP_TYPES } from '../paths.js';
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

const namesOf = (parts: { name: string }[] = []): string[] => parts.map(({ name }) => name);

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

/** What the second word of a command must be the name of. */
function subjectOf(
  { tables }: Board,
  command: string,
): [noun: string, names: string[]] | undefined {
  const { channels, outputs, chips } = tables;
  if (command === 'status') return ['channel', namesOf(channels)];
  if (command === 'output') return ['output', namesOf(outputs)];
  if (command === 'vid' || command === 'margin')
    return ['rail with trim', namesOf(channels.filter(({ trim }) => trim))];
  return /^(config|volatile|tag)$/.test(command) ? ['chip', namesOf(chips)] : undefined;
}

/** The texts that an expression can be, as far as they are known and end in a whole word. */
function textsOf(node: ts.Expression, checker: ts.TypeChecker): string[] {
  if (ts.isTemplateExpression(node)) return [node.head.text.replace(/\S*$/, '')];
  if (ts.isConditionalExpression(node))
    return [node.whenTrue, node.whenFalse].flatMap((each) => textsOf(each, checker));
  if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken)
    return textsOf(node.left, checker).map((text) => text.replace(/\S*$/, ''));
  const type = checker.getTypeAtLocation(node);
  return (type.isUnion() ? type.types : [type]).flatMap((it) =>
    it.isStringLiteral() ? it.value : [],
  );
}

/** A command is text to the compiler, so the names in it are checked here. */
function commandProblems(board: Board, file: ts.SourceFile, checker: ts.TypeChecker): AppProblem[] {
  const problems: AppProblem[] = [];
  function check(argument: ts.Expression): void {
    for (const text of textsOf(argument, checker)) {
      const [command, name] = text.trim().split(/\s+/);
      const [noun, names] = subjectOf(board, command.toLowerCase()) ?? [];
      if (!name || !names || names.some((each) => each.toLowerCase() === name.toLowerCase()))
        continue;
      const { line } = file.getLineAndCharacterOfPosition(argument.getStart());
      const remedy = names.length > 0 ? suggest(name, names) : 'Add one to the board file.';
      problems.push(
        problemIn(file.fileName, line + 1, `no ${noun} is named ${quote(name)}`, remedy),
      );
    }
  }
  function visit(node: ts.Node): void {
    if (ts.isCallExpression(node) && node.arguments.length > 0) {
      const member = checker.getResolvedSignature(node)?.declaration;
      const isRun = member && ts.isMethodSignature(member) && member.name.getText() === 'run';
      if (isRun && (member.parent as ts.InterfaceDeclaration).name?.text === 'AppBoard')
        check(node.arguments[0]);
    }
    ts.forEachChild(node, visit);
  }
  visit(file);
  return problems;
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
  const problems = own.flatMap((file): AppProblem[] => {
    const errors = [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ];
    if (file.fileName !== names) {
      const found = errors.map((each) => problemOf(each, file.fileName));
      const all = [...found, ...commandProblems(board, file, program.getTypeChecker())];
      return all.sort((one, other) => one.line - other.line);
    }
    const remedy = 'Export a function that takes the board, as "railkeeper init --app" does.';
    return errors
      .slice(0, 1)
      .map(() => problemIn(path, 1, 'its default export is not an App', remedy));
  });
  if (problems.length > 0) throw new AppError(problems);
}
