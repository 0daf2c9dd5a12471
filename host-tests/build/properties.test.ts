import ts from 'typescript';
import { expect, test } from 'vitest';
import { internalProperties } from '../../scripts/internal-properties.mjs';

function shortened(files: Record<string, string>): string[] {
  const options = { lib: ['lib.es5.d.ts'], strict: true, types: [] };
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (name, version) =>
    files[name] ? ts.createSourceFile(name, files[name], version) : getSourceFile(name, version);
  const program = ts.createProgram(Object.keys(files), options, host);
  return internalProperties(program, (file: ts.SourceFile) => file.fileName);
}

test('a name is shortened only if nothing outside the firmware can see it', () => {
  const names = shortened({
    'firmware/protocol/lines/rows.ts': 'interface Line { state: string }',
    'hal/hal.ts': 'interface Hal { openBus(config: { hz: number }): void }',
    'firmware/core.ts': `
      interface Core { dueUs: number; state: string; hz: number; floor: number; push(): void }
      interface More { latch: number; margin: number; left: number; right: number; turn: number }
      declare const core: Core, more: More, saved: Record<string, number>, side: 'left' | 'right';
      const map: Record<string, number> = { margin: 1 };
      [core.dueUs].push(Math.floor(saved.latch), more[side], more.turn);`,
  });
  expect(names).toEqual(['dueUs', 'turn']);
});
