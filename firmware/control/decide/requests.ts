/** What is asked of the board: by an earlier life, by a command, by a button or by a control pin. */
import { allowRise, findHolder, tell } from './actions.js';
import { changeWatch, type Draft } from './draft.js';
import type { Request, Saved, SavedWatch } from './facts.js';
import { stops, type Watch } from './plan.js';
import { ALL_STEPS } from './state.js';

/** A watch that has acted already in this life keeps that, and takes the retries that were used. */
function restoreWatch(draft: Draft, index: number, saved: SavedWatch): void {
  const { action, name } = draft.plan.watches[index];
  const { tries, lower, immediate } = saved;
  changeWatch(draft, index, { tries });
  if (saved.phase === 'watching') return;
  const phase = saved.phase === 'latched' || tries >= action.retries ? 'latched' : 'waiting';
  const acted = draft.state.watches[index].phase !== 'watching';
  changeWatch(
    draft,
    index,
    acted
      ? { phase, untilUs: 0 }
      : { phase, untilUs: 0, culprit: saved.culprit || name, lower, immediate },
  );
  if (action.target === undefined) return;
  if (action.act === 'vid') draft.state.rails[action.target] = { askedMillivolts: saved.before };
  else draft.state.outputs[action.target] = !!saved.before;
}

function restore(draft: Draft, saved: Saved): void {
  const { plan, state } = draft;
  state.restored = true;
  state.domains.forEach((domain, index) => (domain.starts = saved.starts[index] || 0));
  plan.outputs.forEach((table, index) => {
    if (plan.owners[index] >= 0) return;
    const kept = (state.kept[index] = saved.outputs[index]);
    state.closings[index] = { phase: 'open', count: saved.closings[index] || 0, sinceUs: 0 };
    if (table.chip === undefined)
      state.outputs[index] = kept === undefined ? !!table.initiallyOn : kept;
    else if (kept !== undefined) state.outputs[index] = kept ? undefined : false;
  });
  saved.watches.forEach((watch, index) => watch && restoreWatch(draft, index, watch));
}

/**
 * Gives a chip output outside the sequence its first wanted level: what its user last asked for, or
 * else what it is found at. As the chips do, a loss of supply forgets that it was on.
 */
function adoptOutput(draft: Draft, index: number): void {
  const { state, facts, plan } = draft;
  const held = findHolder(
    plan,
    state,
    (watch) => watch.action.act === 'output' && watch.action.target === index,
  );
  if (!state.restored && !held) return;
  if (state.kept[index] && facts.supplyWasLost === undefined) return;
  if (state.kept[index] && facts.supplyWasLost) state.kept[index] = undefined;
  state.outputs[index] = state.kept[index] || facts.outputs[index].isOn;
}

/** True if `clear` for that domain, or for everything, is about the watch. */
export function isClearedBy(watch: Watch, domain: number): boolean {
  return domain < 0 || stops(watch, domain) || watch.home === domain;
}

/** Drops the latches and the counts. What an action did stays done until a user says otherwise. */
function clear(draft: Draft, domain: number): void {
  const { plan, state } = draft;
  state.domains.forEach((each, index) => {
    if (domain >= 0 && index !== domain) return;
    each.starts = each.counted ? 1 : 0;
  });
  const before = Object.assign({}, state, { watches: state.watches.slice() });
  plan.watches.forEach((watch, index) => {
    if (!isClearedBy(watch, domain)) return;
    const { act, target } = watch.action;
    const held = state.watches[index];
    // A supply that is away is no latch, and its return still starts the board.
    if (held.phase === 'excusable' && held.excused) return changeWatch(draft, index, { tries: 0 });
    if (held.phase !== 'watching') {
      state.domains.forEach((each, at) => stops(watch, at) && (each.asked = 0));
      if (act === 'vid' && target !== undefined) state.rails[target] = undefined;
      if (act === 'output' && target !== undefined) {
        const cut = findHolder(
          plan,
          before,
          (other) =>
            other.action.act === act && other.action.target === target && !other.action.level,
        );
        state.outputs[target] = state.kept[target] = !cut;
      }
      tell(draft, index, 'unlatch');
    }
    if (held.phase !== 'watching' || held.tries) {
      changeWatch(draft, index, {
        phase: 'watching',
        tries: 0,
        untilUs: 0,
        excused: false,
      });
    }
  });
}

function askPower(draft: Draft, index: number, steps: number): void {
  const domain = draft.state.domains[index];
  domain.asked = steps;
  domain.failure = domain.blocked = undefined;
  if (domain.phase === 'waiting') domain.sinceUs = draft.nowUs;
}

function askOutput(draft: Draft, output: number, on: boolean | undefined): void {
  const closing = on && !draft.state.outputs[output];
  draft.state.outputs[output] = draft.state.kept[output] = on;
  const phase = closing && draft.facts.isErasingAhead() ? 'saving' : 'closed';
  draft.state.closings[output] = { phase, count: 0, sinceUs: 0 };
  draft.plan.watches.forEach((watch, index) => {
    const switched = watch.action.act === 'output' && watch.action.target === output;
    if (closing && switched && draft.state.watches[index].phase === 'watching')
      allowRise(draft, index);
  });
}

function take(draft: Draft, request: Request): void {
  const { what, index, value } = request;
  if (what === 'power') askPower(draft, index, value);
  else if (what === 'output') askOutput(draft, index, value < 0 ? undefined : !!value);
  else if (what === 'clear') clear(draft, index);
  else if (draft.state.rails[index]) draft.state.rails[index] = { askedMillivolts: value };
}

/** A control pin that turns active, and a press of a button, ask as a command would. */
function takeSwitches(draft: Draft, index: number): void {
  const { plan, state, facts } = draft;
  const { control, button } = plan.domains[index];
  const domain = state.domains[index];
  const active = control === undefined ? undefined : facts.inputs[control].active;
  if (active && domain.control === false && domain.asked === 0) askPower(draft, index, ALL_STEPS);
  if (active !== undefined) domain.control = active;
  const presses = button === undefined ? 0 : facts.inputs[button].presses;
  const toggled = (presses - domain.presses) % 2 === 1 && domain.asked !== undefined;
  domain.presses = presses;
  // On a latched board a press would take effect only later, after `clear`.
  const latched =
    toggled &&
    findHolder(plan, state, (watch, held) => stops(watch, index) && held.phase === 'latched');
  if (toggled && !latched) askPower(draft, index, domain.asked ? 0 : ALL_STEPS);
}

export function takeRequests(draft: Draft): void {
  const { plan, state, facts } = draft;
  if (facts.saved && !state.restored) restore(draft, facts.saved);
  facts.requests.forEach((request) => take(draft, request));
  plan.domains.forEach((_, index) => takeSwitches(draft, index));
}

/** Runs after the watches, so that an action which has just begun does not hide the level before it. */
export function adoptOutputs(draft: Draft): void {
  draft.plan.outputs.forEach((table, index) => {
    const open =
      table.chip !== undefined &&
      draft.plan.owners[index] < 0 &&
      draft.state.outputs[index] === undefined;
    if (open) adoptOutput(draft, index);
  });
}
