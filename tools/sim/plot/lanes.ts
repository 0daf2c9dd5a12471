/** The traces of a plot: one lane for each output, input and channel that has something to show. */
import { extent } from 'd3-array';
import { quantity } from '../../words/values.js';
import type { Recording } from '../recording.js';
import type { Point, Steps } from '../trace.js';
import { channelsOf } from '../words.js';

export interface Lane {
  name: string;
  kind: 'output' | 'input' | 'channel';
  /** What the bottom and the top of the lane stand for, and its highest value in words. */
  range: [number, number];
  scale?: string;
  limits: number[];
  /** Whether it changes at all. */
  lively: boolean;
  /** When it changes by enough to be seen. */
  busy: number[];
  outline(fromUs: number, toUs: number): Point<number>[];
}

/** On a board with more lanes than this, those that never change are left out. */
const ROOMY_LANES = 16;
/** A change of less than this share of a lane's height does not count. */
const VISIBLE_SHARE = 0.005;
/** A slope that lasts longer than this may be cut like a wait. */
const FOLLOWED_SLOPE_US = 250_000;
const SLOPE_STEP_US = 20_000;

function logicLane(
  name: string,
  kind: Lane['kind'],
  trace: Steps<boolean>,
  from: number,
  to: number,
): Lane {
  const busy = trace.between(from, to).map(({ us }) => us);
  const outline = (fromUs: number, toUs: number): Point<number>[] => [
    { us: fromUs, value: +trace.at(fromUs) },
    ...trace.between(fromUs, toUs).flatMap(({ us, value }) => [
      { us, value: +!value },
      { us, value: +value },
    ]),
    { us: toUs, value: +trace.at(toUs) },
  ];
  return { name, kind, range: [0, 1], limits: [], lively: busy.length > 0, busy, outline };
}

function busyTimes(points: Point<number>[], least: number): number[] {
  return points.flatMap((to, index) => {
    const from = points[index - 1] ?? to;
    if (Math.abs(to.value - from.value) <= least) return [];
    const times = [from.us, to.us];
    if (to.us - from.us > FOLLOWED_SLOPE_US) return times;
    for (let us = from.us; us < to.us; us += SLOPE_STEP_US) times.push(us);
    return times;
  });
}

function channelLanes(
  { simulation: { board }, channels }: Recording,
  from: number,
  to: number,
): Lane[] {
  return channelsOf(board).flatMap(({ name, kind, unit, under, over }): Lane[] => {
    const trace = channels.get(name)!;
    const points = trace.outline(from, to);
    const limits = [under, over].filter((limit) => limit !== undefined);
    const [lowest = 0, highest = 0] = extent(points, ({ value }) => value);
    const range: Lane['range'] = [Math.min(0, lowest, ...limits), Math.max(1, highest, ...limits)];
    const least = VISIBLE_SHARE * (range[1] - range[0]);
    const lively = highest - lowest > least;
    if (!lively && kind !== 'rail') return [];
    const scale = `${lively ? 'peak ' : ''}${quantity(highest, unit)}`;
    const outline: Lane['outline'] = (fromUs, toUs) => trace.outline(fromUs, toUs);
    const busy = busyTimes(points, least);
    return [{ name, kind: 'channel', range, scale, limits, lively, busy, outline }];
  });
}

/** Inputs come first. Each output stands above the rails of its step, in the order of the steps. */
export function lanesOf(recording: Recording, fromUs: number, toUs: number): Lane[] {
  const logic = (kind: Lane['kind'], traces: Map<string, Steps<boolean>>): Lane[] =>
    [...traces].map(([name, trace]) => logicLane(name, kind, trace, fromUs, toUs));
  const { board, schematic } = recording.simulation;
  const steps = board.domains.flatMap((domain) => domain.steps);
  const order = [
    ...schematic.mains.map((name) => `channel ${name}`),
    ...steps.flatMap(({ outputs, rails, inputs }) => [
      ...outputs.map((name) => `output ${name}`),
      ...rails.map((name) => `channel ${name}`),
      ...inputs.map((name) => `input ${name}`),
    ]),
  ];
  const place = ({ kind, name }: Lane): number => {
    const index = order.indexOf(`${kind} ${name}`);
    return index >= 0 ? index : kind === 'input' ? -1 : order.length;
  };
  const lanes = [
    ...logic('input', recording.inputs),
    ...channelLanes(recording, fromUs, toUs),
    ...logic('output', recording.outputs),
  ].sort((a, b) => place(a) - place(b));
  if (lanes.length <= ROOMY_LANES) return lanes;
  const lively = lanes.filter((lane) => lane.lively);
  return lively.length ? lively : lanes.slice(0, ROOMY_LANES);
}
