/** Joins an app and its imports into one function, with the looks at the clock in it. Nothing is run. */
import { rollup, type Plugin, type RollupError } from 'rollup';
import { APP_FUNCTION_LIMIT } from '../../../firmware/protocol/app.js';
import { asciiJson } from '../../board/text.js';
import { ENTER, LEAVE, LOOK, PREFIX, instrument } from './instrument.js';
import { espruinoProblems, languageProblems } from './language.js';
import { AppError, problemIn, type AppProblem } from './problems.js';
import { compileSource, readSource, resolveImport, type Compiled } from './source.js';

const ENTRY = '\0entry';
const TYPES_ONLY = 'railkeeper/app';
const [BOARD, WATCH] = ['board', 'watch'].map((name) => PREFIX + name);

function importLine({ tree, lineOf }: Compiled, name: string): number {
  const named = tree.nodes.find((node) => node.type === 'Literal' && node.value === name);
  return (named && lineOf(named)) ?? 1;
}

function whyNotFound(name: string): [cause: string, remedy: string] {
  if (name.endsWith('.json'))
    return [`"${name}" is JSON, which an app cannot import`, 'Export the values from a .ts file.'];
  return /^(node:|railkeeper($|\/))/.test(name)
    ? [`"${name}" runs only on a computer`, `An app takes only types from ${TYPES_ONLY}.`]
    : [`"${name}" is not found`, 'Check the path, or install the package.'];
}

function appFiles(path: string, toEs5: boolean, titles: string[], problems: AppProblem[]): Plugin {
  const files = new Map<string, Compiled>();

  function compile(id: string): Compiled {
    const source = readSource(id);
    const modern = compileSource(id, source, false);
    let found = languageProblems(modern);
    if (toEs5 && found.length === 0) found = espruinoProblems(modern);
    const file = toEs5 && found.length === 0 ? compileSource(id, source, true) : modern;
    problems.push(...found, ...(file === modern ? [] : espruinoProblems(file)));
    return file;
  }

  return {
    name: 'app',
    resolveId(name, importer) {
      if (!importer || name === TYPES_ONLY) return name;
      if (importer === ENTRY) return path;
      const isOurs = /^railkeeper($|\/)/.test(name);
      const found = isOurs ? undefined : resolveImport(name, importer);
      if (found && !found.endsWith('.json')) return found;
      problems.push(
        problemIn(importer, importLine(files.get(importer)!, name), ...whyNotFound(name)),
      );
      return false;
    },
    load(id) {
      if (id === ENTRY) return `import app from 'app'; app(${BOARD});`;
      if (id === TYPES_ONLY) return '';
      files.set(id, compile(id));
      return instrument(files.get(id)!, titles);
    },
  };
}

function explained(error: RollupError, path: string): Error {
  if (error.code !== 'MISSING_EXPORT') return error as Error;
  const problem =
    error.id === ENTRY
      ? problemIn(path, 1, 'the file has no default export', 'End it with "export default app;".')
      : problemIn(error.id ?? path, 1, error.message.replace(/, imported by .*/s, ''));
  return new AppError([problem]);
}

/**
 * The text of a `BuiltApp`. All of the app's modules are inside it, so their variables are new at each
 * start, and XS does not freeze them at preload. Throws an `AppError`.
 */
export async function bundleApp(path: string, forEspruino = false): Promise<string> {
  const titles: string[] = [];
  const problems: AppProblem[] = [];
  const refuse = (): AppError =>
    new AppError(problems, forEspruino ? 'On Espruino, the app' : undefined);
  const build = await rollup({
    input: ENTRY,
    plugins: [appFiles(path, forEspruino, titles, problems)],
    onwarn: () => {},
  }).catch((error: RollupError) => {
    throw problems.length > 0 ? refuse() : explained(error, path);
  });
  const { output } = await build.generate({ format: 'es', freeze: false });
  await build.close();
  if (titles.length >= APP_FUNCTION_LIMIT)
    problems.push(problemIn(path, 1, `it has more than ${APP_FUNCTION_LIMIT - 1} functions`));
  if (problems.length > 0) throw refuse();
  const looks = [ENTER, LEAVE, LOOK].map((name, at) => `${name} = ${PREFIX}[${at}]`);
  return [
    `function (${BOARD}, ${WATCH}) {`,
    `var ${PREFIX} = ${WATCH}([${titles.map(asciiJson).join(', ')}]), ${looks.join(', ')};`,
    `${output[0].code}}`,
  ].join('\n');
}
