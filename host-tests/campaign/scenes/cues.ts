/**
 * A scene is a situation that a rule is about, and that random faults seldom make. It picks its parts
 * from a random board, and may give them the keys that it needs. The checks know nothing of scenes.
 */
import type { Dice } from '../dice.js';
import type { Draft, Entry } from '../draft.js';
import type { ChannelSpec, Spec } from '../spec.js';
import type { Incident } from '../storm.js';

/** Its time counts from the scene's start. */
export type Cue = Omit<Incident, 'seed'>;
/** Returns nothing if the board lacks a part that the scene needs. */
export type Scene = (dice: Dice, draft: Draft, spec: Spec) => Cue[] | undefined;

export const type = (atMs: number, command: string): Cue => ({ atMs, command });
export const cue = (atMs: number, fault: string, on?: string, forMs?: number): Cue => ({
  atMs,
  fault,
  on,
  forMs,
});
export const over = (atMs: number, on: string, forMs: number): Cue =>
  cue(atMs, 'over its limit', on, forMs);
export const under = (atMs: number, on: string, forMs: number): Cue =>
  cue(atMs, 'under its limit', on, forMs);
export const restart = (dice: Dice, atMs: number): Cue =>
  cue(atMs, dice.pick(['ESP32 reset', 'blackout', 'new board file']));

export const stop = (retries = 0): Entry => ({
  action: 'power-down',
  retries,
  retryDelay: '300 ms',
});
export const sequenceOf = (draft: Draft): Draft['domains'][string] =>
  draft.sequence ?? draft.domains.d0;
/** The rails of the first domain, lowest step first. */
export const stepRails = ({ domains }: Spec): string[] =>
  domains[0].steps.flatMap(({ rails }) => rails);

/** Gives a channel this action, and returns its name. */
export function arm(
  entries: Draft['rails'],
  name: string | undefined,
  onFault: Entry,
): string | undefined {
  if (name) Object.assign(entries[name], { onFault, faultDelay: undefined });
  return name;
}

/** The last output that no step owns, and that is not on a card. */
export const freeOutput = ({ outputs }: Spec): string | undefined =>
  outputs.findLast(({ inStep, fitted }) => !inStep && !fitted)?.name;
/** A rail with `trim` whose limits follow its setpoint. */
export const trimmedRail = (dice: Dice, { channels }: Spec): ChannelSpec | undefined =>
  dice.pick(channels.filter(({ trim, limits }) => trim && 'share' in limits.under!));
