/** The steps of a margin test on one rail, and what makes each of them pass. */
import type { ChannelLine, ReadingLine } from '../../../firmware/protocol/lines.js';
import { DeviceError, rowsOf, type Device } from '../../device/index.js';
import { refusalOf } from '../ask.js';
import { findNamed } from '../../words/names.js';
import { isFaulty } from '../render/readings.js';
import { eventSentence } from '../../words/events.js';
import { measurement, volts } from '../../words/values.js';

export interface MarginPlan {
  /** None means every rail with trim. */
  rails: string[];
  lowPercent: number;
  highPercent: number;
  tolerancePercent: number;
  holdMs: number;
}

export interface StepResult {
  rail: string;
  step: 'low' | 'high' | 'nominal';
  percent: number;
  result: 'pass' | 'fail' | 'stopped';
  setpointMillivolts?: number;
  minMillivolts?: number;
  maxMillivolts?: number;
  problem?: string;
}

const SAMPLE_MS = 100;

/** A margin outlasts its hold by this much, and then ends in the firmware if we are gone. */
const GRACE_S = 15;

export const expirySeconds = (plan: MarginPlan): number => Math.ceil(plan.holdMs / 1000) + GRACE_S;

async function readAll(device: Device): Promise<ReadingLine[]> {
  const reply = await device.command('status');
  if (!reply.done.ok) throw new Error(`status: ${refusalOf(reply)}`);
  return rowsOf(reply, 'reading');
}

function describeFault(reading: ReadingLine): string {
  const state = reading.doubt ? `failing its ${reading.doubt} check` : reading.state;
  return `${reading.name} is ${state} (${measurement(reading) || reading.reason})`;
}

/** Settles which rails to test, and refuses what cannot work before anything moves. */
export async function chooseRails(device: Device, plan: MarginPlan): Promise<string[]> {
  const trimmed = device.info!.channels.filter((channel) => channel.trimMin !== undefined);
  const named = plan.rails.map((name) => findNamed(trimmed, name, 'rail with trim'));
  const rails: ChannelLine[] = named.length > 0 ? [...new Set(named)] : trimmed;
  if (rails.length === 0)
    throw new Error('No rail of this board has trim, so none can be margined.');
  const names = rails.map((rail) => rail.name);
  const unfit = (await readAll(device)).filter(
    (reading) => isFaulty(reading) || (reading.state === 'off' && names.includes(reading.name)),
  );
  if (unfit.length > 0) {
    throw new Error(`Nothing was moved, because ${unfit.map(describeFault).join(', ')}.`);
  }
  return names;
}

/** Notes the rail's value in `step`, and returns what is wrong with the board, if anything. */
function judge(step: StepResult, readings: ReadingLine[], plan: MarginPlan): string | undefined {
  const rail = readings.find((reading) => reading.name === step.rail);
  const millivolts = rail?.millivolts;
  if (typeof millivolts === 'number') {
    step.minMillivolts = Math.min(step.minMillivolts ?? millivolts, millivolts);
    step.maxMillivolts = Math.max(step.maxMillivolts ?? millivolts, millivolts);
  }
  const faulty = readings.find(isFaulty);
  if (faulty) return describeFault(faulty);
  const target = (step.setpointMillivolts ??= rail?.setpoint);
  if (typeof millivolts !== 'number' || target === undefined) return `${step.rail} has no reading`;
  if (Math.abs(millivolts - target) <= (target * plan.tolerancePercent) / 100) return undefined;
  return `${volts(millivolts)} is over ${plan.tolerancePercent} % from the setpoint`;
}

async function runStep(
  device: Device,
  step: StepResult,
  plan: MarginPlan,
  stop?: AbortSignal,
): Promise<StepResult> {
  const { rail, percent } = step;
  await device.connected();
  // An alarm may come and go between two samples, and a restart ends the margin.
  const stopLines = device.onLine((line) => {
    if (line.type === 'event' && line.kind === 'alarm') step.problem ??= eventSentence(line);
    if (line.type === 'dropped') step.problem ??= 'the device dropped events';
  });
  let interruption: string | undefined;
  const stopStates = device.onState((state, reason) => {
    if (state !== 'connected') interruption ??= `${device.link.name} ${reason}`;
  });
  const held = new AbortController();
  let cancelHold = (): void => {};
  try {
    const amount =
      percent === 0 ? 'off' : `${percent > 0 ? '+' : ''}${percent}% ${expirySeconds(plan)}s`;
    const reply = await device.command(`margin ${rail} ${amount}`);
    if (!reply.done.ok) return { ...step, result: 'fail', problem: refusalOf(reply) };
    step.setpointMillivolts = reply.done.millivolts;
    if (percent === 0) held.abort();
    else cancelHold = device.link.after(plan.holdMs, () => held.abort());
    do {
      await device.wait(SAMPLE_MS, stop);
      if (interruption) throw new DeviceError('unreachable', `${interruption}.`);
      const problem = judge(step, await readAll(device), plan);
      step.problem ??= problem;
    } while (!step.problem && !held.signal.aborted && !stop?.aborted);
    return { ...step, result: step.problem ? 'fail' : held.signal.aborted ? 'pass' : 'stopped' };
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
  device: Device,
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
