/** Where the emulated chip's time goes: in all, and in the scheduler's longest steps. */
import { groups, rollup, sort } from 'd3-array';
import type { Machine } from './machine.js';
import { stackReader } from './xs-stack.js';

/** No multiple of any period in the firmware. */
const SAMPLE_US = 17.3;
/** The function of the scheduler that runs one step. */
const STEP = 'stepOnce';
/** The HAL's function that the scheduler calls after each step. */
const WAKE_AFTER = 'xs_railkeeper_wakeAfter';
const INTERPRETER = 'fxRunID';

interface Sample {
  native: string;
  script: string[];
  /** Counts the scheduler's wake-ups. */
  turn: number;
}

function ranking(names: string[], most: number): [string, number][] {
  const ms = rollup(
    names,
    (same) => (same.length * SAMPLE_US) / 1000,
    (name) => name,
  );
  return sort(ms, ([, each]) => -each).slice(0, most);
}

const show = (ranked: [string, number][]): string =>
  ranked.map(([name, ms]) => `${name} ${ms.toFixed(1)}`).join(', ');

function summarise(samples: Sample[], most: number): string[] {
  const of = (names: (sample: Sample) => string[]): string =>
    show(ranking(samples.flatMap(names), most));
  return [
    `  C: ${of(({ native }) => [native])}`,
    `  JavaScript, own: ${of(({ script }) => script.slice(0, 1))}`,
    `  JavaScript, with callees: ${of(({ script }) => [...new Set(script)])}`,
  ];
}

/** The longest step of each kind, a kind being the outermost functions that it spent most time in. */
function longestSteps(samples: Sample[]): [string, Sample[]][] {
  const steps = groups(samples, ({ turn }) => turn).map(([, all]) => {
    const depths = all.map(({ script }) => script.indexOf(STEP));
    return all
      .map((each, n) => ({ ...each, script: each.script.slice(0, Math.max(depths[n], 0)) }))
      .slice(
        depths.findIndex((depth) => depth >= 0),
        depths.findLastIndex((depth) => depth >= 0) + 1,
      );
  });
  const longest = new Map<string, Sample[]>();
  for (const step of sort(steps, (each) => -each.length).filter((each) => each.length)) {
    const paths = step.map(({ script }) => script.slice(-4).reverse().join(' > '));
    const [[kind]] = ranking(paths, 1);
    if (!longest.has(kind)) longest.set(kind, step);
  }
  return [...longest];
}

/** Runs `work`, and describes it. All figures are milliseconds. */
export function profile(machine: Machine, work: () => void, stepCount = 12): string {
  const readStack = stackReader(machine);
  const samples: Sample[] = [];
  let turn = 0;
  machine.onCall(WAKE_AFTER, () => turn++);
  machine.sample(SAMPLE_US, (address) => {
    const native = machine.image.functionAt(address);
    samples.push({ native, script: readStack(native === INTERPRETER), turn });
  });
  work();
  machine.sample(0);
  const ms = (some: Sample[]): string => ((some.length * SAMPLE_US) / 1000).toFixed(1);
  return [
    `${ms(samples)} ms in all`,
    ...summarise(samples, 30),
    ...longestSteps(samples)
      .slice(0, stepCount)
      .flatMap(([kind, step]) => [`A step of ${ms(step)} ms: ${kind}`, ...summarise(step, 8)]),
  ].join('\n');
}
