/** Cuts a failing story down for as long as the same check fails, to what a script can say if it may. */
import type { Draft, Entry } from './draft.js';
import { play, type Outcome } from './run.js';
import { SCRIPT_START_MS, scriptOf } from './script.js';
import type { Incident } from './storm.js';
import type { Story } from './story.js';

type Change = (story: Story, outcome: Outcome) => Story;

const PARTS = [
  'spreads',
  'temperatures',
  'currents',
  'rails',
  'inputs',
  'outputs',
  'domains',
  'chips',
] as const;
const KEYS = [
  'onFault',
  'onUnreadable',
  'onWarning',
  'onLost',
  'enable',
  'trim',
  'trips',
  'settings',
  'later',
];
/** The gaps that are tried between two lines of a script. */
const GAPS_MS = [400, 1000];
/** So many other throws of a fault's dice are tried, for a form that is more simply said. */
const THROWS = 6;

function without(draft: Draft, ...path: string[]): Draft {
  const copy = structuredClone(draft);
  const owner = path.slice(0, -1).reduce((at, key) => at[key] as Entry, copy as unknown as Entry);
  delete owner[path.at(-1)!];
  return copy;
}

function* simplifications({ incidents, draft }: Story): Generator<Change> {
  yield (story) => ({ ...story, restart: undefined });
  yield (story) => ({ ...story, quietMs: 0 });
  for (let size = incidents.length; size >= 1; size >>= 1) {
    for (let from = 0; from < incidents.length; from += size) {
      const gone = incidents.slice(from, from + size);
      yield (story) => ({
        ...story,
        incidents: story.incidents.filter((at) => !gone.includes(at)),
      });
    }
  }
  yield (story) => ({ ...story, draft: without(story.draft, 'app') });
  yield (story) => ({ ...story, hardwareSeed: undefined });
  for (const part of PARTS) {
    for (const [name, entry] of Object.entries(draft[part] ?? {}).reverse()) {
      yield (story) => ({ ...story, draft: without(story.draft, part, name) });
      for (const key of KEYS.filter((each) => entry[each]))
        yield (story) => ({ ...story, draft: without(story.draft, part, name, key) });
    }
  }
}

/** Gives each fault the part, time and length that it had, so that its dice no longer choose them. */
const pinned: Change = (story, { storm }) => {
  const { restart, endMs } = story;
  const incidents = [...story.incidents, ...(restart ? [restart] : [])].map((each): Incident => ({
    ...each,
    ...storm.struck.get(each),
    awaits: undefined,
    lasts: undefined,
  }));
  const lastMs = Math.max(endMs, ...incidents.map(({ atMs }) => atMs + 1));
  return { ...story, incidents, restart: undefined, endMs: lastMs };
};

/** Keeps the order in which faults begin and end, with at least this time between any two. */
const spacedOut =
  (gapMs: number): Change =>
  (story) => {
    const moments = story.incidents.flatMap(({ atMs, forMs = 0 }) => [atMs, atMs + forMs]);
    const moved = new Map<number, number>();
    let [oldMs, newMs] = [0, 0];
    for (const ms of new Set(moments.sort((a, b) => a - b))) {
      newMs += Math.max(Math.round(ms - oldMs), moved.size ? gapMs : SCRIPT_START_MS);
      moved.set((oldMs = ms), newMs);
    }
    const incidents = story.incidents.map(({ atMs, forMs, ...rest }) => ({
      ...rest,
      atMs: moved.get(atMs)!,
      forMs: forMs && moved.get(atMs + forMs)! - moved.get(atMs)!,
    }));
    return { ...story, incidents, endMs: newMs + gapMs, hardwareSeed: undefined };
  };

/** A line that no script can say weighs more than any number of others. */
const weight = ({ storm }: Outcome): number =>
  storm.rig.deeds.reduce((sum, { told }) => sum + (told ? 1000 : 1), 0);

export function shrink(story: Story, run: (story: Story) => Outcome = play): Story {
  let outcome = run(story);

  function attempt(change: Change, isBetter?: (next: Story, result: Outcome) => unknown): void {
    try {
      const next = change(story, outcome);
      if (JSON.stringify(next) === JSON.stringify(story)) return;
      const result = run(next);
      if (result.check === outcome.check && (!isBetter || isBetter(next, result)))
        [story, outcome] = [next, result];
    } catch {
      // The part has gone already, or the file cannot do without it.
    }
  }

  function simplify(): void {
    for (let before; before !== story;) {
      before = story;
      for (const change of simplifications(story)) attempt(change);
    }
  }

  if (!outcome.check) return story;
  simplify();
  attempt(pinned);
  for (let at = 0; at < story.incidents.length; at++) {
    for (
      let seed = 1;
      seed <= THROWS && story.incidents[at].fault && !scriptOf(story, outcome);
      seed++
    )
      attempt(
        ({ incidents }) => ({
          ...story,
          incidents: incidents.with(at, { ...incidents[at], seed }),
        }),
        (_, result) => weight(result) < weight(outcome),
      );
  }
  for (const gapMs of GAPS_MS) if (!scriptOf(story, outcome)) attempt(spacedOut(gapMs), scriptOf);
  if (scriptOf(story, outcome)) simplify();
  return story;
}
