/** An optional card on a random board: its parts have `fitted`, or are on a chip that has. */
import { names, stepAction } from './board-keys.js';
import { CHIP_OUTPUTS, OUTPUT_PINS, VMONS, addInput, freeMonitor } from './board-power.js';
import { fixedChips, retrying, sequencesOf } from './board-power.js';
import type { Dice } from './dice.js';
import { millivolts, percent, type Draft, type Entry } from './draft.js';

const MOST_CHIPS = 8;
const EMPTY_SHARE = 0.45;

/** The keys that put a part on the card. */
interface Place {
  chip: string;
  fitted?: string;
}

function addOutput(dice: Dice, draft: Draft, name: string, { chip, fitted }: Place): boolean {
  const used = Object.values(draft.outputs);
  const lines = CHIP_OUTPUTS.filter(
    (line) => !used.some((each) => each.chip === chip && each.output === line),
  ).map((output): Entry => ({ chip, output, route: dice.maybe(0.5, true) }));
  const pins = OUTPUT_PINS.filter((pin) => fitted && !used.some((each) => each.pin === pin));
  const output = dice.pick([...lines, ...pins.slice(0, 2).map((pin) => ({ pin }))]);
  if (output) draft.outputs[name] = { ...output, fitted };
  return !!output;
}

function addRail(dice: Dice, draft: Draft, name: string, place: Place): string | undefined {
  const input = freeMonitor(dice, draft, place.chip, VMONS);
  if (!input) return undefined;
  const limit = percent(dice.between(5, 9));
  draft.rails[name] = {
    ...place,
    input,
    nominal: millivolts(dice.pick([1000, 1800, 3300])),
    under: limit,
    over: limit,
    onFault: dice.maybe(0.6, stepAction(dice, draft)),
    onUnreadable: dice.maybe(sequencesOf(draft).length && 0.2, 'power-down'),
  };
  return name;
}

/** An enable, mostly with its rail, and at times with that rail's power-good. */
function cardStep(dice: Dice, draft: Draft, place: Place, fitted: string): Entry | undefined {
  if (!addOutput(dice, draft, 'card_en', place)) return undefined;
  const rails = dice.chance(0.85) ? addRail(dice, draft, 'card_io', place) : undefined;
  const inputs = rails && dice.chance(0.3) ? addInput(dice, draft, 'good') : undefined;
  if (inputs) {
    const onLost = dice.maybe(0.7, stepAction(dice, draft));
    Object.assign(draft.inputs[inputs], { fitted, onLost, simulate: { follows: rails } });
  }
  return { output: ['card_en'], rails: rails && [rails], inputs };
}

/** The card shares a step with the board's own parts, and each rail keeps its own enables. */
function joinStep(draft: Draft, step: Entry, card: Entry): void {
  for (const rail of names(step.rails)) draft.rails[rail].enable ??= step.output;
  for (const rail of names(card.rails)) draft.rails[rail].enable = card.output;
  for (const key of ['output', 'rails', 'inputs']) {
    if (card[key]) step[key] = [...names(step[key]), ...names(card[key])];
  }
}

/** It goes into a step, between two steps, or into a domain that its presence controls. */
function addToSequence(dice: Dice, draft: Draft, place: Place, fitted: string): void {
  const sequence = dice.pick(sequencesOf(draft));
  const card = sequence && cardStep(dice, draft, place, fitted);
  if (!card) return;
  const { steps } = sequence;
  const needs = Object.keys(draft.domains).find((name) => draft.domains[name] === sequence);
  if (needs && dice.chance(0.4))
    draft.domains.card = { needs, control: fitted, steps: [card], ...retrying(dice) };
  else if (steps.length > 1 && dice.chance(0.3))
    steps.splice(dice.between(1, steps.length - 1), 0, card);
  else joinStep(draft, dice.pick(steps.filter(({ output }) => output)), card);
}

export function addCard(dice: Dice, draft: Draft): void {
  const fitted = addInput(dice, draft, 'present');
  if (!fitted) return;
  draft.inputs[fitted].simulate = { active: !dice.chance(EMPTY_SHARE) };
  const count = Object.keys(draft.chips).length;
  const hasChip = count < MOST_CHIPS && dice.chance(0.5);
  const place = hasChip ? { chip: 'slot' } : { chip: dice.pick(fixedChips(draft)), fitted };
  if (hasChip)
    draft.chips.slot = { bus: dice.pick(Object.keys(draft.buses)), address: 0x60 + count, fitted };
  if (dice.chance(0.85)) addToSequence(dice, draft, place, fitted);
  if (dice.chance(0.3)) addOutput(dice, draft, 'card_led', place);
  const input = freeMonitor(dice, draft, place.chip, ['TMON1', 'TMON2']);
  if (input && dice.chance(0.4)) {
    const onUnreadable = dice.maybe(sequencesOf(draft).length && 0.5, 'power-down');
    const onFault = stepAction(dice, draft);
    draft.temperatures.card_temp = { ...place, input, over: '90 C', onFault, onUnreadable };
  }
  // A rail that is up whenever the card is there.
  if (dice.chance(0.5) || !(draft.rails.card_io ?? draft.temperatures.card_temp))
    addRail(dice, draft, 'card_aux', place);
  const flag = dice.chance(0.15) && addInput(dice, draft, 'flag');
  if (flag) Object.assign(draft.inputs[flag], { fitted, onFault: stepAction(dice, draft) });
}
