/** The control panel. The token lives only in its field. */
import type { Action } from '../control.js';
import type { ActionReply, BoardView } from '../views.js';
import { byId, offer } from './dom.js';
import { offerInjections } from './inject.js';
import { failure, resultOf, reviewResult, showResult, type Result } from './outcome.js';

/** Longer than the server waits for the board, as it does during a slow start. */
const ACTION_DEADLINE_MS = 180_000;
const NO_ANSWER =
  'The server did not answer in time. The action may have taken effect, or may yet: check the board once the server answers.';

const input = (id: string): HTMLInputElement => byId(id);
const rail = (): string => byId<HTMLSelectElement>('rail').value;
const domain = (): string | undefined => byId<HTMLSelectElement>('domain').value || undefined;

/** The actions that wait for their answers, also while another board is shown. */
const running = new Set<AbortController>();

/** The server has stopped answering, so an action that is under way will get no answer either. */
export function giveUpActions(): void {
  for (const action of running) action.abort();
}

export class Controls {
  private view: BoardView | undefined;

  constructor(private readonly path: string) {
    const submit = (id: string, action: () => Action): void => {
      byId(id).onsubmit = (event) => {
        event.preventDefault();
        void this.send(action());
      };
    };
    const click = (id: string, action: () => Action): void => {
      byId(id).onclick = () => void this.send(action());
    };
    submit('vid', () => {
      const millivolts = Math.round(1000 * input('volts').valueAsNumber);
      return { action: 'vid', rail: rail(), millivolts };
    });
    submit('margin', () => ({
      action: 'margin',
      rail: rail(),
      percent: input('percent').valueAsNumber,
      seconds: input('seconds').valueAsNumber,
    }));
    click('margin-off', () => ({ action: 'margin-off', rail: rail() }));
    click('power-on', () => ({ action: 'power', state: 'on', domain: domain() }));
    click('power-off', () => ({ action: 'power', state: 'off', domain: domain() }));
    submit('step', () => ({
      action: 'power-step',
      step: input('steps').valueAsNumber,
      domain: domain(),
    }));
    click('clear', () => ({ action: 'clear', domain: domain() }));
    click('reset-peaks', () => ({ action: 'reset-peaks' }));
    byId('rail').onchange = () => this.offerRange();
    // A target typed for one board must not be left ready for the next.
    byId('rail').replaceChildren();
    byId('domain').replaceChildren();
    byId('inject').hidden = true;
    input('volts').value = '';
  }

  show(view: BoardView): void {
    const isNewFile = view.fingerprint !== this.view?.fingerprint;
    this.view = view;
    const rails = view.channels.filter((channel) => channel.trimMin !== undefined);
    const choices = rails.map(({ name }): [string, string] => [name, name]);
    if (offer(byId('rail'), choices) || isNewFile) this.offerRange();
    // The choice outlasts a moment offline, so that "one domain" never turns into "all" unseen.
    if (view.link === 'online') {
      offer(byId('domain'), [
        ['all', ''],
        ...view.domains.map(({ name }): [string, string] => [name, name]),
      ]);
    }
    if (view.injections) {
      offerInjections(view.injections, (command) => void this.send({ action: 'inject', command }));
    }
    reviewResult(this.path, view);
    byId('rail-actions').hidden = rails.length === 0;
    // A field that is disabled or hidden loses the focus, so a board that is only busy keeps them all.
    if (view.link === 'busy') return;
    byId('domain-field').hidden = view.domains.length === 0;
    byId('power-actions').hidden = view.power === undefined;
    byId('clear').hidden = view.latches.length === 0;
    for (const group of byId('control').querySelectorAll('fieldset')) {
      group.disabled = view.link !== 'online';
    }
  }

  private offerRange(): void {
    const { trimMin = 0, trimMax = 0 } =
      this.view?.channels.find(({ name }) => name === rail()) ?? {};
    const [min, max] = [trimMin / 1000, trimMax / 1000];
    Object.assign(input('volts'), { min, max, value: '', placeholder: `${min}–${max}` });
  }

  private async send(action: Action): Promise<void> {
    if (!this.view) return;
    const { name, device, domains } = this.view;
    const board = name ?? device;
    const report = (result: Result): void => showResult(this.path, board, result);
    const token = input('token').value.trim();
    if (!/^[!-~]+$/.test(token)) return report(failure('Enter the control token first.'));
    if (action.action === 'power-step' && action.domain === undefined && domains.length > 1) {
      return report(failure('Choose a domain first: each has its own steps.'));
    }
    if (action.action === 'power' || action.action === 'power-step') {
      const how = action.action === 'power' ? action.state : `to step ${action.step}:`;
      const what = action.domain === undefined ? board : `${action.domain} of ${board}`;
      if (!confirm(`Power ${how} ${what}?`)) return;
    }
    report({ tone: 'unknown', text: 'Working…' });
    const request = new AbortController();
    running.add(request);
    const deadline = setTimeout(() => request.abort(), ACTION_DEADLINE_MS);
    try {
      const response = await fetch(`${this.path}/control`, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${token}` },
        body: JSON.stringify(action),
        signal: request.signal,
      });
      report(resultOf(action, (await response.json()) as ActionReply));
    } catch {
      report(failure(NO_ANSWER));
    } finally {
      clearTimeout(deadline);
      running.delete(request);
    }
  }
}
