/** What a margin test asks for, what it refuses beforehand, and what makes a step pass. */
import type { ChannelLine, ReadingLine } from '../../../firmware/protocol/lines.js';
import { rowsOf, type Connection } from '../../device/index.js';
import { isFaulty } from '../../evidence/verdict.js';
import { findNamed } from '../../words/names.js';
import { measurement, span, volts } from '../../words/values.js';
import { refusalOf } from '../ask.js';

export interface MarginPlan {
  /** None means every rail with trim. */
  rails: string[];
  /** All of them go to each corner at once. */
  together?: boolean;
  lowPercent: number;
  highPercent: number;
  tolerancePercent: number;
  holdMs: number;
  /** The user's shell command for each step, and the longest that it may take. */
  command?: { text: string; limitMs: number };
}

/** Which unit was tested, when, and against what. */
export interface RunFacts {
  unitId?: string;
  /** The host's time at the start, in ISO form. */
  time: string;
  board: string;
  fingerprint: string;
  version: string;
  tolerancePercent: number;
}

export type Verdict = StepResult['result'];

export interface StepResult {
  rail: string;
  step: 'low' | 'high' | 'nominal';
  percent: number;
  /** `refused`: the board file does not allow this margin, which says nothing of the board. */
  result: 'pass' | 'fail' | 'refused' | 'stopped';
  /** When the step began, in ISO form. */
  time: string;
  setpointMillivolts?: number;
  minMillivolts?: number;
  maxMillivolts?: number;
  problem?: string;
  /** Samples of any channel that were past a limit, and that the next did not bear out. */
  wildSamples?: number;
  /** Of the user's command, if it ended by itself; and the end of what it printed. */
  exitCode?: number;
  output?: string;
}

/** The firmware rounds a target to its setpoint's step, which is at most this share of a rail. */
export const ROUNDING_SHARE = 0.003;

/** A margin outlasts its hold by this much, and then ends in the firmware if we are gone. */
const GRACE_S = 15;

/** And by the default time limit of a move, for each rail that is moved after it. */
const MOVE_S = 10;

export const expirySeconds = ({ holdMs, command }: MarginPlan, railsTogether: number): number =>
  Math.ceil(Math.max(holdMs, command?.limitMs ?? 0) / 1000) +
  GRACE_S +
  MOVE_S * (railsTogether - 1);

export const signed = (percent: number): string => `${percent > 0 ? '+' : ''}${percent}`;

export async function readAll(device: Connection): Promise<ReadingLine[]> {
  const reply = await device.command('status');
  if (!reply.done.ok) throw new Error(`status: ${refusalOf(reply)}`);
  return rowsOf(reply, 'reading');
}

function describeFault(reading: ReadingLine): string {
  const state = reading.doubt ? `failing its ${reading.doubt} check` : reading.state;
  return `${reading.name} is ${state} (${measurement(reading) || reading.reason})`;
}

function pastTrimRange(rail: ChannelLine, readings: ReadingLine[], plan: MarginPlan): string[] {
  const { name, trimMin = 0, trimMax = Infinity } = rail;
  const setpoint = readings.find((reading) => reading.name === name)?.setpoint;
  if (setpoint === undefined) return [];
  return [-plan.lowPercent, plan.highPercent].flatMap((percent) => {
    const target = setpoint * (1 + percent / 100);
    const slack = target * ROUNDING_SHARE;
    if (target >= trimMin - slack && target <= trimMax + slack) return [];
    const range = span(trimMin, trimMax, 'millivolts');
    return `${signed(percent)} % takes ${name} from ${volts(setpoint)} to ${volts(target)}, outside its trim range of ${range}`;
  });
}

/** Settles which rails to test, each with its present setpoint, and refuses what cannot work before anything moves. */
export async function chooseRails(
  device: Connection,
  plan: MarginPlan,
): Promise<Map<string, number | undefined>> {
  const trimmed = device.info!.channels.filter((channel) => channel.trimMin !== undefined);
  const named = plan.rails.map((name) => findNamed(trimmed, name, 'rail with trim'));
  const rails: ChannelLine[] = named.length > 0 ? [...new Set(named)] : trimmed;
  if (rails.length === 0)
    throw new Error('No rail of this board has trim, so none can be margined.');
  const names = rails.map((rail) => rail.name);
  const readings = await readAll(device);
  const unfit = readings.filter(
    (reading) => isFaulty(reading) || (reading.state === 'off' && names.includes(reading.name)),
  );
  const obstacles = [
    ...unfit.map(describeFault),
    ...rails.flatMap((rail) => pastTrimRange(rail, readings, plan)),
  ];
  if (obstacles.length > 0) throw new Error(`Nothing was moved, because ${obstacles.join(', ')}.`);
  return new Map(names.map((name) => [name, readings.find((it) => it.name === name)?.setpoint]));
}

export const isNear = (millivolts: number, target: number, plan: MarginPlan): boolean =>
  Math.abs(millivolts - target) <= (target * plan.tolerancePercent) / 100;

/** Notes the rail's extremes in `step`, and returns what is wrong with the board, if anything. */
export function judge(
  step: StepResult,
  readings: ReadingLine[],
  plan: MarginPlan,
): string | undefined {
  const rail = readings.find((reading) => reading.name === step.rail);
  const seen = [
    rail?.millivolts,
    rail?.min,
    rail?.max,
    step.minMillivolts,
    step.maxMillivolts,
  ].filter((value) => typeof value === 'number');
  if (seen.length > 0) {
    step.minMillivolts = Math.min(...seen);
    step.maxMillivolts = Math.max(...seen);
  }
  const faulty = readings.find(isFaulty);
  if (faulty) return describeFault(faulty);
  const target = (step.setpointMillivolts ??= rail?.setpoint);
  if (typeof rail?.millivolts !== 'number' || target === undefined)
    return `${step.rail} has no reading`;
  // A margin that has run out, or that an action has ended, may be smaller than the tolerance.
  if (rail.setpoint !== undefined && rail.setpoint !== target)
    return `the setpoint has changed to ${volts(rail.setpoint)}`;
  const worst = seen.reduce((a, b) => (Math.abs(b - target) > Math.abs(a - target) ? b : a));
  if (isNear(worst, target, plan)) return undefined;
  return `${volts(worst)} is over ${plan.tolerancePercent} % from the setpoint`;
}
