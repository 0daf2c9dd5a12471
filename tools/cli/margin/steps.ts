/** The steps of a margin test on one rail. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { DeviceError, type Connection } from '../../device/index.js';
import { eventSentence } from '../../words/events.js';
import { refusalOf } from '../ask.js';
import { expirySeconds, isNear, judge, readAll, signed } from './rules.js';
import type { MarginPlan, StepResult } from './rules.js';

/** Between two looks at the board. The firmware's minimum and maximum cover the time between. */
const POLL_MS = 100;

/** Refusals of the margin that was asked for. Any other tells of a fault. */
const NOT_ALLOWED = [
  'out-of-range',
  'outside-limits',
  'outside-window',
  'attenuator',
  'manual-mode',
];

/** From here on, the firmware's minimum and maximum are those of the hold. */
async function beginHold(device: Connection, arrival: DoneLine, plan: MarginPlan): Promise<void> {
  const { measured, millivolts } = arrival;
  // The firmware's own tolerance may be wider than ours, and the rail still on its way.
  const isThere = typeof measured === 'number' && isNear(measured, millivolts ?? NaN, plan);
  if (!isThere) await device.wait(POLL_MS);
  const reply = await device.command('peaks reset');
  if (!reply.done.ok) throw new Error(`peaks: ${refusalOf(reply)}`);
}

const countWild = async (device: Connection): Promise<number> =>
  (await device.command('stats')).done.glitches ?? 0;

async function runStep(
  device: Connection,
  step: StepResult,
  plan: MarginPlan,
  stop?: AbortSignal,
): Promise<StepResult> {
  const { rail, percent } = step;
  await device.connected();
  const wildBefore = percent === 0 ? undefined : await countWild(device);
  // An alarm may come and go between two samples, and a restart ends the margin.
  const stopLines = device.onLine((line) => {
    if (line.type === 'event' && line.kind === 'alarm') step.problem ??= eventSentence(line);
    if (line.type === 'dropped') step.problem ??= 'events were lost on their way from the device';
  });
  let interruption: string | undefined;
  const stopStates = device.onState((state, reason) => {
    if (state !== 'connected') interruption ??= `${device.link.name} ${reason}`;
  });
  const held = new AbortController();
  let cancelHold = (): void => {};
  try {
    const amount = percent === 0 ? 'off' : `${signed(percent)}% ${expirySeconds(plan)}s`;
    const reply = await device.command(`margin ${rail} ${amount}`);
    if (!reply.done.ok) {
      const result = NOT_ALLOWED.includes(reply.done.error ?? '') ? 'refused' : 'fail';
      return { ...step, result, problem: refusalOf(reply) };
    }
    step.setpointMillivolts = reply.done.millivolts;
    await beginHold(device, reply.done, plan);
    if (percent === 0) held.abort();
    else cancelHold = device.link.after(plan.holdMs, () => held.abort());
    // The last look begins after the hold has ended, so that it covers all of it.
    let isOver: boolean;
    do {
      await device.wait(POLL_MS, stop);
      isOver = held.signal.aborted;
      const readings = interruption ? [] : await readAll(device);
      if (interruption) throw new DeviceError('unreachable', `${interruption}.`);
      const problem = judge(step, readings, plan);
      step.problem ??= problem;
    } while (!step.problem && !isOver && !stop?.aborted);
    if (wildBefore !== undefined) step.wildSamples = (await countWild(device)) - wildBefore;
    return { ...step, result: step.problem ? 'fail' : isOver ? 'pass' : 'stopped' };
  } finally {
    cancelHold();
    stopLines();
    stopStates();
  }
}

export interface RailObserver {
  starting(step: StepResult): void;
  finished(step: StepResult): void;
  /** The rail may still be at a margin. */
  notRestored(): void;
}

/** Low, high and nominal. The last is tried whatever became of the others. */
export async function testRail(
  device: Connection,
  rail: string,
  plan: MarginPlan,
  stop: AbortSignal,
  observer: RailObserver,
): Promise<void> {
  let firstError: unknown;
  const attempt = async (name: StepResult['step'], percent: number): Promise<StepResult> => {
    let step: StepResult = { rail, step: name, percent, result: 'fail' };
    observer.starting(step);
    try {
      step = await runStep(device, step, plan, name === 'nominal' ? undefined : stop);
    } catch (error) {
      firstError ??= error;
      step.problem ??= (error as Error).message;
    }
    observer.finished(step);
    return step;
  };
  await attempt('low', -plan.lowPercent);
  if (!stop.aborted && !firstError) await attempt('high', plan.highPercent);
  const nominal = await attempt('nominal', 0);
  if (nominal.setpointMillivolts === undefined) observer.notRestored();
  if (firstError) throw firstError;
}
