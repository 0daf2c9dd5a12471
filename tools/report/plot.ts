/** One channel's samples before an alarm, as an SVG picture that needs no script. */
import { ticks } from 'd3-array';
import type { ChannelLine, EventLine } from '../../firmware/protocol/lines.js';
import type { Trace } from '../evidence/snapshots.js';
import { isOutside, quantity, signOf, span } from '../words/values.js';
import { tag, type Tag } from './html.js';

const WIDTH = 280;
const HEIGHT = 130;
const AREA = { left: 44, right: WIDTH - 14, top: 8, bottom: HEIGHT - 20 };
const TICKS = 4;
/** Room above and below the samples, as a share of their range. */
const PADDING = 0.12;

const scale =
  (from: number, to: number, start: number, end: number) =>
  (value: number): number =>
    Number((start + ((end - start) * (value - from)) / (to - from || 1)).toFixed(1));

/** The samples, the limit that was broken, and each other that is no further than their own range or 10 %. */
function rangeOf(values: number[], limits: number[], broken?: number): [number, number] {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const reach = Math.max(most - least, Math.abs(most) / 10);
  const near = limits.filter(
    (limit) => limit === broken || (limit >= least - reach && limit <= most + reach),
  );
  const [low, high] = [Math.min(least, ...near), Math.max(most, ...near)];
  const padding = (high - low) * PADDING || 10;
  return [low - padding, high + padding];
}

/** `own` is the alarm of the trace's channel, if it had one: the limit of that time is in it. */
export function plotTrace(
  { name, values, ageMs }: Trace,
  agoMs: number[],
  alarm: EventLine,
  channel: ChannelLine | undefined,
  own: EventLine | undefined,
): Tag | undefined {
  const known = values.filter((value) => value !== null);
  if (known.length === 0 || values.length !== agoMs.length) return undefined;
  const broken = own?.limit;
  const inForce = broken === undefined ? channel : { [own?.state ?? '']: broken };
  const limits = [inForce?.under, inForce?.over].filter((limit) => limit !== undefined);
  const [low, high] = rangeOf(known, limits, broken);
  const x = scale(-agoMs[0], 0, AREA.left, AREA.right);
  const y = scale(low, high, AREA.bottom, AREA.top);
  const path = (className: string, d: string): Tag => tag('path', { class: className, d });
  const across = (className: string, value: number): Tag =>
    path(className, `M${AREA.left} ${y(value)}H${AREA.right}`);

  // `agoMs` has the ends of the sweeps. Where a sample is known to be older, it is drawn there.
  const spanMs = alarm.uptimeMs - (alarm.sinceMs ?? alarm.uptimeMs);
  const isGood = (value: number | null): boolean =>
    value !== null && !isOutside(value, inForce, signOf(channel));
  const xs = agoMs.map((ms, at) => {
    const beforeSpan = name === alarm.name && ms > 0 && isGood(values[at]);
    return x(-Math.min(Math.max(ms, ageMs ?? 0, beforeSpan ? spanMs : 0), agoMs[0]));
  });
  const line = values.map((value, at) => {
    if (value === null) return '';
    return `${at === 0 || values[at - 1] === null ? 'M' : 'L'}${xs[at]} ${y(value)}`;
  });
  const dots = values.map(
    (value, at) => value !== null && tag('circle', { cx: xs[at], cy: y(value), r: 2 }),
  );
  const spanX = Math.max(AREA.left, x(-spanMs));
  const grid = ticks(low, high, TICKS).map((tick) => [
    across('grid', tick),
    tag('text', { x: AREA.left - 4, y: y(tick) + 3, 'text-anchor': 'end' }, tick / 1000),
  ]);
  const times = ticks(-agoMs[0], 0, TICKS).map((ms) =>
    tag('text', { x: x(ms), y: HEIGHT - 6, 'text-anchor': 'middle' }, `${ms} ms`),
  );
  const ends = span(known[0], known.at(-1), channel?.unit);
  const limit = broken === undefined ? '' : `, limit ${quantity(broken, channel?.unit)}`;
  return tag(
    'figure',
    own ? 'fault' : 'note',
    tag('figcaption', '', tag('b', '', name), ' ', tag('span', 'dim', ends + limit)),
    tag(
      'svg',
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': `${name}: ${ends}${limit}` },
      path('span', `M${spanX} ${AREA.top}H${AREA.right}V${AREA.bottom}H${spanX}z`),
      grid,
      times,
      limits
        .filter((each) => each > low && each < high)
        .map((each) => across(each === broken ? 'limit broken' : 'limit', each)),
      path('trace', line.join('')),
      dots,
    ),
  );
}
