/** Board file in, `Board` out. */
import { createHash } from 'node:crypto';
import type { ChannelTable, FeatureName, Tables } from '../../firmware/protocol/tables.js';
import { compileActions, type ActionTargets } from './actions.js';
import {
  advise,
  noteOptionalTargets,
  warnAboutPulsedEnables,
  warnAboutSlowPresence,
} from './advice.js';
import { compileApp, describeApp } from './app.js';
import type { Board } from './board.js';
import type { Channel } from './channel.js';
import { compileCurrent } from './currents.js';
import { describe } from './describe.js';
import { Directory } from './directory.js';
import { readDocument } from './document.js';
import { compileDomains } from './domains.js';
import { compileFedChannel, isFed } from './fed.js';
import { boardFile, type BoardFile } from './file.js';
import { compileFitted } from './fitted.js';
import { compileInput } from './inputs.js';
import { compileOutput } from './outputs.js';
import { packFile } from './packed.js';
import { channelsOf, checkChannelCount } from './parts.js';
import { Report, WHOLE_FILE } from './problems.js';
import { compileRail } from './rails.js';
import { compileRequires } from './requires.js';
import { planReactions } from './reaction/reactions.js';
import { planScan } from './scan.js';
import { checkSimulated } from './simulate.js';
import { compileSpread } from './spreads.js';
import { compileCurrentRails, compileEnables } from './switching.js';
import { compileTemperature } from './temperatures.js';
import { asciiJson, descriptionOf } from './text.js';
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

/** A scale that only multiplies a rail is the same to the firmware as a divider. */
function isScaled({ offset, unit, negative, scale = 1 }: ChannelTable): boolean {
  return !!(offset || unit || negative) || scale < 0;
}

function featuresOf(contents: Contents): FeatureName[] {
  const { buses, chips, channels, outputs, inputs, domains, app } = contents;
  const vid = channels.some((channel) => channel.trim);
  const sources = [...channels, ...(inputs ?? [])];
  const warnings = channels.some((channel) => channel.onWarning);
  const actions = domains || warnings || sources.some((each) => each.onFault || each.onUnreadable);
  const used: Record<FeatureName, unknown> = {
    settings: vid || chips.some((chip) => chip.settings),
    vid,
    outputs,
    power: domains,
    actions,
    inputs,
    spreads: channels.some((channel) => channel.between),
    grant: buses.some((bus) => bus.grant !== undefined),
    requires: channels.some((channel) => channel.requires),
    warnings,
    powerGoods: inputs?.some((input) => input.onLost),
    fitted: [...chips, ...sources, ...(outputs ?? [])].some((part) => part.fitted),
    enables: channels.some((channel) => channel.enable),
    currents: channels.some((channel) => channel.rail !== undefined),
    scale: channels.some(isScaled),
    app,
    control: outputs || actions || inputs,
  };
  return (Object.keys(used) as FeatureName[]).filter((name) => used[name]);
}

function seal(mcu: string | undefined, contents: Contents): Tables {
  const fingerprint = createHash('sha256')
    .update(JSON.stringify([mcu ?? 'esp32', contents]))
    .digest('hex')
    .slice(0, 8);
  return { ...contents, fingerprint, features: featuresOf(contents) };
}

/** Adds what every kind of channel may have. */
function channelTable(channel: Channel, targets: ActionTargets): ChannelTable {
  const { entry } = channel;
  const period = 'period' in entry ? entry.period : undefined;
  return {
    ...channel.table!,
    description: descriptionOf(entry),
    periodUs: period ? Math.round(period * 1000) : channel.table?.periodUs,
    faultDelayMs: Math.ceil(entry.faultDelay ?? 0) || undefined,
    ...compileActions(channel, targets),
  };
}

/** An empty list would cost the firmware RAM. */
function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}

function withFitted<T>(tables: T[], covers: number[][]): T[] {
  return tables.map((table, n) => ({ ...table, fitted: unlessEmpty(covers[n]) }));
}

