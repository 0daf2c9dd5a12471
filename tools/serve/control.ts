/** The fixed list of control actions, and the console line that each one stands for. */
import { z } from 'zod';
import type { ChannelLine } from '../../firmware/protocol/lines.js';
import { Refusal } from './http.js';

const MAX_MARGIN_PERCENT = 50;
/** The firmware's own bound on a margin. */
const MAX_MARGIN_SECONDS = 3600;

/** Even a name that the device gave us must stay one word of one console line. */
const name = z.string().regex(/^[!-~]{1,64}$/, 'expected one word of printable ASCII');
const onOrOff = z.enum(['on', 'off']);

const ACTION = z.discriminatedUnion('action', [
  z.strictObject({ action: z.literal('vid'), rail: name, millivolts: z.int().positive() }),
  z.strictObject({
    action: z.literal('margin'),
    rail: name,
    percent: z.number().min(-MAX_MARGIN_PERCENT).max(MAX_MARGIN_PERCENT).multipleOf(0.1),
    seconds: z.int().min(1).max(MAX_MARGIN_SECONDS),
  }),
  z.strictObject({ action: z.literal('margin-off'), rail: name }),
  z.strictObject({ action: z.literal('power'), state: onOrOff }),
  z.strictObject({ action: z.literal('clear') }),
  z.strictObject({ action: z.literal('reset-peaks') }),
]);

export type Action = z.infer<typeof ACTION>;

export function parseAction(body: unknown): Action {
  const parsed = ACTION.safeParse(body);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) => [...path, message].join(': '));
  throw new Refusal(400, `Not a valid action. ${problems.join('; ')}`);
}

export function commandFor(action: Action, channels: ChannelLine[]): string {
  if (action.action === 'power') return `power ${action.state}`;
  if (action.action === 'clear') return 'clear';
  if (action.action === 'reset-peaks') return 'peaks reset';

  const { trimMin, trimMax } = channels.find((channel) => channel.name === action.rail) ?? {};
  if (trimMin === undefined || trimMax === undefined) {
    throw new Refusal(400, `This board has no trimmed rail named ${action.rail}.`);
  }
  if (action.action === 'margin-off') return `margin ${action.rail} off`;
  if (action.action === 'margin') {
    const sign = action.percent < 0 ? '-' : '+';
    return `margin ${action.rail} ${sign}${Math.abs(action.percent).toFixed(1)}% ${action.seconds}s`;
  }
  if (action.millivolts < trimMin || action.millivolts > trimMax) {
    throw new Refusal(400, `${action.rail} allows ${trimMin}-${trimMax} mV.`);
  }
  return `vid ${action.rail} ${action.millivolts}mV`;
}
