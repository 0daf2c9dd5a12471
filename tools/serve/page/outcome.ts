/** What became of the last action. A result leaves the page once it is no longer true. */
import { powerSentence } from '../../words/events.js';
import type { Tone } from '../../words/tones.js';
import { listed, volts } from '../../words/values.js';
import type { Action } from '../control.js';
import type { ActionReply, BoardView } from '../views.js';
import { byId, fill } from './dom.js';
import { clockOf } from './timeline.js';

/** A success is old news after this long. A failure stays while it holds, or until the next action. */
const SUCCESS_SHOWN_MS = 60_000;

export interface Result {
  tone: Tone;
  text: string;
  /** Whether the board is still as the text says. */
  holds?: (view: BoardView) => boolean;
}

export const failure = (text: string): Result => ({ tone: 'fault', text });

/** Of the domain that is named, or else of the whole board. */
function powerOf(view: BoardView, domain: string | undefined): { state?: string; step?: number } {
  const named = view.domains.find(({ name }) => name === domain);
  return named ?? { state: view.power, step: view.powerStep };
}

function success(action: Action, reply: ActionReply): Omit<Result, 'tone'> {
  const { millivolts, measured, cleared = [] } = reply;
  switch (action.action) {
    case 'inject':
      return { text: `Injected: ${action.command}.` };
    case 'reset-peaks':
      return { text: 'Minimum and maximum start afresh.' };
    case 'clear': {
      const { domain } = action;
      const nothing = `Nothing was latched${domain ? ` in ${domain}` : ''}, so nothing was cleared.`;
      const names = cleared.map((each) => each.name + (each.domain ? ` in ${each.domain}` : ''));
      return {
        text: names.length ? `Cleared the latch on ${listed([...new Set(names)])}.` : nothing,
        holds: ({ latches }) => !latches.some((latch) => !domain || latch.domain === domain),
      };
    }
    case 'power':
    case 'power-step':
      return {
        text: `${powerSentence(reply, action.domain)}.`,
        holds(view) {
          const { state, step } = powerOf(view, action.domain);
          return state === reply.state && (state !== 'paused' || step === reply.step);
        },
      };
    default: {
      if (millivolts === undefined) return { text: `${action.rail} is not margined.` };
      const check = typeof measured === 'number' ? `measured ${volts(measured)}` : 'not measured';
      return {
        text: `${action.rail} is set to ${volts(millivolts)}, ${check}.`,
        holds({ channels }) {
          const { setpoint, state } =
            channels.find(({ name }) => name === action.rail)?.reading ?? {};
          return (setpoint ?? millivolts) === millivolts && (state !== 'off' || measured === null);
        },
      };
    }
  }
}

export function resultOf(action: Action, reply: ActionReply): Result {
  if (reply.ok) {
    const { text, holds } = success(action, reply);
    if (reply.stored !== false) return { tone: 'ok', text, holds };
    return {
      tone: 'warning',
      text: `${text} It could not be saved, so a restart may undo it.`,
      holds,
    };
  }
  const domain = 'domain' in action && action.domain ? `${action.domain}: ` : '';
  const refusal = failure(domain + (reply.message ?? reply.error ?? 'The board refused.'));
  // Only a board's own answer names its command, and is about the board's state.
  if (action.action !== 'power' || !reply.command) return refusal;
  return { ...refusal, holds: (view) => powerOf(view, action.domain).state !== action.state };
}

/** `path` is the board's, and `atMs` the server's time when it was first asked after the result. */
let shown: (Result & { path: string; atMs?: number }) | undefined;

export function showResult(path: string, board: string, result: Result): void {
  shown = { ...result, path };
  byId('outcome').className = result.tone;
  fill(byId('outcome'), `${clockOf({ atMs: Date.now() })} [${board}] ${result.text}`);
}

function isOutdated(view: BoardView, atMs: number, { tone, holds }: Result): boolean {
  if (tone !== 'fault' && view.nowMs - atMs > SUCCESS_SHOWN_MS) return true;
  if (!holds || view.link === 'busy') return false;
  // Until the server has polled again, it shows the board as it was before the action.
  return view.link !== 'online' || (view.frames.some((each) => each.atMs > atMs) && !holds(view));
}

export function reviewResult(path: string, view: BoardView): void {
  if (!shown || (shown.tone !== 'ok' && !shown.holds)) return;
  shown.atMs ??= view.nowMs;
  if (shown.path === path && !isOutdated(view, shown.atMs, shown)) return;
  shown = undefined;
  fill(byId('outcome'));
}
