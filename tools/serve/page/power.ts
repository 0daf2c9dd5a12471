/** The power domains with their step times, and the named inputs and outputs. */
import type { InputLine, OutputLine } from '../../../firmware/protocol/lines.js';
import { signalState } from '../../words/signals.js';
import { toneOfState } from '../../words/tones.js';
import { duration } from '../../words/values.js';
import type { BoardSummary, BoardView, Run } from '../views.js';
import { byId, element, fill, pill, type Child } from './dom.js';

const row = (title: string, ...content: Child[]): HTMLElement[] => [
  element('dt', '', title),
  element('dd', '', ...content),
];

/** A step with an output has two times, counted from the beginning of its start or stop. */
function stepTimes({ direction, beganMs, steps }: Run): HTMLElement {
  const texts = steps.map(({ step, name = '', tookMs, switchedMs, failed }) => {
    const time =
      switchedMs === undefined || failed
        ? `${failed ? 'failed after' : 'took'} ${duration(tookMs)}`
        : `${switchedMs - beganMs} → ${switchedMs - beganMs + tookMs} ms`;
    return element(
      'span',
      failed ? 'step fault' : 'step',
      `${step}. ${name} `,
      element('b', '', time),
    );
  });
  const timed = steps.some(({ switchedMs }) => switchedMs !== undefined);
  const legend = timed ? ` (switched → ${direction})` : '';
  const title = element('span', 'dim', `Last ${direction === 'up' ? 'start' : 'stop'}${legend}`);
  return element('div', 'steps', title, ...(texts.length > 0 ? texts : ['no step times']));
}

function sequences(view: BoardView): HTMLElement[] {
  const { power, powerStep, powerReason, domains } = view;
  const whole = { name: undefined, step: powerStep, steps: undefined, reason: powerReason };
  const all = domains.length > 0 ? domains : power ? [{ ...whole, state: power }] : [];
  return all.flatMap(({ name, state, step, steps, reason }) => {
    const runs = view.runs.filter(({ domain }) => domain === name);
    const progress = steps ? `${step} of ${steps} steps on` : step ? `after step ${step}` : '';
    return row(
      name ?? 'Sequence',
      pill(toneOfState(state), state),
      element('span', 'dim', progress),
      reason ?? '',
      ...runs.map(stepTimes),
    );
  });
}

function signals(title: string, list: (InputLine | OutputLine)[]): HTMLElement[] {
  const items = list.map((signal) => {
    const { name, state, reason, description } = signal;
    const tone = state === 'unknown' ? 'warning' : toneOfState(state);
    const item = pill(tone, `${name} ${signalState(signal)}`);
    item.title = [`As the board file counts it: ${state}`, description, reason]
      .filter(Boolean)
      .join('\n');
    return item;
  });
  return items.length > 0 ? row(title, ...items) : [];
}

/** One for each domain, or one for a plain sequence. */
export const powerStates = ({ power, domains }: BoardSummary): { name: string; state: string }[] =>
  domains.length > 0 ? domains : power ? [{ name: 'power', state: power }] : [];

export const powerPills = (board: BoardSummary): HTMLElement[] =>
  powerStates(board).map(({ name, state }) => pill(toneOfState(state), `${name} ${state}`));

export function showPower(view: BoardView): void {
  const rows = [
    ...sequences(view),
    ...signals('Inputs', view.inputs),
    ...signals('Outputs', view.outputs),
  ];
  byId('power').hidden = rows.length === 0;
  fill(byId('power-rows'), ...rows);
}
