/** The fixed list of control actions, and the console line that each one stands for. */
import { z } from 'zod';
import type { ChannelLine, DomainLine } from '../../firmware/protocol/lines.js';
import { MAX_COMMAND_CHARS, mayStopEspruino, NO_SLASH } from '../device/protocol.js';
import { Refusal } from './http.js';

const MAX_MARGIN_PERCENT = 50;
/** The firmware's own bound on a margin. */
const MAX_MARGIN_SECONDS = 3600;
/** The board knows how many steps it has. This only keeps the number short. */
const MAX_STEP = 999;

const portText = z.string().refine((text) => !mayStopEspruino(text), NO_SLASH);
/** Even a name that the device gave us must stay one word of one console line. */
const name = portText.regex(/^[!-~]{1,64}$/, 'expected one word of printable ASCII');
const domain = name.optional();
const command = portText
  .max(MAX_COMMAND_CHARS)
  .regex(/^ *[!-~][\t -~]*$/, 'expected one line of printable ASCII');

const ACTION = z.discriminatedUnion('action', [
  z.strictObject({ action: z.literal('vid'), rail: name, millivolts: z.int().positive() }),
  z.strictObject({
    action: z.literal('margin'),
    rail: name,
    percent: z.number().min(-MAX_MARGIN_PERCENT).max(MAX_MARGIN_PERCENT).multipleOf(0.1),
    seconds: z.int().min(1).max(MAX_MARGIN_SECONDS),
  }),
  z.strictObject({ action: z.literal('margin-off'), rail: name }),
  z.strictObject({ action: z.literal('power'), state: z.enum(['on', 'off']), domain }),
  z.strictObject({ action: z.literal('power-step'), step: z.int().min(0).max(MAX_STEP), domain }),
  z.strictObject({ action: z.literal('clear'), domain }),
  z.strictObject({ action: z.literal('reset-peaks') }),
  z.strictObject({ action: z.literal('inject'), command }),
]);

export type Action = z.infer<typeof ACTION>;

/** All but an injection go to the board's console. */
export type BoardAction = Exclude<Action, { action: 'inject' }>;

function parse<T>(shape: z.ZodType<T>, body: unknown, noun: string): T {
  const parsed = shape.safeParse(body);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) => [...path, message].join(': '));
  throw new Refusal(400, `Not a valid ${noun}. ${problems.join('; ')}`);
}

export const parseAction = (body: unknown): Action => parse(ACTION, body, 'action');

/** The console line that a CLI asks us to run. */
export const parseCommand = (body: unknown): string =>
  parse(z.strictObject({ command }), body, 'command').command;

export function commandFor(
  action: BoardAction,
  channels: ChannelLine[],
  domains: DomainLine[],
): string {
  const named = 'domain' in action ? action.domain : undefined;
  if (named !== undefined && !domains.some((each) => each.name === named)) {
    throw new Refusal(400, `This board has no domain named ${named}.`);
  }
  const which = named === undefined ? '' : ` ${named}`;
  if (action.action === 'power') return `power${which} ${action.state}`;
  if (action.action === 'power-step') return `power${which} step ${action.step}`;
  if (action.action === 'clear') return `clear${which}`;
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
