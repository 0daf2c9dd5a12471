/** One step of a domain: what it switches, what it waits for, and for how long. */
import type { StepTable } from '../../firmware/protocol/tables.js';
import { formatQuantity } from '../asc/quantity.js';
import type { Channel } from './channel.js';
import type { Claims } from './directory.js';
import type { RailEntry, MeasuredEntry, StepEntry } from './file.js';
import { showLevel } from './limits.js';
import type { Place, Report } from './problems.js';
import { isInReach, showReach, transferOf } from './scale.js';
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

/** Without `offBelow`, a rail has discharged below this share of nominal. */
const OFF_SHARE = 0.1;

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

/** A stop waits for a rail to discharge, so its `scale` must reach that far. */
function checkOffInReach({ entry, table }: Channel<RailEntry>, report: Report): void {
  if (!entry.scale || !table) return;
  const { input = '' } = entry;
  const value = table.offBelow ?? Math.round(OFF_SHARE * table.nominal!);
  const place = entry.at(entry.has('offBelow') ? 'offBelow' : 'scale');
  const transfer = transferOf(table);
  // With nominal itself out of range, this adds nothing.
  if (!isInReach(input, transfer, { value: table.nominal!, place })) return;
  if (isInReach(input, transfer, { value, place, side: 'under' })) return;
  const scope = { unit: 'mV', isNegative: table.negative, report } as const;
  const cause = `the rail counts as discharged at ${showLevel(value, scope)}, which no reading could pass: ${showReach(input, transfer, scope)}`;
  report.error(place, cause, 'Give an offBelow inside that range, or correct the scale.');
}

function stepRails(step: StepEntry, { rails, currents, claims, report }: StepScope): number[] {
  const place = step.at('rails');
  return (step.rails ?? []).flatMap((name) => {
    const current = currents.entries.find((each) => each.name.toLowerCase() === name.toLowerCase());
    if (current) {
      report.error(place, `${current.name} is a current, and no rail`, 'List it under "currents".');
      return [];
    }
    const index = rails.find(name, place);
    if (index === undefined) return [];
    const { entry } = rails.entries[index];
    claims.claim(`rail ${index}`, `rail ${entry.name}`, place, 'List a rail in one step.');
    if (!entry.has('under') && !entry.has('tolerance')) {
      const cause = `rail ${entry.name} has no under limit, so it would count as up at 0 V`;
      report.error(place, cause, 'Give the rail one, such as under: 5 %.');
    }
    checkOffInReach(rails.entries[index], report);
    return [index];
  });
}

/** Indexes among the currents. */
function stepCurrents(step: StepEntry, { currents, claims, report }: StepScope): number[] {
  const place = step.at('currents');
  return (step.currents ?? []).flatMap((name) => {
    const index = currents.find(name, place);
    if (index === undefined) return [];
    const { entry } = currents.entries[index];
    claims.claim(`current ${index}`, `current ${entry.name}`, place, 'List a current in one step.');
    if (!entry.has('under') && !entry.has('tolerance')) {
      const cause = `current ${entry.name} has no under limit, so it would count as there at 0 A`;
      report.error(place, cause, 'Give the current one, such as under: 100 mA.');
    }
    if (!entry.has('rail')) {
      const cause = `current ${entry.name} has no rail, so its under limit is judged while the step is off`;
      report.error(place, cause, 'Give the current "rail", with the rail that feeds it.');
    }
    return [index];
  });
}

/** An input that is to turn active: one that gates a step, switches a domain, or says that a part is fitted. */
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

function periodOf({ entry, table }: Channel<MeasuredEntry>, cycleMs: number): number {
  return table?.fed ? table.periodUs! / 1000 : (entry.period ?? cycleMs);
}

function railWait(index: number, { rails, cycleMs }: StepScope): Wait {
  return { what: 'a rail', periodMs: periodOf(rails.entries[index], cycleMs), debounceMs: 0 };
}

function currentWait(index: number, { currents, cycleMs }: StepScope): Wait {
  return { what: 'a current', periodMs: periodOf(currents.entries[index], cycleMs), debounceMs: 0 };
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
  const deeds = ['output', 'rails', 'currents', 'inputs', 'delay', 'offDelay'] as const;
  if (!deeds.some((key) => step.has(key))) {
    scope.report.error(step.at(), 'the step does nothing', 'Add output, rails, inputs or delay.');
  }
  const outputs = stepOutputs(step, scope);
  const rails = stepRails(step, scope);
  const currents = stepCurrents(step, scope);
  const inputs = stepInputs(step, scope);
  const falling = rails.map((index) => railWait(index, scope));
  const rising = [
    ...falling,
    ...currents.map((index) => currentWait(index, scope)),
    ...inputs.map((index) => inputWait(index, scope)),
  ];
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
    currents: step.currents && currents.map((index) => scope.rails.entries.length + index),
    deadlineMs: Math.ceil(deadline),
    delayMs: Math.ceil(step.delay ?? 0) || undefined,
    offDeadlineMs: Math.ceil(offDeadline),
    offDelayMs: Math.ceil(step.offDelay ?? 0) || undefined,
  };
}
