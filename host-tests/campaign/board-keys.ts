/** The keys that a random board may have on top: `scale`, `enable`, `rail`, `onLost` and `onWarning`. */
import { VMONS, actionKinds, addInput, freeMonitor, listed } from './board-power.js';
import { nominalOf, retrying, sequencesOf } from './board-power.js';
import type { Dice } from './dice.js';
import { millivolts, percent, type Draft, type Entry } from './draft.js';

const LEVELS = ['nominal', 'under', 'over'];

const stepsOf = (draft: Draft): Entry[] => sequencesOf(draft).flatMap(({ steps }) => steps);
export const names = (list: unknown): string[] => [(list as string) ?? []].flat();

/** A fault's action for a part in a step, or none on a board that can do nothing. */
export function stepAction(dice: Dice, draft: Draft): Entry | undefined {
  const kind = dice.pick(actionKinds(dice, draft));
  const pace = dice.maybe(
    kind?.action === 'power-down' ? 0.25 : 0,
    dice.pick(['immediate', 'ordered']),
  );
  return kind && { ...kind, pace, ...retrying(dice) };
}

/**
 * The pin rises with the value from zero or from an offset, or it falls. Values up to one and a half
 * times `most` stay within the converter's range.
 */
function randomScale(dice: Dice, least: string, most: string): string[][] {
  const [from, to] = dice.pick([
    [0, 1200],
    [400, 1400],
    [1950, 800],
    [500, 3300],
  ]);
  return dice.shuffled([
    [millivolts(from), least],
    [millivolts(to), most],
  ]);
}

/** Some rails become negative, or come through an amplifier. So does a current or a temperature. */
export function addScales(dice: Dice, draft: Draft): void {
  const kept = [
    ...names(draft.spreads.spread?.between),
    ...sequencesOf(draft).map(({ supply }) => supply),
  ];
  for (const [name, rail] of Object.entries(draft.rails)) {
    const plain = VMONS.includes(rail.input as string) && !rail.trim && !kept.includes(name);
    if (!plain || dice.chance(0.4)) continue;
    for (const key of dice.chance(0.7) ? LEVELS : [])
      if (`${rail[key]}`.endsWith('V')) rail[key] = `-${rail[key]}`;
    const scale = randomScale(dice, '0 mV', rail.nominal as string);
    Object.assign(rail, { scale, divider: undefined, trips: undefined });
  }
  const chip = dice.pick(Object.keys(draft.chips));
  const input = freeMonitor(dice, draft, chip, VMONS);
  const sensor = { chip, input, onFault: dice.maybe(0.7, stepAction(dice, draft)) };
  if (!input) return;
  if (dice.chance(0.5)) {
    const scale = randomScale(dice, '0 A', '80 A');
    draft.currents.amplified = { ...sensor, scale, nominal: '40 A', over: '80 A' };
  } else {
    const scale = randomScale(dice, '-20 C', '100 C');
    draft.temperatures.analog = { ...sensor, scale, over: '90 C' };
  }
}

/** In a step with two outputs, a rail has only one of them. */
export function addEnables(dice: Dice, draft: Draft): void {
  for (const { output, rails } of stepsOf(draft)) {
    for (const rail of names(output).length > 1 ? names(rails) : [])
      draft.rails[rail].enable = dice.maybe(0.8, dice.pick(names(output)));
  }
}

/** A current flows while its rail is up, and has a lower limit. That step or a later one may wait for it. */
export function addLoads(dice: Dice, draft: Draft): void {
  const stepped = listed(draft, 'rails');
  const limited = Object.keys(draft.rails).filter((name) => draft.rails[name].under);
  for (const [name, current] of dice.shuffled(Object.entries(draft.currents)).slice(0, 2)) {
    const rail = dice.pick(stepped.length && dice.chance(0.9) ? stepped : limited);
    if (!rail) return;
    const [nominal, unit] = `${current.nominal}`.split(' ');
    Object.assign(current, { rail, under: `${+nominal / 2} ${unit}` });
    // Such a power-down stops the domain of the rail.
    current.onFault = dice.maybe(0.85, stepAction(dice, draft));
    current.onUnreadable = undefined;
    const has = ({ rails }: Entry): boolean => names(rails).includes(rail);
    const steps = sequencesOf(draft).find((each) => each.steps.some(has))?.steps ?? [];
    const step = dice.pick(steps.slice(steps.findIndex(has)).filter(({ output }) => output));
    const isSwitched = (current.onFault as Entry | undefined)?.state === 'off';
    if (step && !isSwitched && dice.chance(0.6)) step.currents = [...names(step.currents), name];
  }
}

/** A step waits for an input, whose loss has an action. */
export function addPowerGoods(dice: Dice, draft: Draft): void {
  const steps = stepsOf(draft).filter(({ output }) => output);
  for (const step of dice.shuffled(steps).slice(0, dice.between(1, 2))) {
    step.inputs ??= addInput(dice, draft, 'good');
    const input = draft.inputs[step.inputs as string];
    const follows = dice.maybe(0.5, names(step.rails)[0]);
    if (!input) return;
    input.onLost = stepAction(dice, draft);
    input.onUnreadable = dice.maybe(input.chip ? 0.2 : 0, 'power-down');
    input.simulate = follows && { follows };
  }
}

export function addWarnings(dice: Dice, draft: Draft): void {
  const { rails, currents, temperatures } = draft;
  const kinds = actionKinds(dice, draft).filter(({ action }) => action !== 'power-down');
  const channels = Object.entries({ ...rails, ...currents, ...temperatures }).filter(
    ([, { over, trim, input }]) => over && !trim && input !== 'VCCA',
  );
  for (const [name, channel] of kinds.length ? dice.shuffled(channels).slice(0, 2) : []) {
    channel.onWarning = dice.pick(kinds);
    const [over, unit] = `${channel.over}`.split(' ');
    if (name in temperatures) channel.warnOver = '70 C';
    else if (name in currents) channel.warnOver = `${0.8 * +over} ${unit}`;
    else {
      const limit = unit === '%' ? +over : 100 * (+over / nominalOf(channel) - 1);
      const warning = percent(Math.round(limit) - 2);
      channel.warnOver = dice.maybe(0.7, warning);
      channel.warnUnder = dice.maybe(channel.warnOver ? 0.7 : 1, warning);
    }
  }
}

/** A new board file gives a current a tighter limit. */
export function addLaterLimit(dice: Dice, { currents }: Draft): void {
  const current = dice.pick(Object.values(currents));
  const [over, unit] = `${current?.over}`.split(' ');
  if (current) current.later = { over: `${(82 * +over) / 100} ${unit}` };
}
