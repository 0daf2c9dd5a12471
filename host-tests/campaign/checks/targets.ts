/** Which setpoints a command asks for, and which are swapped bytes. All are in millivolts at the rail. */
import type { Channel } from '../truth/channel.js';

export type Span = [low: number, high: number];

const CODE_DIGITS = 8;

export const hull = (spans: Span[]): Span => [
  Math.min(...spans.map(([low]) => low)),
  Math.max(...spans.map(([, high]) => high)),
];
export const holds = (span: Span, value: number): boolean => value >= span[0] && value <= span[1];

/** Where a `vid` or `margin` may take a rail that rests in one of `homes`. */
export function targetOf(channel: Channel, homes: Span[], words: string[]): Span | undefined {
  const [verb, , amount, code] = words;
  const { perCount, table } = channel;
  // A target at the end of the range takes the nearest step inside it.
  const { min, max } = channel.range;
  const [lowest, highest] = [Math.ceil(min / perCount), Math.floor(max / perCount)];
  if (verb === 'margin') {
    const share = 1 + (parseFloat(amount) || 0) / 100;
    const [low, high] = hull(homes);
    return [
      Math.min(
        low * share - perCount,
        low * share < max + perCount ? highest * perCount : Infinity,
      ),
      Math.max(high * share + perCount, high * share > min - perCount ? lowest * perCount : 0),
    ];
  }
  const entries = table.trim!.codes?.match(new RegExp(`.{${CODE_DIGITS}}`, 'g')) ?? [];
  const entry = entries.find((each) => parseInt(each.slice(0, 4), 16) === Number(code));
  const millivolts = amount === 'code' ? parseInt(entry?.slice(4) ?? '', 16) : parseFloat(amount);
  const inside = Math.min(Math.max(millivolts, lowest * perCount), highest * perCount);
  const near = Math.abs(millivolts - inside) <= 1.5 * perCount;
  return near ? [inside - perCount / 2, inside + perCount / 2] : undefined;
}

export function isSwapped(channel: Channel, setpoint: number): boolean {
  const { chip, perCount } = channel;
  // The chip keeps twelve bits, so the swap has lost the top four of the low byte.
  const code = setpoint / perCount;
  const meant = (lost: number): number => ((code & 0xff) << 8) | (lost << 4) | (code >> 8);
  return (
    !!chip.readings.setpointHighFirst &&
    [...Array(16).keys()].some((lost) => channel.allows(meant(lost) * perCount))
  );
}
