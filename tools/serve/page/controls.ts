/** The control panel. The token lives only in its field. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { volts } from '../../words/values.js';
import type { Action } from '../control.js';
import type { BoardView } from '../views.js';
import { byId, offer } from './dom.js';
import { offerInjections } from './inject.js';

const input = (id: string): HTMLInputElement => byId(id);
const rail = (): string => byId<HTMLSelectElement>('rail').value;
const domain = (): string | undefined => byId<HTMLSelectElement>('domain').value || undefined;

function describe({ ok, message, error, millivolts, measured, state }: DoneLine): string {
  if (!ok) return message ?? error ?? 'The board refused.';
  const results = [
    millivolts === undefined ? '' : `setpoint ${volts(millivolts)}`,
    typeof measured === 'number' ? `measured ${volts(measured)}` : '',
    measured === null ? 'not measured' : '',
    state ? `power is ${state}` : '',
  ].filter(Boolean);
  return results.length ? `Done: ${results.join(', ')}.` : 'Done.';
}

export class Controls {
  private view: BoardView | undefined;
  private running = false;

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
    byId('outcome').replaceChildren();
    input('volts').value = '';
  }

  show(view: BoardView): void {
    this.view = view;
    const rails = view.channels.filter((channel) => channel.trimMin !== undefined);
    if (
      offer(
        byId('rail'),
        rails.map(({ name }) => [name, name]),
      )
    )
      this.offerRange();
    // The choice outlasts a moment offline, so that "one domain" never turns into "all" unseen.
    if (view.link === 'online') {
      offer(byId('domain'), [
        ['all', ''],
        ...view.domains.map(({ name }): [string, string] => [name, name]),
      ]);
    }
    byId('domain-field').hidden = view.domains.length === 0;
    if (view.injections) {
      offerInjections(view.injections, (command) => void this.send({ action: 'inject', command }));
    }
    byId('rail-actions').hidden = rails.length === 0;
    byId('power-actions').hidden = view.power === undefined;
    byId('clear').hidden = view.latches.length === 0;
    for (const group of byId('control').querySelectorAll('fieldset')) {
      group.disabled = this.running || view.link !== 'online';
    }
  }

  private offerRange(): void {
    const { trimMin = 0, trimMax = 0 } =
      this.view?.channels.find(({ name }) => name === rail()) ?? {};
    const [min, max] = [trimMin / 1000, trimMax / 1000];
    Object.assign(input('volts'), { min, max, value: '', placeholder: `${min}–${max}` });
  }

  private async send(action: Action): Promise<void> {
    const board = this.view?.name;
    if (action.action === 'power' || action.action === 'power-step') {
      const how = action.action === 'power' ? action.state : `to step ${action.step}:`;
      const what = action.domain === undefined ? board : `${action.domain} of ${board}`;
      if (!confirm(`Power ${how} ${what}?`)) return;
    }
    const outcome = byId('outcome');
    const report = (tone: string, text: string): void => {
      outcome.className = tone;
      outcome.textContent = `[${board}] ${text}`;
    };
    const token = input('token').value.trim();
    if (!/^[!-~]+$/.test(token)) return report('fault', 'Enter the control token first.');
    report('unknown', 'Working…');
    this.running = true;
    try {
      const response = await fetch(`${this.path}/control`, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${token}` },
        body: JSON.stringify(action),
      });
      const done = (await response.json()) as DoneLine;
      report(done.ok ? 'ok' : 'fault', describe(done));
    } catch {
      report('fault', 'The server did not answer. The action may have taken effect.');
    } finally {
      this.running = false;
    }
  }
}
