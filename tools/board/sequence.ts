/** The power sequence. */
import type { RetryTable, SequenceTable, StepTable } from '../../firmware/protocol/tables.js';
import { formatQuantity } from '../asc/quantity.js';
import type { Channel } from './channel.js';
import { Claims, type Directory } from './directory.js';
import type { BoardFile, OutputEntry, RailEntry, StepEntry } from './file.js';
import type { Report } from './problems.js';

/** What a sequence or an action may refer to. */
export interface Targets {
  /** Rails come first among the channels, so an index here is an index there. */
  rails: Directory<Channel<RailEntry>>;
  outputs: Directory<OutputEntry>;
  report: Report;
}

const DEFAULT_RETRY_DELAY_MS = 1000;
const DEFAULT_DEADLINE_MS = 100;

/** A step needs a reading taken after its output switched, and time for one more. */
const LEAST_SWEEPS = 2;
const DEFAULT_SWEEPS = 5;

export function retryTable(entry: { retries?: number; retryDelay?: number }): RetryTable {
  const { retries = 0, retryDelay = DEFAULT_RETRY_DELAY_MS } = entry;
  return { retries, retryDelayMs: Math.round(retryDelay) };
}

function stepOutput(step: StepEntry, { outputs, report }: Targets, claims: Claims): number {
  const index = outputs.find(step.output, step.at('output'));
  if (index === undefined) return -1;
  const output = outputs.entries[index];
  const remedy = 'List all of its rails in one step.';
  claims.claim(`output ${index}`, `output ${output.name}`, step.at('output'), remedy);
  if (output.initiallyOn && output.has('pin')) {
    report.error(output.at('initiallyOn'), 'the sequence owns this output', 'Remove this key.');
  }
  if (output.activeLow && output.output) {
    const cause =
      'a chip holds its outputs low in safe state, which turns this one on out of order';
    report.warn(output.at('activeLow'), cause, 'Prefer an active-high enable.');
  }
  return index;
}

function stepRails(step: StepEntry, { rails, report }: Targets, claims: Claims): number[] {
  const place = step.at('rails');
  return (step.rails ?? []).flatMap((name) => {
    const index = rails.find(name, place);
    if (index === undefined) return [];
    const { entry } = rails.entries[index];
    claims.claim(`rail ${index}`, `rail ${entry.name}`, place, 'List a rail in one step.');
    if (!entry.has('under')) {
      const cause = `rail ${entry.name} has no under limit, so it would count as up at 0 V`;
      report.error(place, cause, 'Give the rail one, such as under: 5 %.');
    }
    return [index];
  });
}

function stepDeadline(step: StepEntry, cycleMs: number, report: Report): number {
  const { deadline = Math.max(DEFAULT_DEADLINE_MS, DEFAULT_SWEEPS * cycleMs) } = step;
  if (deadline < LEAST_SWEEPS * cycleMs) {
    const cause = `a rail is read only every ${formatQuantity(cycleMs, 'ms')}, so the step may fail on a good board`;
    const least = formatQuantity(Math.ceil(LEAST_SWEEPS * cycleMs), 'ms');
    report.warn(step.at('deadline'), cause, `Allow at least ${least}.`);
  }
  return Math.ceil(deadline);
}

/** `cycleMs` is the time from one reading of a rail to the next. */
export function compileSequence(
  entry: NonNullable<BoardFile['sequence']>,
  targets: Targets,
  cycleMs: number,
): SequenceTable {
  const claims = new Claims(targets.report);
  const steps = (entry.steps ?? []).map((step): StepTable => ({
    output: stepOutput(step, targets, claims),
    rails: stepRails(step, targets, claims),
    deadlineMs: stepDeadline(step, cycleMs, targets.report),
    delayMs: Math.ceil(step.delay ?? 0) || undefined,
  }));
  return { steps, automatic: entry.automatic ?? true, ...retryTable(entry) };
}
