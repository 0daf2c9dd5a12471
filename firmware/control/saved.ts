/** The part of the state that outlasts a restart, and its form in the journal. */
import type { Memory } from '../journal/journal.js';
import {
  FLAG_CODEC,
  NUMBER_CODEC,
  savedKey,
  type SavedKey,
  type Stored,
} from '../journal/saved.js';
import type { DomainTable, OutputTable } from '../protocol/tables.js';
import type { Saved, SavedWatch } from './decide/facts.js';
import type { Plan, Watch } from './decide/plan.js';
import { ALL_STEPS, type State } from './decide/state.js';

// A watch is "PHASE TRIES BEFORE CULPRIT FLAGS", where the last two may be left out.
const PHASE_WAITING = 3;
const PHASE_LATCHED = 4;
const FLAG_LOWER = 1;
const FLAG_IMMEDIATE = 2;

function encodeWatch(watch: SavedWatch): Stored {
  const phase =
    watch.phase === 'latched' ? PHASE_LATCHED : watch.phase === 'waiting' ? PHASE_WAITING : 0;
  const flags = (watch.lower ? FLAG_LOWER : 0) | (watch.immediate ? FLAG_IMMEDIATE : 0);
  return (
    phase +
    ' ' +
    watch.tries +
    ' ' +
    watch.before +
    (phase ? ' ' + watch.culprit + ' ' + flags : '')
  );
}

function decodeWatch(stored: Stored): SavedWatch {
  const words = ('' + stored).split(' ');
  const phase = parseInt(words[0], 10);
  const flags = words.length > 4 ? parseInt(words[4], 10) : 0;
  return {
    phase: phase === PHASE_LATCHED ? 'latched' : phase ? 'waiting' : 'watching',
    tries: parseInt(words[1], 10),
    before: parseInt(words[2], 10),
    culprit: words[3],
    lower: !!(flags & FLAG_LOWER),
    immediate: !!(flags & FLAG_IMMEDIATE),
  };
}

/** 0 off, 1 on, or one more than the steps to pause after. */
function encodeAsked(steps: number): Stored {
  return steps === ALL_STEPS ? 1 : steps && steps + 1;
}

function decodeAsked(stored: Stored): number {
  return stored === 1 ? ALL_STEPS : +stored && +stored - 1;
}

/** The one domain of a `sequence` has no name. */
function ofDomain(key: string, name?: string): string {
  return name ? key + ' ' + name : key;
}

function watchKey(watch: Watch): SavedKey<SavedWatch> {
  const text =
    watch.cause === 'step' ? ofDomain('failed step', watch.name) : watch.cause + ' ' + watch.name;
  return savedKey(text, { encode: encodeWatch, decode: decodeWatch });
}

function askedKey(domain: DomainTable): SavedKey<number> {
  return savedKey(ofDomain('power wanted', domain.name), {
    encode: encodeAsked,
    decode: decodeAsked,
  });
}

function startsKey(domain: DomainTable): SavedKey<number> {
  return savedKey(ofDomain('power starts', domain.name), NUMBER_CODEC);
}

function outputKey(output: OutputTable): SavedKey<boolean> {
  return savedKey((output.chip === undefined ? 'pin ' : 'output ') + output.name, FLAG_CODEC);
}

function closingsKey(output: OutputTable): SavedKey<number> {
  return savedKey('closings ' + output.name, NUMBER_CODEC);
}

function closingsOf(state: State, output: number): number {
  const closing = state.closings[output];
  return closing ? closing.count : 0;
}

export function recallControl(memory: Memory, plan: Plan): Saved {
  return {
    watches: plan.watches.map((watch) => memory.recall(watchKey(watch))),
    asked: plan.domains.map((domain) => memory.recall(askedKey(domain))),
    starts: plan.domains.map((domain) => memory.recall(startsKey(domain))),
    outputs: plan.outputs.map((output) => memory.recall(outputKey(output))),
    closings: plan.outputs.map((output) => memory.recall(closingsKey(output))),
  };
}

/** What the target of a watch's action goes back to at a retry. */
function levelBefore(watch: Watch, state: State): number {
  const { act, target, level } = watch.action;
  if (target === undefined) return 0;
  if (act === 'vid')
    return (state.rails[target] || { askedMillivolts: level || 0 }).askedMillivolts;
  return state.outputs[target] === undefined ? level || 0 : state.outputs[target] ? 1 : 0;
}

/** One latch is enough to hold a target, and a whole board's would not fit in an entry. */
function isHeldAlready(memory: Memory, plan: Plan, state: State, index: number): boolean {
  const { act, target, level, domain } = plan.watches[index].action;
  return plan.watches.some((other, at) => {
    const same =
      other.action.act === act && other.action.target === target && other.action.level === level;
    if (
      at === index ||
      !same ||
      other.action.domain !== domain ||
      state.watches[at].phase !== 'latched'
    )
      return false;
    const saved = memory.recall(watchKey(other));
    return !!saved && saved.phase === 'latched' && saved.lower === !!state.watches[index].lower;
  });
}

function saveWatch(memory: Memory, plan: Plan, state: State, index: number): void {
  const watch = plan.watches[index];
  const { phase, tries, culprit, lower, immediate } = state.watches[index];
  const held = phase === 'waiting' || phase === 'latched';
  const needed = held ? !isHeldAlready(memory, plan, state, index) : tries > 0;
  const before = held ? levelBefore(watch, state) : 0;
  memory.remember(
    watchKey(watch),
    needed ? { phase, tries, before, culprit, lower, immediate } : undefined,
  );
}

/** Hands the journal what has changed between two states. */
export function saveControl(memory: Memory, plan: Plan, last: State, state: State): void {
  const all = !last.restored;
  plan.domains.forEach((table, index) => {
    const { asked, starts } = state.domains[index];
    if (asked !== undefined && (all || asked !== last.domains[index].asked))
      memory.remember(askedKey(table), asked);
    if (starts !== last.domains[index].starts)
      memory.remember(startsKey(table), starts || undefined);
  });
  plan.outputs.forEach((table, index) => {
    if (state.kept[index] !== last.kept[index])
      memory.remember(outputKey(table), state.kept[index]);
    const closings = closingsOf(state, index);
    if (all || closings !== closingsOf(last, index))
      memory.remember(closingsKey(table), closings || undefined);
  });
  // A latch that is gone may have stood for others, which now need entries of their own.
  const unlatched = last.watches.some(
    (then, index) => then.phase === 'latched' && state.watches[index].phase !== 'latched',
  );
  plan.watches.forEach((watch, index) => {
    const now = state.watches[index];
    const then = last.watches[index];
    const moved = watch.action.act === 'vid' && now.phase !== 'watching';
    const changed =
      now.phase !== then.phase || now.tries !== then.tries || now.immediate !== then.immediate;
    if (all || unlatched || changed || moved) saveWatch(memory, plan, state, index);
  });
}
