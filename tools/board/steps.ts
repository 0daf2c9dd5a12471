/** One step of a domain: what it switches, what it waits for, and for how long. */
import type { StepTable } from '../../firmware/protocol/tables.js';
import { formatQuantity } from '../asc/quantity.js';
import type { Claims } from './directory.js';
import type { StepEntry } from './file.js';
import type { Place } from './problems.js';
import type { Targets } from './targets.js';

export interface StepScope extends Targets {
  /** The outputs and rails that steps already have, in any domain. */
  claims: Claims;
  /** The time from one sweep to the next. */
  cycleMs: number;
}

const DEFAULT_DEADLINE_MS = 100;

/** A step needs a reading taken after its output switched, and time for one more. */
const LEAST_READINGS = 2;
const DEFAULT_READINGS = 5;

/** An ESP32 pin is sampled this often. */
const PIN_PERIOD_MS = 1;

const showMs = (ms: number): string => formatQuantity(ms, 'ms');

function stepOutputs(step: StepEntry, { outputs, claims, report }: StepScope): number[] {
  const place = step.at('output');
  return (step.output ?? []).flatMap((name) => {
    const index = outputs.find(name, place);
    if (index === undefined) return [];
    const output = outputs.entries[index];
    const remedy = 'List all of its rails in one step.';
    claims.claim(`output ${index}`, `output ${output.name}`, place, remedy);
    if (output.initiallyOn && output.has('pin')) {
      report.error(output.at('initiallyOn'), 'the sequence owns this output', 'Remove this key.');
    }
    if (output.activeLow && output.output) {
      const cause =
        'a chip holds its outputs low in safe state, which turns this one on out of order';
      report.warn(output.at('activeLow'), cause, 'Prefer an active-high enable.');
    }
    return [index];
  });
}

function stepRails(step: StepEntry, { rails, claims, report }: StepScope): number[] {
  const place = step.at('rails');
  return (step.rails ?? []).flatMap((name) => {
    const index = rails.find(name, place);
    if (index === undefined) return [];
    const { entry } = rails.entries[index];
    claims.claim(`rail ${index}`, `rail ${entry.name}`, place, 'List a rail in one step.');
    if (!entry.has('under') && !entry.has('tolerance')) {
      const cause = `rail ${entry.name} has no under limit, so it would count as up at 0 V`;
      report.error(place, cause, 'Give the rail one, such as under: 5 %.');
    }
    return [index];
  });
}

/** An input that is to turn active: one that gates a step, or switches a domain. */
export function findGoodInput(
  name: string | undefined,
  place: Place,
  { inputs, report }: Targets,
): number | undefined {
  const index = inputs.find(name, place);
  if (index === undefined) return undefined;
  const { entry } = inputs.entries[index];
  const act = typeof entry.onFault === 'object' ? entry.onFault.action : entry.onFault;
  if (act === 'power-down') {
    const cause = `this needs input ${entry.name} to be active, which its onFault on line ${entry.at('onFault').line} takes for a fault`;
    report.error(place, cause, 'Remove that action, or name another input.');
  }
  return index;
}

function stepInputs(step: StepEntry, scope: StepScope): number[] {
  const found = (step.inputs ?? []).map((name) => findGoodInput(name, step.at('inputs'), scope));
  return [...new Set(found.filter((index) => index !== undefined))];
}

/** Something that a step waits for. */
interface Wait {
  what: string;
  periodMs: number;
  debounceMs: number;
}

function railWait(index: number, { rails, cycleMs }: StepScope): Wait {
  return { what: 'a rail', periodMs: rails.entries[index].entry.period ?? cycleMs, debounceMs: 0 };
}

function inputWait(index: number, { inputs, cycleMs }: StepScope): Wait {
  const { chip, debounceUs } = inputs.entries[index].table;
  const periodMs = chip === undefined ? PIN_PERIOD_MS : cycleMs;
  return { what: 'an input', periodMs, debounceMs: debounceUs / 1000 };
}

const timeFor = (wait: Wait, readings: number): number =>
  readings * wait.periodMs + wait.debounceMs;

function checkDeadline(ms: number, waits: Wait[], place: Place, { report }: StepScope): void {
  const [slowest] = waits.toSorted(
    (a, b) => timeFor(b, LEAST_READINGS) - timeFor(a, LEAST_READINGS),
  );
  if (!slowest) {
    report.warn(
      place,
      'the step has nothing to wait for',
      'Remove this key. For a pause, use a delay.',
    );
  } else if (ms < timeFor(slowest, LEAST_READINGS)) {
    const { what, periodMs, debounceMs } = slowest;
    const debounced = debounceMs > 0 ? ` and debounced for ${showMs(debounceMs)}` : '';
    const cause = `${what} is read only every ${showMs(periodMs)}${debounced}, so the step may fail on a good board`;
    const least = showMs(Math.ceil(timeFor(slowest, LEAST_READINGS)));
    report.warn(place, cause, `Allow at least ${least}.`);
  }
}

export function compileStep(step: StepEntry, scope: StepScope): StepTable {
  if (!(['output', 'rails', 'inputs', 'delay', 'offDelay'] as const).some((key) => step.has(key))) {
    scope.report.error(step.at(), 'the step does nothing', 'Add output, rails, inputs or delay.');
  }
  const outputs = stepOutputs(step, scope);
  const rails = stepRails(step, scope);
  const inputs = stepInputs(step, scope);
  const falling = rails.map((index) => railWait(index, scope));
  const rising = [...falling, ...inputs.map((index) => inputWait(index, scope))];
  const usual = rising.map((wait) => timeFor(wait, DEFAULT_READINGS));
  const { deadline = Math.max(DEFAULT_DEADLINE_MS, ...usual), offDeadline = deadline } = step;
  if (step.has('deadline')) checkDeadline(deadline, rising, step.at('deadline'), scope);
  if (step.has('offDeadline') && falling.length > 0) {
    checkDeadline(offDeadline, falling, step.at('offDeadline'), scope);
  }
  return {
    outputs,
    rails,
    inputs,
    deadlineMs: Math.ceil(deadline),
    delayMs: Math.ceil(step.delay ?? 0) || undefined,
    offDeadlineMs: Math.ceil(offDeadline),
    offDelayMs: Math.ceil(step.offDelay ?? 0) || undefined,
  };
}
