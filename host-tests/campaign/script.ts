/** Tells a run as a script for `railkeeper sim`, or else as a list with times. */
import { INJECTIONS } from '../../tools/sim/inject.js';
import { boardText } from './draft.js';
import type { Deed } from './hooks.js';
import type { Outcome } from './run.js';
import type { Story } from './story.js';

/** A script begins this long after the boot. */
export const SCRIPT_START_MS = 1000;
/** What a script lets pass after a fault, and after a command's answer. */
export const SETTLE_MS = 200;
const EVENT_MS = 30;
/** A script's times differ a little from the run's, since its host asks the board for `info`. */
const SLACK_MS = 25;

const wait = (ms: number): string[] => (ms >= 1 ? [`wait ${Math.round(ms)}ms`] : []);

/** When a script would be ready for its next line. */
function endMs({ atUs, text, doneUs }: Deed): number {
  const fault = INJECTIONS.find(({ usage }) => usage.split(' ')[0] === text.split(' ')[0]);
  if (fault) return atUs / 1000 + SETTLE_MS + (fault.lastsMs ?? 0);
  return (doneUs ?? Infinity) / 1000 + EVENT_MS;
}

/** The lines from the last deed until the failure. If that names an output, they expect its other level. */
function ending({ storm: { rig }, failure, simulatedMs }: Outcome): string[] {
  const last = rig.deeds.at(-1);
  const readyMs = last ? endMs(last) : SCRIPT_START_MS;
  const [output] = `${failure}`.split(/\W/).flatMap((word) => rig.output(word) ?? []);
  if (!output) return wait(readyMs < Infinity ? simulatedMs + SLACK_MS - readyMs : 0);
  const moved = `${failure}`.includes(`${output.name} goes`);
  // An expectation's time counts from the start of the last deed, or from the end of a wait.
  const sinceMs = (moved ? output.previousUs : output.changedUs) / 1000;
  let markMs = last ? last.atUs / 1000 : SCRIPT_START_MS;
  const pause = sinceMs > markMs ? Math.max(sinceMs + SLACK_MS - readyMs, 1) : 0;
  if (pause) markMs = readyMs + pause;
  if (markMs >= simulatedMs) return [];
  const span = `${moved ? 'for' : 'within'} ${Math.ceil(simulatedMs - markMs) + (moved ? SLACK_MS : 0)}ms`;
  return [...wait(pause), `expect ${output.name} ${output.on ? 'off' : 'on'} ${span}`];
}

/** Nothing, if a script cannot say those things, at those times or on that hardware. */
export function scriptOf(story: Story, outcome: Outcome): string[] | undefined {
  if (story.hardwareSeed !== undefined) return undefined;
  const script: string[] = [];
  let readyMs = SCRIPT_START_MS;
  for (const deed of outcome.storm.rig.deeds) {
    const waitMs = deed.atUs / 1000 - readyMs;
    if (deed.told || waitMs < -EVENT_MS - 1) return undefined;
    script.push(...wait(waitMs), deed.text);
    readyMs = endMs(deed);
  }
  return [...script, ...ending(outcome)];
}

/** The board file, what was done to it, and what went wrong. */
export function tell(story: Story, outcome: Outcome): string {
  const script = scriptOf(story, outcome);
  const times = outcome.storm.rig.deeds.map(
    ({ atUs, text }) => `${(atUs / 1000).toFixed(1).padStart(8)} ms  ${text}`,
  );
  const plain = story.hardwareSeed === undefined;
  const heading = script
    ? '# As a script for `railkeeper sim`:'
    : `# No \`sim\` script can say this${plain ? '' : ', which needs the hardware that --verbose prints'}:`;
  return [boardText(story.draft), heading, ...(script ?? times), `# ${outcome.failure}`].join('\n');
}
