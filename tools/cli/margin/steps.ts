/** The corners of a margin test, for one rail or for several together. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import type { Connection } from '../../device/index.js';
import { eventSentence } from '../../words/events.js';
import { refusalOf } from '../ask.js';
import { messageOf } from '../failure.js';
import { hold, POLL_MS } from './hold.js';
import { isNotAllowed, type Margins } from './margins.js';
import { isNear, type MarginPlan, type StepResult } from './rules.js';

export interface Test {
  device: Connection;
  plan: MarginPlan;
  margins: Margins;
  stop: AbortSignal;
  onStart(steps: StepResult[]): void;
  onEnd(steps: StepResult[]): void;
}

/** From here on, the firmware's minimum and maximum are those of the hold. */
async function beginHold({ device, plan }: Test, arrivals: DoneLine[]): Promise<void> {
  // The firmware's own tolerance may be wider than ours, and a rail still on its way.
  const isThere = ({ measured, millivolts }: DoneLine): boolean =>
    typeof measured === 'number' && isNear(measured, millivolts ?? NaN, plan);
  if (!arrivals.every(isThere)) await device.wait(POLL_MS);
  const reply = await device.command('peaks reset');
  if (!reply.done.ok) throw new Error(`peaks: ${refusalOf(reply)}`);
}

const countWild = async (device: Connection): Promise<number> =>
  (await device.command('stats')).done.glitches ?? 0;

/** One rail after another. A margin goes no further than the first problem, but each rail is put back. */
async function moveRails({ margins, stop }: Test, steps: StepResult[]): Promise<DoneLine[]> {
  const arrivals: DoneLine[] = [];
  for (const step of steps) {
    const { rail, percent } = step;
    if (percent !== 0 && (stop.aborted || steps.some(({ problem }) => problem))) break;
    const done = await (percent === 0 ? margins.end(rail) : margins.set(rail, percent));
    if (done.ok) {
      step.setpointMillivolts = done.millivolts;
      arrivals.push(done);
    } else {
      step.problem = refusalOf({ done });
      if (isNotAllowed(done)) step.result = 'refused';
    }
  }
  return arrivals;
}

/** True if the corner was reached and held to its end. */
async function runCorner(test: Test, steps: StepResult[], withCommand: boolean): Promise<boolean> {
  const { device, plan } = test;
  const isNominal = steps[0].percent === 0;
  await device.connected();
  const wildBefore = isNominal ? undefined : await countWild(device);
  const failAll = (problem: string): void => steps.forEach((step) => (step.problem ??= problem));
  // An alarm may come and go between two samples, and a restart ends the margin.
  const stopLines = device.onLine((line) => {
    if (line.type === 'event' && line.kind === 'alarm') failAll(eventSentence(line));
    if (line.type === 'dropped') failAll('events were lost on their way from the device');
  });
  let interruption: string | undefined;
  const stopStates = device.onState((state, reason) => {
    if (state !== 'connected') interruption ??= `${device.link.name} ${reason}`;
  });
  try {
    const arrivals = await moveRails(test, steps);
    if (arrivals.length < steps.length) return false;
    await beginHold(test, arrivals);
    const command = withCommand ? plan.command : undefined;
    const lasted = await hold(device, plan, {
      steps,
      holdMs: isNominal ? 0 : plan.holdMs,
      command,
      stop: isNominal && !command ? undefined : test.stop,
      interruption: () => interruption,
    });
    if (wildBefore !== undefined) steps[0].wildSamples = (await countWild(device)) - wildBefore;
    return lasted;
  } finally {
    stopLines();
    stopStates();
  }
}

/** Gives the problem, if a rail does not come back. */
async function returnAll(margins: Margins): Promise<string | undefined> {
  for (const rail of margins.unrestored) {
    const done = await margins.end(rail);
    if (!done.ok) return `${rail} did not come back: ${refusalOf({ done })}`;
  }
  return undefined;
}

/** Only the firmware knows a rail's smallest step, so a margin that rounds to nothing shows afterwards. */
function refuseUnmoved(steps: StepResult[]): void {
  for (const step of steps.filter(({ percent, result }) => percent !== 0 && result === 'pass')) {
    const nominal = steps.find(({ rail, percent }) => rail === step.rail && percent === 0);
    if (nominal?.setpointMillivolts !== step.setpointMillivolts) continue;
    step.result = 'refused';
    step.problem = 'the margin is too small to move the setpoint';
  }
}

/** Low, high and nominal. The last is tried whatever became of the others. */
export async function testRails(test: Test, rails: string[]): Promise<void> {
  const { plan, stop, margins } = test;
  const all: StepResult[] = [];
  let firstError: unknown;
  const goesOn = (): boolean => !stop.aborted && !firstError;

  async function attempt(name: StepResult['step'], percent: number): Promise<void> {
    const time = new Date().toISOString();
    const steps = rails.map((rail): StepResult => ({
      rail,
      step: name,
      percent,
      result: 'fail',
      time,
    }));
    let lasted = false;
    test.onStart(steps);
    try {
      // Otherwise one rail would be high while another is still low.
      const problem = name === 'high' && rails.length > 1 && (await returnAll(margins));
      if (problem) for (const step of steps) step.problem = problem;
      else lasted = await runCorner(test, steps, goesOn());
    } catch (error) {
      firstError ??= error;
      for (const step of steps) step.problem ??= messageOf(error);
    }
    for (const step of steps) if (!step.problem) step.result = lasted ? 'pass' : 'stopped';
    all.push(...steps);
    test.onEnd(steps);
  }

  await attempt('low', -plan.lowPercent);
  if (goesOn()) await attempt('high', plan.highPercent);
  await attempt('nominal', 0);
  refuseUnmoved(all);
  if (firstError) throw firstError;
}
