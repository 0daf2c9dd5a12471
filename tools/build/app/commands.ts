/** A command is text to the compiler, so the words of those that an app runs are checked here. */
import ts from 'typescript';
import { FIRMWARE_COMMANDS } from '../../../firmware/app/commands.js';
import type { Board } from '../../board/board.js';
import { quote } from '../../board/problems.js';
import { suggest } from '../../board/suggest.js';
import { problemIn, type AppProblem } from './problems.js';

const BUILT_IN = FIRMWARE_COMMANDS.match(/\w+/g)!;

/** What a word must be: what is wrong with any other, and the choices. */
type Choice = [lack: string, words: string[]];

export const namesOf = (parts: { name?: string }[] = []): string[] =>
  parts.flatMap(({ name }) => name ?? []);

const named = (noun: string, parts?: { name?: string }[]): Choice => [
  `no ${noun} is named`,
  namesOf(parts),
];

/** The choices for each word after a command's name, as far as they are fixed. */
function choicesOf({ tables }: Board, [command, second]: string[]): Choice[] {
  const { channels, outputs, chips, domains } = tables;
  const takes = (...words: string[]): Choice => [`${command} does not take`, words];
  const domainNames = namesOf(domains);
  const levels = ['on', 'off', 'step'];
  switch (command) {
    case 'status':
    case 'calibrate':
      return [named('channel', channels)];
    case 'output':
      return [named('output', outputs), takes('on', 'off')];
    case 'vid':
    case 'margin':
      return [
        named(
          'rail with trim',
          channels.filter(({ trim }) => trim),
        ),
      ];
    case 'config':
    case 'volatile':
      return [named('chip', chips)];
    case 'tag':
      return [named('chip', chips), takes('read', 'write', 'erase')];
    case 'power':
      return [
        takes(...domainNames, ...levels),
        ...(levels.includes(second) ? [] : [takes(...levels)]),
      ];
    case 'clear':
      return [named('domain', domains)];
    case 'app':
      return [takes('start', 'stop')];
    case 'peaks':
      return [takes('reset')];
    default:
      return [];
  }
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

/** The first argument of each call of one of the board's members. */
function argumentsTo(name: string, file: ts.SourceFile, checker: ts.TypeChecker): ts.Expression[] {
  const found: ts.Expression[] = [];
  function visit(node: ts.Node): void {
    if (ts.isCallExpression(node) && node.arguments.length > 0) {
      const member = checker.getResolvedSignature(node)?.declaration;
      const isIt = member && ts.isMethodSignature(member) && member.name.getText() === name;
      if (isIt && (member.parent as ts.InterfaceDeclaration).name?.text === 'AppBoard')
        found.push(node.arguments[0]);
    }
    ts.forEachChild(node, visit);
  }
  visit(file);
  return found;
}

/** The commands that the app adds, unless the name of one is only known when it runs. */
export function addedCommands(
  files: readonly ts.SourceFile[],
  checker: ts.TypeChecker,
): string[] | undefined {
  const names = files
    .filter((file) => !file.isDeclarationFile)
    .flatMap((file) => argumentsTo('command', file, checker))
    .map((argument) => textsOf(argument, checker));
  return names.every((each) => each.length > 0 && !each.includes('')) ? names.flat() : undefined;
}

export function commandProblems(
  board: Board,
  file: ts.SourceFile,
  checker: ts.TypeChecker,
  added: string[] | undefined,
): AppProblem[] {
  function mistakeIn(text: string): [cause: string, remedy: string] | undefined {
    const words = text.match(/\S+/g) ?? [];
    const lower = words.map((word) => word.toLowerCase());
    const commands: Choice = [
      'no command is named',
      [...BUILT_IN, ...(added ?? lower.slice(0, 1))],
    ];
    for (const [at, [lack, known]] of [commands, ...choicesOf(board, lower)].entries()) {
      if (!words[at] || known.some((each) => each.toLowerCase() === lower[at])) continue;
      const remedy = known.length > 0 ? suggest(words[at], known) : 'Add one to the board file.';
      return [`${lack} ${quote(words[at])}`, remedy];
    }
    return undefined;
  }
  return argumentsTo('run', file, checker).flatMap((argument) => {
    const { line } = file.getLineAndCharacterOfPosition(argument.getStart());
    return textsOf(argument, checker).flatMap((text) => {
      const mistake = mistakeIn(text);
      return mistake ? problemIn(file.fileName, line + 1, ...mistake) : [];
    });
  });
}
