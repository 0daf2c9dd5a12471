/** Draws a recording as an engineer would see it on a scope: enables, rails and events against time. */
import { max, range } from 'd3-array';
import escapeHtml from 'escape-html';
import { plural } from '../../words/values.js';
import type { Recording } from '../recording.js';
import { lanesOf, type Lane } from './lanes.js';
import { marksOf, place, type PlacedMark } from './marks.js';
import { layOut, xOf, type Panel, type Timeline } from './timeline.js';

const WIDTH = 1000;
const EDGE = 14;
const TITLE_HEIGHT = 40;
const AXIS_HEIGHT = 24;
const ROW_HEIGHT = 15;
const LANE_HEIGHTS = { output: 26, input: 26, channel: 52 };
const LANE_PADDING = 6;
const NAME_CHAR_PIXELS = 7.8;
const LEAST_NAME_CHARS = 11;
/** Of each kind. More could not be read. */
const MAX_MARKS = 40;

const STYLE = `
text { font: 11px sans-serif; fill: #9aa7b4 }
.title { font-size: 14px; font-weight: bold; fill: #e6edf3 }
.name { font: bold 12px monospace }
.screen { fill: #0a0e13 }
path { fill: none; stroke-linejoin: round }
.grid { stroke: #222c37 }
.limit { stroke: #66727f; stroke-dasharray: 2 4; stroke-width: 0.7 }
.trace { stroke: currentColor; stroke-width: 1.6 }
.mark { stroke: currentColor; stroke-width: 0.8; opacity: 0.45 }
.name, .label { fill: currentColor }
.label { paint-order: stroke; stroke: #161d26; stroke-width: 4px; stroke-linejoin: round }
.output { color: #f2cc60 } .input { color: #d2a8ff } .channel { color: #56d4dd }
.deed { color: #e6edf3 } .fault { color: #ff7b72 } .news { color: #7ee787 } .tick { color: #9aa7b4 }`;

const round = (pixels: number): number => Math.round(pixels * 10) / 10;

