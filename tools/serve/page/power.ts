/** The power domains with their step times, and the named inputs and outputs. */
import { toneOfState } from '../../words/tones.js';
import { duration } from '../../words/values.js';
import type { BoardSummary, BoardView, StepTime } from '../views.js';
import { byId, element, fill, pill, type Child } from './dom.js';

interface Signal {
  name: string;
  state: string;
  reason?: string;
  description?: string;
}

const row = (title: string, ...content: Child[]): HTMLElement[] => [
  element('dt', '', title),
  element('dd', '', ...content),
];

function stepTimes(steps: StepTime[], direction: StepTime['direction']): HTMLElement[] {
  const own = steps.filter((step) => step.direction === direction);
  const texts = (direction === 'up' ? own : own.toReversed()).map(({ step, name, tookMs }) =>
    element(
      'span',
      'step',
      `${step}.${name ? ` ${name}` : ''} `,
      element('b', '', duration(tookMs)),
    ),
  );
  const title = direction === 'up' ? 'Last start' : 'Last stop';
  return texts.length > 0 ? [element('div', 'steps', element('span', 'dim', title), ...texts)] : [];
}

function sequences(view: BoardView): HTMLElement[] {
  const { power, powerStep, powerReason, domains } = view;
  const whole = { name: undefined, step: powerStep, steps: undefined, reason: powerReason };
  const all = domains.length > 0 ? domains : power ? [{ ...whole, state: power }] : [];
  return all.flatMap(({ name, state, step, steps, reason }) => {
    const times = view.steps.filter(({ domain }) => domain === name);
    const progress = steps ? `${step} of ${steps} steps on` : step ? `after step ${step}` : '';
    return row(
      name ?? 'Sequence',
      pill(toneOfState(state), state),
      element('span', 'dim', progress),
      reason ?? '',
      ...stepTimes(times, 'up'),
      ...stepTimes(times, 'down'),
    );
  });
}

function signals(title: string, list: Signal[]): HTMLElement[] {
  const items = list.map(({ name, state, reason, description }) => {
    const tone = state === 'unknown' ? 'warning' : toneOfState(state);
    const item = pill(tone, `${name} ${state}`);
    item.title = [description, reason].filter(Boolean).join('\n');
    return item;
  });
  return items.length > 0 ? row(title, ...items) : [];
}

/** One for each domain, or one for a plain sequence. */
export function powerPills({ power, domains }: BoardSummary): HTMLElement[] {
  const all = domains.length > 0 ? domains : power ? [{ name: 'power', state: power }] : [];
  return all.map(({ name, state }) => pill(toneOfState(state), `${name} ${state}`));
}

export function showPower(view: BoardView): void {
  const rows = [
    ...sequences(view),
    ...signals('Inputs', view.inputs),
    ...signals('Outputs', view.outputs),
  ];
  byId('power').hidden = rows.length === 0;
  fill(byId('power-rows'), ...rows);
}
