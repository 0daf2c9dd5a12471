/**
 * How many of Espruino's variables an image needs on an ESP32, where each has 14 bytes. The weights
 * are fitted to the peaks in docs/performance.md.
 */
import type { Tables } from '../../firmware/protocol/tables.js';
import type { Board } from '../board/board.js';
import { isFunction, ownerOf, parseTree, type Tree } from './checks/tree.js';
import type { Compacted } from './compact.js';
import { startUpFunctions } from './startup.js';
import type { ImageOptions } from './targets.js';

/** What an ESP32 has free with Bluetooth off. */
export const ESP32_VARIABLES = 5560;

/** Our choice: the peaks are those of one workload, and another may go higher. */
const MARGIN = 1.05;

/** A calibrated channel keeps its table in RAM. Any channel may come to be calibrated. */
const CALIBRATED_BLOCKS = 35;
const FUNCTION_BLOCKS = 5;
const SHELVED_PER_BLOCK = 5;

/** The functions that stay, the shelves' index, and the variables and properties of start-up. */
function codeBlocks(tree: Tree, { resident, shelved }: Compacted): number {
  const startUp = startUpFunctions(tree);
  const names = tree.nodes.filter(
    (node) => /^(VariableDeclarator|Property)$/.test(node.type) && startUp.has(ownerOf(tree, node)),
  );
  const parameters = [...resident.values()].reduce((sum, count) => sum + count, 0);
  return FUNCTION_BLOCKS * resident.size + parameters + names.length + shelved / SHELVED_PER_BLOCK;
}

/** Each term is a number of things, and the blocks that one of them takes. */
const sumOf = (terms: Record<string, [number, number]>): number =>
  Object.values(terms).reduce((sum, [count, blocks]) => sum + count * blocks, 0);

/** What the firmware holds at rest. */
function stateBlocks(tables: Tables): number {
  const { buses, chips, channels, inputs = [], outputs = [], domains = [] } = tables;
  const actions = [...channels, ...inputs].flatMap((it) => [it.onFault, it.onUnreadable]);
  // The texts of channels are on shelves.
  const descriptions = [...inputs, ...outputs].map((it) => it.description ?? '').join('');
  return sumOf({
    always: [1, 600],
    buses: [buses.length, 130],
    chips: [chips.length, 95],
    channels: [channels.length, 6],
    trimmedRails: [channels.filter((it) => it.trim).length, 40],
    control: [Number(tables.features.includes('control')), 165],
    actions: [actions.filter(Boolean).length, 35],
    inputs: [inputs.length, 40],
    outputs: [outputs.length, 30],
    domains: [domains.length, 50],
    steps: [domains.flatMap((it) => it.steps).length, 50],
    characters: [descriptions.length + tables.title.length, 0.1],
  });
}

/** What comes on top when every rail fails during a command. The bounds are the firmware's. */
function floodBlocks({ rails, tables: { channels } }: Board): number {
  const snapshots = Math.min(Math.max(Math.floor(192 / channels.length), 3), 8, rails.length);
  return sumOf({
    jobsAndCalls: [1, 650],
    actionEvents: [channels.filter((it) => it.onFault).length, 14],
    snapshots: [snapshots, 75 + 1.9 * channels.length],
    queuedAlarms: [rails.length, 40],
    tallies: [rails.length, 16],
    consoleCharacters: [Math.min(130 * rails.length, 4096), 0.1],
  });
}

/** An app's functions and variables, as if all were held at once, and its queues. What it keeps in them is not known. */
export function appVariables(script: string): number {
  if (!script) return 0;
  const { nodes } = parseTree(script);
  const blocks = sumOf({
    queues: [1, 400],
    functions: [nodes.filter(isFunction).length, 2 * FUNCTION_BLOCKS],
    values: [nodes.filter(({ type }) => /^(Literal|VariableDeclarator)$/.test(type)).length, 2],
  });
  return 10 * Math.ceil(blocks / 10);
}

export function neededVariables(
  tree: Tree,
  compacted: Compacted,
  board: Board,
  options?: ImageOptions,
): number {
  const calibrated = options?.calibration ? CALIBRATED_BLOCKS * board.tables.channels.length : 0;
  const blocks =
    calibrated + codeBlocks(tree, compacted) + stateBlocks(board.tables) + floodBlocks(board);
  return 10 * Math.ceil((blocks * MARGIN) / 10);
}
