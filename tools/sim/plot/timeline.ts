/** The time axis of a plot. A start takes milliseconds and a wait seconds, so the waits are cut out. */
import { pairs, sum, tickStep } from 'd3-array';

/** A stretch of time that is shown, from `left` to `right` in pixels. */
export interface Panel {
  fromUs: number;
  toUs: number;
  left: number;
  right: number;
}

export interface Timeline {
  panels: Panel[];
  /** The same in every panel. */
  tickUs: number;
}

const MAX_PANELS = 10;
/** A quiet time shorter than this is never cut. */
const LEAST_CUT_US = 60_000;
const MARGIN_US = 8000;
const MARGIN_SHARE = 0.015;
const CUT_PIXELS = 14;
const TICK_PIXELS = 60;

export const xOf = ({ fromUs, toUs, left, right }: Panel, us: number): number =>
  left + ((right - left) * (us - fromUs)) / (toUs - fromUs);

/** `busy` lists the times at which something happens. The longest gaps between them are cut. */
export function layOut(busy: number[], endUs: number, left: number, right: number): Timeline {
  const times = busy.length ? [...busy].sort((a, b) => a - b) : [0];
  const cuts = pairs(times)
    .filter(([from, to]) => to - from > LEAST_CUT_US)
    .sort((a, b) => b[1] - b[0] - (a[1] - a[0]))
    .slice(0, MAX_PANELS - 1)
    .sort((a, b) => a[0] - b[0]);
  const edges = [times[0], ...cuts.flat(), times[times.length - 1]];
  const bare = [...Array(cuts.length + 1).keys()].map((at) => edges.slice(2 * at, 2 * at + 2));
  const shortestCutUs = Math.min(...cuts.map(([from, to]) => to - from));
  const roomyUs = MARGIN_SHARE * sum(bare, ([from, to]) => to - from);
  const marginUs = Math.min(Math.max(MARGIN_US, roomyUs), shortestCutUs / 3);
  const spans = bare.map(([from, to]) => {
    const fromUs = Math.max(0, from - marginUs);
    return { fromUs, toUs: Math.max(fromUs + 1, Math.min(endUs, to + marginUs)) };
  });

  const shownUs = sum(spans, ({ fromUs, toUs }) => toUs - fromUs);
  const pixels = right - left - CUT_PIXELS * cuts.length;
  let x = left;
  const panels = spans.map((span) => {
    const panel = { ...span, left: x, right: x + (pixels * (span.toUs - span.fromUs)) / shownUs };
    x = panel.right + CUT_PIXELS;
    return panel;
  });
  return { panels, tickUs: tickStep(0, shownUs, pixels / TICK_PIXELS) };
}