/** Compiles YAML or JSON. Throws a `BoardError` that lists every problem with its line. */
export function compileBoard(text: string): Board {
  if (typeof text !== 'string')
    throw new TypeError("compileBoard takes the file's text, as a string");
  const report = new Report();
  const file = readFile(text, report);
  const wiring = readWiring(file, report);
  const rails = (file.rails ?? []).map((entry) =>
    isFed({ entry }) ? compileFedChannel(entry, 'mV', wiring) : compileRail(entry, wiring),
  );
  const currents = (file.currents ?? []).map((entry) =>
    isFed({ entry }) ? compileFedChannel(entry, 'mA', wiring) : compileCurrent(entry, wiring),
  );
  const temperatures = (file.temperatures ?? []).map((entry) =>
    isFed({ entry }) ? compileFedChannel(entry, 'C', wiring) : compileTemperature(entry, wiring),
  );
  const railNames = new Directory('rail', rails, report);
  const spreads = (file.spreads ?? []).map((entry) => compileSpread(entry, railNames, wiring));
  const outputs = (file.outputs ?? []).map((entry) => compileOutput(entry, wiring));
  const inputs = (file.inputs ?? []).map((entry) => compileInput(entry, wiring));

  const hasFaultPin = inputs.some(
    ({ entry }) => entry.has('pin') && (entry.has('onFault') || entry.has('onLost')),
  );
  const timing = planScan(file, [...rails, ...currents, ...temperatures], wiring, hasFaultPin);
  const targets = {
    rails: railNames,
    currents: new Directory('current', currents, report),
    inputs: new Directory('input', inputs, report),
    outputs: new Directory('output', file.outputs ?? [], report),
    report,
  };
  const cycleMs = Math.max(timing.periodUs, timing.sweepUs) / 1000;
  const domains = compileDomains(file, targets, cycleMs);
  compileRequires(rails, domains, targets);
  const parts = { rails, currents, temperatures, spreads, inputs, domains };
  compileEnables(parts, targets);
  compileCurrentRails(parts, targets);
  const outputChips = outputs.map(({ chip }) => chip);
  const covers = compileFitted(parts, outputChips, wiring, targets);
  const actionTargets = {
    ...targets,
    domains: new Directory('domain', domains, report),
    hasSequence: file.has('sequence') || (file.has('domains') && file.domains?.length !== 0),
  };
  const channels = channelsOf(parts).map((channel) => channelTable(channel, actionTargets));
  const inputTables = inputs.map((each) => ({
    ...each.table,
    ...compileActions(each, actionTargets),
  }));
  checkChannelCount(parts, report);
  checkSimulated(parts, targets);
  const app = compileApp(file, parts, report);
  const chips = wiring.chips.entries.map((chip) => chipTable(chip, report));
  report.throwErrors();

  advise(parts, channels, inputTables, report);
  warnAboutPulsedEnables(parts, channels, outputs, wiring);
  if (channels.length === 0) {
    report.warn(
      file.at(),
      'the board has nothing to measure',
      'Add rails, currents or temperatures.',
    );
  }
  const name = file.name ?? DEFAULT_NAME;
  const tables = seal(file.mcu, {
    title: asciiJson(name),
    periodUs: timing.periodUs,
    buses: wiring.buses,
    chips: withFitted(chips, covers.chips),
    channels: withFitted(channels, covers.channels),
    scan: timing.scan,
    scanMarks: timing.scanMarks,
    frameUs: timing.frameUs,
    outputs: unlessEmpty(withFitted(outputs, covers.outputs)),
    inputs: unlessEmpty(withFitted(inputTables, covers.inputs)),
    domains: unlessEmpty(domains.map(({ table }) => table)),
    app,
  });
  warnAboutSlowPresence(parts, tables, report);
  noteOptionalTargets(parts, tables, report);
  const description = describe(file, parts, tables, timing);
  const { reactions, assumed } = planReactions(tables, description.mcu);
  const board: Board = {
    name,
    ...description,
    app: describeApp(file, parts, tables),
    reactions,
    warnings: report.warnings(),
    notes: report.notes(),
    // Not in the fingerprint, which tells of the board file and not of the tools.
    tables: { ...tables, assumed },
  };
  // Drops the keys that are undefined.
  const plain = JSON.parse(JSON.stringify(board)) as Board;
  return Object.defineProperty(plain, 'packedFile', { value: packFile(text) });
}
