// Compiles the code that runs on the ESP32 into ES5 modules in dist/device, with a list of the
// property names that the bundler may shorten. `railkeeper build` then needs no TypeScript.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { internalProperties } from './internal-properties.mjs';

const root = join(import.meta.dirname, '..');

/** A bundler that runs at the same time never sees half a file. */
function replaceFile(path, text) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}

const { config } = ts.readConfigFile(join(root, 'tsconfig.device.json'), ts.sys.readFile);
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
const program = ts.createProgram(fileNames, options);

program.emit(undefined, replaceFile);
const pathOf = (file) => relative(root, file.fileName).replaceAll('\\', '/');
const names = internalProperties(program, pathOf);
replaceFile(join(options.outDir, 'internal-properties.json'), JSON.stringify(names));
const withApp = internalProperties(program, pathOf, true);
replaceFile(join(options.outDir, 'internal-properties-app.json'), JSON.stringify(withApp));

const problems = ts.getPreEmitDiagnostics(program);
if (problems.length) {
  console.error(ts.formatDiagnostics(problems, ts.createCompilerHost(options)));
  process.exit(1);
}
