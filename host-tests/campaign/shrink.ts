/** Cuts a failing story down, for as long as the same check fails, and tells what is left. */
import { boardText, type Draft, type Entry } from './draft.js';
import { play, type Outcome } from './run.js';
import type { Story } from './story.js';

/** A `sim` script begins this long after the boot, and each of its faults lets this much time pass. */
const SCRIPT_START_MS = 1000;
const SCRIPT_LINE_MS = 200;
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

function without(draft: Draft, ...path: string[]): Draft {
  const copy = structuredClone(draft);
  const owner = path.slice(0, -1).reduce((at, key) => at[key] as Entry, copy as unknown as Entry);
  delete owner[path.at(-1)!];
  return copy;
}

/** Puts the incidents so far apart that a script can say them. */
function spaceOut(story: Story): Story {
  const incidents = story.incidents.map((each, at) => ({
    ...each,
    atMs: SCRIPT_START_MS * (at + 1),
  }));
  return {
    ...story,
    incidents,
    endMs: Math.max(story.endMs, SCRIPT_START_MS * (incidents.length + 1)),
  };
}

/** Each takes a story, and gives a simpler one. */
function* simplifications(first: Story): Generator<(story: Story) => Story> {
  const { incidents, draft } = first;
  yield (story) => ({ ...story, restart: undefined });
  yield (story) => ({ ...story, quietMs: 0 });
  for (let size = incidents.length; size >= 1; size >>= 1) {
    for (let from = 0; from < incidents.length; from += size) {
      const gone = incidents.slice(from, from + size);
      yield (story) => ({
        ...story,
        incidents: story.incidents.filter((each) => !gone.includes(each)),
      });
    }
  }
  yield (story) => ({ ...story, hardwareSeed: undefined });
  yield spaceOut;
  for (const part of PARTS) {
    for (const name of Object.keys(draft[part] ?? {}).reverse()) {
      yield (story) => ({ ...story, draft: without(story.draft, part, name) });
      for (const key of ['onFault', 'onUnreadable', 'trim', 'trips', 'settings'])
        yield (story) => ({ ...story, draft: without(story.draft, part, name, key) });
    }
  }
}

export function shrink(story: Story): Story {
  const { check } = play(story);
  for (let before = ''; check && before !== JSON.stringify(story);) {
    before = JSON.stringify(story);
    for (const simplify of simplifications(story)) {
      try {
        const simpler = simplify(story);
        if (JSON.stringify(simpler) !== JSON.stringify(story) && play(simpler).check === check)
          story = simpler;
      } catch {
        // The part has gone already, or the file cannot do without it.
      }
    }
  }
  return story;
}

/** A `sim` script, or nothing if it cannot say those things at those times. */
function scriptOf({ lines, simulatedMs }: Outcome): string[] | undefined {
  const script: string[] = [];
  let atMs = SCRIPT_START_MS;
  for (const { atUs, text, told } of lines) {
    const waitMs = Math.round(atUs / 1000 - atMs);
    if (told || waitMs < 0) return undefined;
    script.push(...(waitMs ? [`wait ${waitMs}ms`] : []), text);
    atMs += waitMs + SCRIPT_LINE_MS;
  }
  return [...script, `wait ${Math.max(Math.ceil(simulatedMs - atMs), 1)}ms`];
}

/** The board file, what was done to it, and what went wrong. */
export function tell(story: Story): string {
  const outcome = play(story);
  const plain = story.hardwareSeed === undefined;
  const script = plain ? scriptOf(outcome) : undefined;
  const times = outcome.lines.map(
    ({ atUs, text }) => `${(atUs / 1000).toFixed(1).padStart(8)} ms  ${text}`,
  );
  const heading = script
    ? '# As a script for `railkeeper sim`:'
    : `# No \`sim\` script can say this${plain ? '' : ', which needs the hardware that --verbose prints'}:`;
  return [
    boardText(story.draft),
    heading,
    ...(script ?? times),
    `# ${outcome.failure ?? 'Nothing fails'}`,
  ].join('\n');
}
