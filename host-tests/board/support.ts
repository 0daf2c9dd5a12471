import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { BoardError, compileBoard } from '../../tools/board/compile.js';

export const pathOf = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));
export const read = (relative) => readFileSync(pathOf(relative), 'utf8');

export const EXAMPLES = [
  'manifests/boards/demo.yaml',
  'manifests/boards/standalone.yaml',
  'manifests/boards/eight-chips.yaml',
  'manifests/boards/cyclone10gx.yaml',
  'manifests/boards/switch-asic.yaml',
  'manifests/boards/server.yaml',
  'manifests/boards/amplifier.yaml',
  'manifests/boards/atca-module.yaml',
  'manifests/starter.yaml',
];

/** One bus on line 1 and one chip on line 2, so that `body` starts on line 3. */
export function onChip(body = '', chipKeys = '') {
  return `buses: { main: { sda: 21, scl: 22 } }\nchips: { u1: { address: 0x60, ${chipKeys} } }\n${body}\n`;
}

export const withRail = (keys, chipKeys) => onChip(`rails: { r: { ${keys} } }`, chipKeys);
export const withCore = (keys, chipKeys) =>
  withRail(`input: VMON1, nominal: 1 V, ${keys}`, chipKeys);
export const withCurrent = (keys, chipKeys) =>
  onChip(`currents: { i: { input: HIMON, shunt: 5 mOhm, ${keys} } }`, chipKeys);
export const withTemperature = (keys, chipKeys) =>
  onChip(`temperatures: { t: { input: TMON1, ${keys} } }`, chipKeys);

export const TRIM = 'trim: { min: 0.92 V, max: 1.08 V }';

export const channelOf = (text) => compileBoard(text).tables.channels[0];

/** `line: cause. remedy` for each problem or warning. */
export const spell = (problems) =>
  problems.map(({ line, cause, remedy }) => `${line}: ${cause}. ${remedy}`);

export function problemsOf(text) {
  try {
    compileBoard(text);
  } catch (error) {
    if (error instanceof BoardError) return spell(error.problems);
    throw error;
  }
  return [];
}
