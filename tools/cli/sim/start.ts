/** What `check` says of a board that does not come on in simulation. */
import type { Board } from '../../board/board.js';
import { readDocument, type Entry, type Node } from '../../board/document.js';
import { Report, WHOLE_FILE, type Place } from '../../board/problems.js';
import { tryHealthyStart } from '../../sim/survey/healthy.js';
import { duration } from '../../words/values.js';

const PART_SECTIONS = [
  'rails',
  'currents',
  'temperatures',
  'spreads',
  'inputs',
  'outputs',
  'chips',
];

const entryOf = (node: Node | undefined, key: string): Entry | undefined =>
  node?.kind === 'map'
    ? node.entries.find((entry) => entry.key.toLowerCase() === key.toLowerCase())
    : undefined;

/** The line of the part at fault, or else of its domain or the sequence. */
function placeOf(text: string, name?: string, domain?: string): Place {
  const root = readDocument(text, new Report());
  const paths = [
    ...(name === undefined ? [] : PART_SECTIONS.map((section) => [section, name])),
    domain === undefined ? ['domains'] : ['domains', domain],
    ['sequence'],
  ];
  for (const [section, key] of paths) {
    const outer = entryOf(root, section);
    const entry = key === undefined ? outer : entryOf(outer?.node, key);
    if (entry) return { line: entry.line, path: key === undefined ? section : `${section}.${key}` };
  }
  return WHOLE_FILE;
}

/** `readText` gives the board's file, and is called only if there is something to say. */
export function withStartTried(board: Board, readText: () => string): Board {
  const { trouble, unfinishedMs } = tryHealthyStart(board);
  const report = new Report();
  if (trouble) {
    report.warn(
      placeOf(readText(), trouble.name, trouble.domain),
      `with nothing wrong, the simulated board does not come on: ${trouble.cause}`,
      'Change the limit, order or deadline that stops it, or say under "simulate" how the real board differs.',
    );
  } else if (unfinishedMs !== undefined) {
    report.note(
      placeOf(readText()),
      `the start was simulated for its first ${duration(unfinishedMs)} only`,
      'Use --faults, or the sim command, to see the rest.',
    );
  }
  return {
    ...board,
    warnings: [...board.warnings, ...report.warnings()],
    notes: [...board.notes, ...report.notes()],
  };
}
