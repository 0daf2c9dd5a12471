/** What speaks against changing to another board file now. `force` overrides each objection, and no refusal. */
import { findForcing } from '../control/actions.js';
import { isActive } from '../control/inputs.js';
import { ALL_STEPS, type Control, type Output } from '../control/model.js';
import { isOn } from '../control/outputs.js';
import type { Breach } from '../monitor/preview.js';
import { signed, unitOf } from '../monitor/scale.js';
import { mayUse } from '../protocol/features.js';
import type { Outcome } from '../protocol/lines.js';
import { refusal } from '../protocol/outcome.js';
import type { ChannelTable, DomainTable, StepTable, Tables } from '../protocol/tables.js';
import { matchLines } from './places.js';

function objection(error: string, name: string, why: string): Outcome {
  return Object.assign(refusal(error, name + why), { name });
}

/** An app is code, which only `flash` brings or takes away. */
export function refuseOtherApp(flashed: Tables | undefined, next: Tables): Outcome | undefined {
  if (mayUse('app') && flashed && flashed.app) {
    if (next.app && next.app.pathDigest === flashed.app.pathDigest) return undefined;
    return refusal('other-app', 'the file does not name the app of this image; use flash');
  }
  return (
    next.app && refusal('other-app', 'the file names an app, and this image has none; use flash')
  );
}

export function objectToReading(table: ChannelTable, { key, value, limit }: Breach): Outcome {
  const unit = unitOf(table);
  const text = (amount: number): string =>
    unit === 'millicelsius'
      ? amount / 1000 + ' C'
      : amount + (unit === 'milliamps' ? ' mA' : ' mV');
  const verb = key === 'trim' ? ' is set to ' : ' reads ';
  const past =
    verb +
    text(signed(table, value)) +
    ', past its new "' +
    key +
    '" of ' +
    text(signed(table, limit));
  const why =
    key === 'onUnreadable' ? ' has no reading, so its new "onUnreadable" would act' : past;
  return objection('out-of-limits', table.name, why);
}

function goesOff({ table }: Output, why: string): Outcome {
  return objection('switches-off', table.name, ' would go off: ' + why);
}

/** For each input of `next`: whether it would be active, if the present file reads its wire. */
function inputLevels(control: Control, next: Tables): (boolean | undefined)[] {
  return matchLines('inputs', next, control.tables).map((old, index) => {
    const input = control.inputs[old];
    const active = input && isActive(input);
    const isFlipped = input && !input.table.activeLow !== !(next.inputs || [])[index].activeLow;
    return active === undefined ? undefined : active !== isFlipped;
  });
}

function objectToInactive(output: Output, next: Tables, needed: number[]): Outcome | undefined {
  const levels = needed.length ? inputLevels(output.control, next) : [];
  const input = (next.inputs || [])[needed.filter((index) => !levels[index])[0]];
  return input && goesOff(output, input.name + ' is not known to be active');
}

/** By output of `tables`: true if it is known that its slot would be empty. */
export function findUnfitted(control: Control, tables: Tables): boolean[] {
  const levels = inputLevels(control, tables);
  return (tables.outputs || []).map(({ fitted = [] }) => fitted.some((at) => levels[at] === false));
}

/**
 * A domain's steps after those of the domains that it needs, each as the present indexes of its outputs.
 * A new output is -1, and a present one in an empty slot is left out.
 */
function chainOf(control: Control, tables: Tables, domain: DomainTable): number[][] {
  const olds = matchLines('outputs', tables, control.tables);
  const unfitted = findUnfitted(control, tables);
  const outputsOf = ({ outputs }: StepTable): number[] =>
    outputs.filter((index) => olds[index] < 0 || !unfitted[index]).map((index) => olds[index]);
  const all = domain.needs.map((at) => (tables.domains || [])[at]).concat([domain]);
  let chain: number[][] = [];
  all.forEach(({ steps }) => (chain = chain.concat(steps.map(outputsOf))));
  return chain;
}

/** After the restart, a domain stays on only if all its steps up to the highest that is on are on. */
function objectToDomain(control: Control, next: Tables, domain: DomainTable): Outcome | undefined {
  const chain = chainOf(control, next, domain);
  const first = chain.length - domain.steps.length;
  const isUp = (old: number): boolean => old >= 0 && !!isOn(control.outputs[old]);
  let top = chain.length;
  while (top-- && !chain[top].some(isUp));
  if (top < first) return undefined;
  const output = control.outputs[chain[top].filter(isUp)[0]];
  const home = control.domains.filter(({ steps }) =>
    steps.some((step) => step.outputs.indexOf(output) >= 0),
  )[0];
  const isSame = home && chainOf(control, control.tables, home.table).join(' ') === chain.join(' ');
  const isWhole = chain.every((step, at) =>
    step.every((old) => isUp(old) || (old < 0 && at > top)),
  );
  if (!isSame && !(isWhole && (!home || home.asked === ALL_STEPS)))
    return goesOff(output, 'its sequence changes, and is not all on');
  const levels = inputLevels(control, next);
  const needed = domain.control === undefined ? [] : [domain.control];
  domain.steps.forEach(({ inputs }, at) => {
    if (!chain.slice(0, first + at + 1).every((step) => step.every(isUp))) return;
    inputs.forEach((index) => {
      const { onLost, fitted = [] } = (next.inputs || [])[index];
      if (onLost && levels[index] === false && fitted.every((slot) => levels[slot]))
        needed.push(index);
    });
  });
  return objectToInactive(output, next, needed);
}

/** `index` is the output's in `next`, or -1. */
function objectToOutput(output: Output, next: Tables, index: number): Outcome | undefined {
  const table = (next.outputs || [])[index];
  const on = isOn(output);
  if (!table) {
    const mayBeOn = on || (on === undefined && !!output.bank);
    return mayBeOn ? goesOff(output, 'the new file does not have it') : undefined;
  }
  if (on !== undefined && !table.activeLow !== !output.table.activeLow)
    return objection('switches-off', output.table.name, ' would be switched: its polarity changes');
  if (!on) return undefined;
  const unfitted = objectToInactive(output, next, table.fitted || []);
  if (unfitted) return unfitted;
  const isSequenced = (next.domains || []).some(({ steps }) =>
    steps.some((step) => step.outputs.indexOf(index) >= 0),
  );
  const staysOn = isSequenced || output.bank || output.asked || table.initiallyOn;
  return staysOn || findForcing(output) ? undefined : goesOff(output, 'it has no initiallyOn');
}

/** The first fault input that would be active, or the first output that would go off. */
export function objectToLines(control: Control, next: Tables): Outcome | undefined {
  const levels = inputLevels(control, next);
  const inputs = (next.inputs || []).filter(
    ({ onFault, fitted = [] }, index) =>
      onFault && fitted.concat([index]).every((at) => levels[at]),
  );
  if (inputs.length) return objection('out-of-limits', inputs[0].name, ' is active, as a fault');
  const places = matchLines('outputs', control.tables, next);
  return control.outputs
    .map((output, at) => objectToOutput(output, next, places[at]))
    .concat((next.domains || []).map((domain) => objectToDomain(control, next, domain)))
    .filter((each) => each)[0];
}
