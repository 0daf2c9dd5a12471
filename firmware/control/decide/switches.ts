/**
 * An output outside the sequence comes on by itself after a restart, a chip reset or a retry. If it
 * closes onto a short that resets the manager or its chip, that would go on without end. So each such
 * closing is saved before it is made, as a start is, and after three that did not last it stays off.
 */
import { SAVE_PATIENCE_US, SAVE_POLL_US } from '../../journal/journal.js';
import { reach, type Draft } from './draft.js';
import type { Closing } from './state.js';
import type { OutputWant } from './wants.js';

const UNFINISHED_CLOSINGS = 3;
/** Two looks at the output. */
const PROVEN_US = 100_000;

/** Counts a closing, or gives the output up. */
function beginClosing(draft: Draft, output: number, count: number): Closing | undefined {
  if (count < UNFINISHED_CLOSINGS) {
    reach(draft, draft.nowUs + SAVE_POLL_US);
    return { phase: 'saving', count: count + 1, sinceUs: draft.nowUs };
  }
  const message =
    'a reset followed each of ' + count + ' times that it came on; use output to try again';
  draft.events.push({
    kind: 'output',
    name: draft.plan.outputs[output].name,
    state: 'off',
    reason: 'unfinished',
    message,
  });
  draft.state.outputs[output] = draft.state.kept[output] = false;
  return undefined;
}

function nextClosing(draft: Draft, output: number, closing: Closing): Closing | undefined {
  const { isOn, dropped } = draft.facts.outputs[output];
  const { phase, count, sinceUs } = closing;
  const away = isOn === undefined && draft.plan.outputs[output].chip !== undefined;
  if (away) return phase === 'saving' ? closing : { phase: 'open', count, sinceUs };
  if (dropped || (phase === 'open' && !isOn)) return beginClosing(draft, output, count);
  const unsaved = !draft.facts.isFlushed && draft.nowUs < sinceUs + SAVE_PATIENCE_US;
  if (phase === 'saving' && (unsaved || draft.facts.isErasingAhead())) {
    reach(draft, draft.nowUs + SAVE_POLL_US);
    return closing;
  }
  const closed: Closing =
    phase === 'closed' ? closing : { phase: 'closed', count, sinceUs: draft.nowUs };
  const lasted = closed.count && reach(draft, closed.sinceUs + PROVEN_US);
  return lasted ? { phase: 'closed', count: 0, sinceUs } : closed;
}

/** Takes what is wanted of an output outside the sequence, and holds it back while its closing is being saved. */
export function paceClosing(draft: Draft, output: number, want: OutputWant): OutputWant {
  const closings = draft.state.closings;
  if (want.isOn === undefined) return want;
  // An action that switches something on, such as a fan, waits for nothing.
  const byItself = want.isOn && !want.culprit;
  const closing = byItself
    ? nextClosing(draft, output, closings[output] || { phase: 'open', count: 0, sinceUs: 0 })
    : undefined;
  closings[output] = closing;
  if (!byItself) return want;
  return !closing ? { isOn: false } : closing.phase === 'saving' ? {} : want;
}
