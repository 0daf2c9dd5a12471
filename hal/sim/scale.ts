/** How a channel's true value reaches its pin: through a divider, a shunt, or the two points of `scale`. */
import type { BoardScale } from '../../tools/board/board.js';

/** The pin's millivolts are `gain` times the value, plus `offset`. */
export interface Path {
  gain: number;
  offset: number;
}

/** `gain` is that of the divider or shunt, for a channel with no `scale`. */
export function pathOf({ scale }: { scale?: BoardScale }, gain = 1): Path {
  if (!scale) return { gain, offset: 0 };
  const { pinMillivolts: pin, values } = scale;
  const slope = (pin[1] - pin[0]) / (values[1] - values[0]);
  return { gain: slope, offset: pin[0] - slope * values[0] };
}

export const atPin = ({ gain, offset }: Path, value: number): number => gain * value + offset;
