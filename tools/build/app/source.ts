/** One file of an app: where it is, and the JavaScript that it comes to. */
import { SourceMap } from 'node:module';
import { statSync } from 'node:fs';
import type { Node } from 'estree';
import ts from 'typescript';
import type { Board } from '../../board/board.js';
import { printable } from '../../board/problems.js';
import { decodeText, readBounded } from '../../board/text-file.js';
import { parseTree, startOf, type Tree } from '../checks/tree.js';
import { AppError, problemIn, shortPath, type AppProblem } from './problems.js';

/** Our choice: far more than fits beside the firmware. */
const MAX_SOURCE_BYTES = 256 * 1024;

/** How the type check and the bundler both find an import. */
export const RESOLUTION: ts.CompilerOptions = {
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowJs: true,
};

export interface Compiled {
  path: string;
  code: string;
  tree: Tree;
  /** The line of the user's file, from 1. Code that the compiler has added has none. */
  lineOf(node: Node): number | undefined;
}

/** Throws unless the board was read from a file on this computer, and its app is there. */
export function appPathOf({ app }: Board): string {
  if (!app) throw new Error('The board file has no "app" key.');
  if (!app.path) {
    throw new Error(
      'Only a board from loadBoard has an app to load: one that is compiled from text never runs code.',
    );
  }
  if (statSync(app.path, { throwIfNoEntry: false })?.isFile()) return app.path;
  throw new Error(
    `The board file names the app ${printable(shortPath(app.path))}, and there is no such file. "railkeeper init --app" writes one to start from.`,
  );
}

export function readSource(path: string): string {
  const bytes = readBounded(path, MAX_SOURCE_BYTES);
  const text = bytes && decodeText(bytes);
  if (text !== undefined) return text;
  const cause = bytes ? 'the file is not text' : `the file is over ${MAX_SOURCE_BYTES / 1024} kB`;
  throw new AppError([problemIn(path, 1, cause)]);
}

/** The file with the code of an import, and not its declarations. */
export function resolveImport(name: string, importer: string): string | undefined {
  const options = { ...RESOLUTION, noDtsResolution: true };
  return ts.resolveModuleName(name, importer, options, ts.sys).resolvedModule?.resolvedFileName;
}

export function problemOf(diagnostic: ts.Diagnostic, path: string): AppProblem {
  const { file, start = 0, messageText } = diagnostic;
  const line = file ? file.getLineAndCharacterOfPosition(start).line + 1 : 1;
  const cause = ts.flattenDiagnosticMessageText(messageText, '\n').replace(/\n\s*/g, ' ');
  return problemIn(path, line, cause);
}

function parse(path: string, code: string, lineAt: (at: number) => number | undefined): Tree {
  try {
    return parseTree(code);
  } catch (error) {
    const { message, pos = 0 } = error as SyntaxError & { pos?: number };
    const cause = message.replace(/ \(\d+:\d+\)$/, '');
    throw new AppError([problemIn(path, lineAt(pos) ?? 1, cause)]);
  }
}

/** ES5 is for Espruino. */
export function compileSource(path: string, source: string, toEs5: boolean): Compiled {
  const target = toEs5 ? ts.ScriptTarget.ES5 : ts.ScriptTarget.ES2022;
  const output = ts.transpileModule(source, {
    fileName: path.replace(/\.m([jt]s)$/, '.$1'),
    reportDiagnostics: true,
    compilerOptions: {
      target,
      module: ts.ModuleKind.ES2022,
      sourceMap: true,
      removeComments: true,
    },
  });
  const problems = (output.diagnostics ?? []).map((each) => problemOf(each, path));
  if (problems.length > 0) throw new AppError(problems);
  const code = output.outputText.replace(/\/\/# sourceMappingURL=.*$/, '');
  const map = new SourceMap(JSON.parse(output.sourceMapText!));
  const text = ts.createSourceMapSource(path, code);
  function lineAt(at: number): number | undefined {
    const { line, character } = text.getLineAndCharacterOfPosition(at);
    const entry = map.findEntry(line, character);
    return 'originalLine' in entry ? entry.originalLine + 1 : undefined;
  }
  return { path, code, tree: parse(path, code, lineAt), lineOf: (node) => lineAt(startOf(node)) };
}
