/** A channel's value as a needle between its limits. A negative rail is drawn by size, so `under` is on the left. */
import { signOf } from '../../words/values.js';
import type { ChannelView } from '../views.js';
import { element } from './dom.js';

/** How much of the scale lies past a limit, as a share of the span between the limits. */
const OVERSHOOT = 0.18;

type Levels = Pick<ChannelView, 'nominal' | 'under' | 'warnUnder' | 'warnOver' | 'over'>;

function sizesOf(channel: ChannelView): Levels {
  const keys = ['nominal', 'under', 'warnUnder', 'warnOver', 'over'] as const;
  const sizeOf = (level?: number): number | undefined => level && signOf(channel) * level;
  return Object.fromEntries(keys.map((key) => [key, sizeOf(channel[key])]));
}

function scaleOf(channel: Levels): [number, number] | undefined {
  const under = channel.under ?? channel.warnUnder;
  const over = channel.over ?? channel.warnOver;
  if (under === undefined && over === undefined) return undefined;
  const low = under ?? Math.min(0, 2 * over!);
  const high = over ?? low + 2 * Math.abs((channel.nominal ?? 2 * low) - low);
  const margin = (high - low || 1) * OVERSHOOT;
  return [under === undefined ? low : low - margin, high + margin];
}

export function gauge(channel: ChannelView): HTMLElement {
  const made = element('div', 'gauge');
  const { reading } = channel;
  const sign = signOf(channel);
  const sizes = sizesOf(channel);
  const { under, warnUnder, warnOver, over } = sizes;
  const scale = scaleOf(sizes);
  if (!scale || !reading) return made;
  const [low, high] = scale;
  const percent = (value: number): number =>
    Math.min(100, Math.max(0, (100 * (value - low)) / (high - low)));
  const draw = (className: string, from: number, to?: number): void => {
    const { style } = made.appendChild(element('div', className));
    style.left = `${percent(from)}%`;
    if (to !== undefined) style.width = `${percent(to) - percent(from)}%`;
  };

  if (reading.state === 'off' || reading.state === 'unknown') draw('zone unknown', low, high);
  else {
    draw('zone fault', low, high);
    draw('zone warning', under ?? low, over ?? high);
    draw('zone ok', warnUnder ?? under ?? low, warnOver ?? over ?? high);
  }
  const { min, max = min } = reading;
  if (min !== undefined && max !== undefined)
    draw('range', Math.min(sign * min, sign * max), Math.max(sign * min, sign * max));
  const value = reading[channel.unit] ?? reading.atLeast;
  if (value !== undefined) draw('needle', sign * value);
  return made;
}
