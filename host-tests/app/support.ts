import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { App } from '../../firmware/app/api.js';
import { createSimulation, type SimulationOptions } from '../../hal/sim/index.js';
import { compileBoard, startFirmware } from '../../tools/index.js';

export const BOARD = readFileSync(new URL('./board.yaml', import.meta.url), 'utf8');

/** The board with a current and an input that the app feeds, and a step that waits for that input. */
export const FED_BOARD = BOARD.replace(
  'inputs:\n',
  `currents:
  load: { input: app, period: 20 ms, over: 80 A, onFault: power-down, onUnreadable: power-down }
inputs:
  ready: { input: app }
`,
).replace('  steps:\n', '  steps:\n    - { inputs: [ready], deadline: 500 ms }\n');

export function start(app: App | undefined, text = BOARD, options: SimulationOptions = {}) {
  const board = compileBoard(text);
  const sim = createSimulation(board, options);
  sim.boot((hal) => startFirmware(hal, board, app));
  const events = (kind = 'app') => sim.lines.filter((line) => line.kind === kind);
  return { sim, board, events };
}

/** A project in a folder of its own, which goes when the test ends. Gives the path of its board file. */
export function project(files: Record<string, string>): string {
  const folder = mkdtempSync(join(tmpdir(), 'railkeeper-app-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries({ 'board.yaml': BOARD, ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return join(folder, 'board.yaml');
}