/** XML has no way to hold a control character, or half of a surrogate pair. */
const words = (text: string): string =>
  escapeHtml(text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd'));

function text(style: string, x: number, y: number, content: string, anchor = 'start'): string {
  return `<text class="${style}" x="${round(x)}" y="${round(y)}" text-anchor="${anchor}">${words(content)}</text>`;
}

function path(style: string, points: number[][]): string {
  const pairs = points.map(([x, y]) => `${round(x)} ${round(y)}`);
  return `<path class="${style}" d="M${pairs.filter((pair, at) => pair !== pairs[at - 1]).join('L')}"/>`;
}

const upright = (style: string, x: number, top: number, bottom: number): string =>
  path(
    style,
    [top, bottom].map((y) => [x, y]),
  );

function drawLane(lane: Lane, top: number, panels: Panel[]): string[] {
  const { kind, name, scale, limits } = lane;
  const height = LANE_HEIGHTS[kind];
  const [low, high] = lane.range;
  const yOf = (value: number): number =>
    top + height - LANE_PADDING - ((height - 2 * LANE_PADDING) * (value - low)) / (high - low);
  const middle = top + height / 2;
  return [
    text(`name ${kind}`, EDGE, middle + (scale ? -2 : 4), name),
    ...(scale ? [text('scale', EDGE, middle + 12, scale)] : []),
    ...panels.flatMap((panel) => [
      ...limits.map((limit) =>
        path(
          'limit',
          [panel.left, panel.right].map((x) => [x, yOf(limit)]),
        ),
      ),
      path(
        `trace ${kind}`,
        lane.outline(panel.fromUs, panel.toUs).map(({ us, value }) => [xOf(panel, us), yOf(value)]),
      ),
    ]),
  ];
}

/** The screens with their grid, and then the times under them. */
function drawScreens({ panels, tickUs }: Timeline, top: number, bottom: number): string[][] {
  const [screens, times]: string[][] = [[], []];
  let lastTimeX = -Infinity;
  for (const panel of panels) {
    const width = round(panel.right - panel.left);
    screens.push(
      `<rect class="screen" x="${round(panel.left)}" y="${top}" width="${width}" height="${bottom - top}"/>`,
    );
    const ticks = range(Math.ceil(panel.fromUs / tickUs), panel.toUs / tickUs).map(
      (at) => at * tickUs,
    );
    screens.push(...ticks.map((us) => upright('grid', xOf(panel, us), top, bottom)));
    // A panel that is narrower than a division still says when it is.
    for (const us of ticks.length
      ? ticks
      : [Math.round((panel.fromUs + panel.toUs) / 2000) * 1000]) {
      const [x, label] = [xOf(panel, us), String(Number((us / 1000).toFixed(3)))];
      if (x - lastTimeX < 8 * label.length) continue;
      times.push(text('label tick', x, bottom + 15, label, 'middle'));
      lastTimeX = x;
    }
  }
  return [screens, times];
}

/** A line from each label's row to `reachY`, and then the labels, which lie over all the lines. */
function drawMarks(marks: PlacedMark[], rowY: (row: number) => number, reachY: number): string[][] {
  return [
    marks.map(({ tone, x, row }) => upright(`mark ${tone}`, x, rowY(row) - 4, reachY)),
    marks.map(({ tone, x, row, flipped, text: content }) =>
      text(`label ${tone}`, x + (flipped ? -4 : 4), rowY(row), content, flipped ? 'end' : 'start'),
    ),
  ];
}

export function plot(recording: Recording): string {
  const { board, nowUs } = recording.simulation;
  const fromUs = recording.keptFromUs;
  const lanes = lanesOf(recording, fromUs, nowUs);
  const all = marksOf(recording, fromUs);
  const [deeds, events] = [all.deeds, all.events].map((marks) => marks.slice(0, MAX_MARKS));
  const busy = [
    ...lanes.flatMap((lane) => lane.busy),
    ...[...deeds, ...events].map(({ us }) => us),
  ];
  const nameChars = Math.max(LEAST_NAME_CHARS, ...lanes.map(({ name }) => name.length));
  const timeline = layOut(busy, nowUs, 2 * EDGE + nameChars * NAME_CHAR_PIXELS, WIDTH - EDGE);
  const { panels, tickUs } = timeline;
  const xAt = (us: number): number => xOf(panels.find(({ toUs }) => us <= toUs) ?? panels[0], us);
  const [above, below] = [deeds, events].map((marks) => place(marks, xAt, WIDTH));
  const heightOf = (marks: PlacedMark[]): number =>
    ROW_HEIGHT * (max(marks, ({ row }) => row + 1) ?? 0);

  const top = TITLE_HEIGHT + heightOf(above);
  let bottom = top;
  const traces = lanes.flatMap((lane) => {
    bottom += LANE_HEIGHTS[lane.kind];
    return drawLane(lane, bottom - LANE_HEIGHTS[lane.kind], panels);
  });
  const height = bottom + AXIS_HEIGHT + heightOf(below) + EDGE;
  const [screens, times] = drawScreens(timeline, top, bottom);
  const [deedLines, deedLabels] = drawMarks(above, (row) => top - 6 - row * ROW_HEIGHT, bottom);
  const eventY = (row: number): number => bottom + AXIS_HEIGHT + (row + 1) * ROW_HEIGHT - 3;
  const [eventLines, eventLabels] = drawMarks(below, eventY, top);
  const unmarked = all.deeds.length + all.events.length - deeds.length - events.length;
  const caption = [
    `Simulated, ${Number((tickUs / 1000).toFixed(3))} ms a division`,
    'dotted lines are limits',
    ...(panels.length > 1 ? ['gaps leave out waits'] : []),
    ...(unmarked ? [`${plural(unmarked, 'later label')} left out`] : []),
  ].join('; ');

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}">`,
    `<title>${words(board.name)}: outputs, rails and events against time</title>`,
    `<style>${STYLE}</style>`,
    `<rect width="100%" height="100%" rx="6" fill="#161d26"/>`,
    text('title', EDGE, 24, board.name),
    text('caption', WIDTH - EDGE, 24, caption, 'end'),
    text('caption', EDGE, bottom + 15, 'ms'),
    ...[screens, deedLines, eventLines, traces, times, deedLabels, eventLabels].flat(),
    '</svg>\n',
  ].join('\n');
}
