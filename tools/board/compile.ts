/** Board file in, `Board` out. */
import { createHash } from 'node:crypto';
import type { FeatureName, Tables } from '../../firmware/protocol/tables.js';
import { hex } from '../asc/quantity.js';
import { compileAction } from './actions.js';
import type { Board } from './board.js';
import { compileCurrent } from './currents.js';
import { describe } from './describe.js';
import { Directory } from './directory.js';
import { readDocument } from './document.js';
import { boardFile, type BoardFile } from './file.js';
import { compileOutput } from './outputs.js';
import { Report, WHOLE_FILE } from './problems.js';
import { compileRail } from './rails.js';
import { planTiming, scanOrder } from './scan.js';
import { compileSequence } from './sequence.js';
import { compileTemperature } from './temperatures.js';
import { chipTable, readWiring } from './wiring.js';

export { BoardError, type Problem } from './problems.js';

const DEFAULT_NAME = 'board';

type Contents = Omit<Tables, 'fingerprint' | 'features'>;

function readFile(text: string, report: Report): BoardFile {
  const document = readDocument(text, report);
  if (document.kind === 'map')
    return boardFile.read(document, { line: document.line, path: '' }, report)!;
  const cause =
    document.kind === 'empty'
      ? 'the file is empty'
      : 'the file has no keys, such as "buses" and "chips"';
  return report.abort(WHOLE_FILE, cause, 'Start from the file that "railkeeper init" writes.');
}

function asciiJson(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (each) => `\\u${hex(each.charCodeAt(0), 4)}`);
}

function featuresOf({ chips, channels, outputs, sequence }: Contents): FeatureName[] {
  const vid = channels.some((channel) => channel.trim);
  const used: Record<FeatureName, unknown> = {
    settings: vid || chips.some((chip) => chip.settings),
    vid,
    outputs,
    power: sequence,
    actions: sequence || channels.some((channel) => channel.onFault || channel.onUnreadable),
  };
  return (Object.keys(used) as FeatureName[]).filter((name) => used[name]);
}

function seal(contents: Contents): Tables {
  const fingerprint = createHash('sha256')
    .update(JSON.stringify(contents))
    .digest('hex')
    .slice(0, 8);
  return { ...contents, fingerprint, features: featuresOf(contents) };
}

/** Compiles YAML or JSON. Throws a `BoardError` that lists every problem with its line. */
export function compileBoard(text: string): Board {
  if (typeof text !== 'string')
    throw new TypeError("compileBoard takes the file's text, as a string");
  const report = new Report();
  const file = readFile(text, report);
  const wiring = readWiring(file, report);
  const rails = (file.rails ?? []).map((entry) => compileRail(entry, wiring));
  const currents = (file.currents ?? []).map((entry) => compileCurrent(entry, wiring));
  const temperatures = (file.temperatures ?? []).map((entry) => compileTemperature(entry, wiring));
  const outputs = (file.outputs ?? []).map((entry) => compileOutput(entry, wiring));

  const chipOf = [...rails, ...currents].map((channel) => channel.table?.chip ?? 0);
  const order = scanOrder(chipOf);
  const timing = planTiming(
    file,
    order.map((channel) => chipOf[channel]),
    wiring,
  );
  const targets = {
    rails: new Directory('rail', rails, report),
    outputs: new Directory('output', file.outputs ?? [], report),
    report,
  };
  const cycleMs = Math.max(timing.periodUs, timing.sweepUs) / 1000;
  const sequence = file.sequence && compileSequence(file.sequence, targets, cycleMs);
  const actionTargets = { ...targets, sequence, hasSequence: file.has('sequence') };
  const channels = [...rails, ...currents, ...temperatures].map((channel) => ({
    ...channel.table!,
    onFault: compileAction(channel, 'onFault', actionTargets),
    onUnreadable: compileAction(channel, 'onUnreadable', actionTargets),
  }));
  const chips = wiring.chips.entries.map((chip) => chipTable(chip, report));
  report.throwErrors();

  if (channels.length === 0) {
    report.warn(
      file.at(),
      'the board has nothing to measure',
      'Add rails, currents or temperatures.',
    );
  }
  const name = file.name ?? DEFAULT_NAME;
  const tables = seal({
    title: asciiJson(name),
    periodUs: timing.periodUs,
    buses: wiring.buses,
    chips,
    channels,
    scan: order.map((channel) => hex(channel, 2)).join(''),
    outputs: outputs.length > 0 ? outputs : undefined,
    sequence,
  });
  const description = describe(file, { rails, currents, temperatures }, tables, timing);
  const board: Board = { name, ...description, warnings: report.warnings(), tables };
  // Drops the keys that are undefined.
  return JSON.parse(JSON.stringify(board)) as Board;
}
