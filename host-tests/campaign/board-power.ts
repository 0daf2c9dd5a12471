/** The power side of a random board file: outputs, domains, inputs, spreads and actions. */
import type { Dice } from './dice.js';
import { millivolts, percent, type Draft, type Entry, type Sequence } from './draft.js';

export const CHIP_OUTPUTS = ['GPIO2', 'GPIO3', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4'];
export const VMONS = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((number) => `VMON${number}`);
const CHIP_INPUTS = ['GPIO4', 'GPIO5', 'GPIO6', 'GPIO8', 'GPIO9', 'GPIO10'];
export const OUTPUT_PINS = [17, 23, 32, 33];
const INPUT_PINS = [25, 26, 34, 35, 36, 39];
const FIRST_WITHOUT_PULLS = 34;

export const nominalOf = (rail: Entry): number => parseFloat(rail.nominal as string);
export const sequencesOf = ({ sequence, domains }: Draft): Sequence[] =>
  sequence ? [sequence] : Object.values(domains);
export const listed = (draft: Draft, key: 'output' | 'rails'): string[] =>
  sequencesOf(draft).flatMap(({ steps }) => steps.flatMap((step) => (step[key] as string[]) ?? []));

/** The chips that are not on a card. */
export const fixedChips = ({ chips }: Draft): string[] =>
  Object.keys(chips).filter((name) => !chips[name].fitted);

export const isFixed = ({ chips }: Draft, part: Entry): boolean =>
  !part.fitted && !chips[part.chip as string]?.fitted;

/** An input of the chip that no channel has. */
export function freeMonitor(dice: Dice, draft: Draft, chip: string, inputs: string[]): string {
  const channels = Object.values({ ...draft.rails, ...draft.currents, ...draft.temperatures });
  return dice.pick(inputs.filter((at) => !channels.some((c) => c.chip === chip && c.input === at)));
}

export function addOutputs(dice: Dice, draft: Draft, fewest: number): void {
  const pins = OUTPUT_PINS.map((pin): Entry => ({ pin }));
  const lines = Object.keys(draft.chips).flatMap((chip) =>
    CHIP_OUTPUTS.map((output): Entry => ({ chip, output, route: dice.maybe(0.5, true) })),
  );
  const wired = dice.shuffled([...lines, ...pins.slice(0, dice.between(0, 4))]);
  wired.slice(0, dice.between(fewest, 8)).forEach((output, number) => {
    draft.outputs[`out${number}`] = { ...output, activeLow: dice.maybe(0.15, true) };
  });
}

/** Returns its name, or nothing if the board has all the inputs that it can take. */
export function addInput(dice: Dice, draft: Draft, role: string): string | undefined {
  const number = Object.keys(draft.inputs).length;
  if (number === INPUT_PINS.length) return undefined;
  const pin = INPUT_PINS[number];
  const activeLow = dice.maybe(0.4, true);
  const pull = dice.maybe(pin < FIRST_WITHOUT_PULLS ? 0.5 : 0, activeLow ? 'up' : 'down');
  const onChip = { chip: dice.pick(fixedChips(draft)), input: CHIP_INPUTS[number] };
  draft.inputs[role + number] = {
    ...(dice.chance(0.5) ? { pin, pull } : onChip),
    activeLow,
    debounce: dice.maybe(0.3, dice.pick(['0 ms', '5 ms', '20 ms'])),
  };
  return role + number;
}

export const retrying = (dice: Dice): Entry => ({
  retries: dice.between(0, 2),
  retryDelay: `${dice.pick([20, 100, 300])} ms`,
  forgiveAfter: dice.maybe(0.15, '1 s'),
});

/** Takes its outputs and rails off the two lists. */
function randomSteps(dice: Dice, draft: Draft, outputs: string[], rails: string[]): Entry[] {
  const steps: Entry[] = [];
  for (let left = dice.between(1, 3); left > 0 && outputs.length; left--) {
    if (steps.length && dice.chance(0.1)) steps.push({ delay: '10 ms' });
    const own = rails.splice(0, dice.pick([0, 1, 1, 1, 1, 2]));
    for (const rail of own)
      draft.rails[rail].offBelow = dice.maybe(0.2, percent(dice.pick([10, 30])));
    steps.push({
      output: outputs.splice(0, dice.pick([1, 1, 1, 2])),
      rails: own.length ? own : undefined,
      inputs: dice.chance(0.15) ? addInput(dice, draft, 'good') : undefined,
      delay: dice.maybe(0.3, dice.pick(['5 ms', '30 ms', '30 ms', '600 ms'])),
      offDeadline: own.length ? dice.maybe(0.2, '250 ms') : undefined,
      offDelay: dice.maybe(0.15, dice.pick(['15 ms', '15 ms', '500 ms'])),
    });
  }
  return steps;
}

/** Rule 19: a rail of a later step requires one of an earlier step. */
function addRequirement(dice: Dice, draft: Draft, steps: Entry[]): void {
  const railed = steps.flatMap(({ rails }) => (rails as string[] | undefined)?.[0] ?? []);
  if (railed.length < 2) return;
  const at = dice.between(1, railed.length - 1);
  Object.assign(draft.rails[railed[at]], { requires: railed[dice.below(at)], offBelow: '20 %' });
}

export function addDomains(dice: Dice, draft: Draft): void {
  const outputs = Object.keys(draft.outputs)
    .slice(0, dice.pick([-1, 6]))
    .slice(0, 6);
  const rails = dice.shuffled(
    Object.keys(draft.rails).filter(
      (name) => draft.rails[name].under && draft.rails[name].input !== 'VCCA',
    ),
  );
  const supplies = rails
    .filter((name) => !draft.rails[name].trim)
    .slice(0, dice.pick([0, 1, 1, 2]));
  for (const supply of supplies) rails.splice(rails.indexOf(supply), 1);
  const count = dice.pick([0, 0, 0, 1, 2, 2, 3]);
  for (let number = 0; number < Math.max(count, 1) && outputs.length; number++) {
    const steps = randomSteps(dice, draft, outputs, rails);
    if (dice.chance(0.4)) addRequirement(dice, draft, steps);
    const owner = dice.maybe(0.3, dice.pick(['control', 'button']));
    const needs = number ? dice.maybe(0.6, `d${dice.below(number)}`) : undefined;
    const sequence: Sequence = {
      steps,
      needs,
      supply: needs ? undefined : supplies[number % supplies.length],
      ...retrying(dice),
    };
    if (owner) sequence[owner] = addInput(dice, draft, owner);
    if (owner !== 'control') sequence.automatic = dice.chance(0.8);
    if (count) draft.domains[`d${number}`] = sequence;
    else draft.sequence = sequence;
  }
}

/** A later rail less an earlier one. Only a fault, or a stop at once, takes it past its limit. */
export function addSpread(dice: Dice, draft: Draft): void {
  const steps = sequencesOf(draft)[0]?.steps.filter(({ rails }) => rails) ?? [];
  if (steps.length < 2) return;
  const between = [steps.at(-1)!, steps[0]].map(({ rails }) => (rails as string[])[0]);
  const [late, early] = between.map((name) => nominalOf(draft.rails[name]));
  const over = Math.max(1.15 * late - 0.85 * early, 0.4 * late);
  draft.spreads.spread = {
    between,
    over: millivolts(over),
    onFault: dice.maybe(0.7, 'power-down'),
  };
}

/** Each action that the board can carry out, and a power-down several times. */
export function actionKinds(dice: Dice, draft: Draft): Entry[] {
  const { rails } = draft;
  const kinds: Entry[] = sequencesOf(draft).length ? Array(4).fill({ action: 'power-down' }) : [];
  for (const [output, entry] of Object.entries(draft.outputs)) {
    if (listed(draft, 'output').includes(output) || !isFixed(draft, entry)) continue;
    if (entry.pin) entry.initiallyOn = dice.maybe(0.5, true);
    kinds.push({ action: 'output', output, state: dice.pick(['on', 'off']) });
  }
  for (const [name, rail] of Object.entries(rails)) {
    if (rail.trim)
      kinds.push({ action: 'vid', rail: name, voltage: millivolts(nominalOf(rail) * 0.98) });
  }
  return kinds;
}

export function addActions(dice: Dice, draft: Draft): void {
  const { rails, currents, temperatures, domains } = draft;
  const sequenced = listed(draft, 'rails');
  const kinds = actionKinds(dice, draft);
  if (!kinds.length) return;

  function randomAction(name: string): Entry {
    // A rail whose action switches an output off is behind that switch, which a supply is not.
    const isSupply = sequencesOf(draft).some(({ supply }) => supply === name);
    const kind = dice.pick(kinds.filter(({ state }) => !isSupply || state !== 'off'));
    if (kind.action !== 'power-down') return { ...kind, ...retrying(dice) };
    const domain = sequenced.includes(name) ? undefined : dice.pick(Object.keys(domains));
    const pace = dice.maybe(0.25, dice.pick(['immediate', 'ordered']));
    return { ...kind, domain: dice.maybe(0.5, domain), pace, ...retrying(dice) };
  }

  const channels = dice.shuffled(Object.entries({ ...rails, ...currents, ...temperatures }));
  for (const [name, channel] of channels.slice(0, 4)) {
    if (channel.over) channel.onFault = randomAction(name);
    if (channel.over) channel.faultDelay = dice.maybe(0.15, dice.pick(['5 ms', '40 ms']));
    if (dice.chance(name in temperatures ? 0.4 : 0.15)) {
      channel.onUnreadable = { ...randomAction(name), after: '300 ms' };
    }
  }
  const flag = dice.chance(0.3) && addInput(dice, draft, 'flag');
  if (flag) draft.inputs[flag].onFault = randomAction(flag);
}
