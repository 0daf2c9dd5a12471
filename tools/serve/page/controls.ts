/** The control panel. The token lives only in its field. */
import type { DoneLine } from '../../../firmware/protocol/lines.js';
import { volts } from '../../words/values.js';
import type { Action } from '../control.js';
import type { BoardView } from '../views.js';
import { byId } from './dom.js';

const input = (id: string): HTMLInputElement => byId(id);
const rail = (): string => byId<HTMLSelectElement>('rail').value;

function describe({ ok, message, error, millivolts, measured, state }: DoneLine): string {
  if (!ok) return message ?? error ?? 'The board refused.';
  const results = [
    millivolts === undefined ? '' : `setpoint ${volts(millivolts)}`,
    typeof measured === 'number' ? `measured ${volts(measured)}` : '',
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
    click('power-on', () => ({ action: 'power', state: 'on' }));
    click('power-off', () => ({ action: 'power', state: 'off' }));
    click('clear', () => ({ action: 'clear' }));
    click('reset-peaks', () => ({ action: 'reset-peaks' }));
    byId('rail').onchange = () => this.offerRange();
    // A target typed for one board must not be left ready for the next.
    byId('rail').replaceChildren();
    byId('outcome').replaceChildren();
    input('volts').value = '';
  }

  show(view: BoardView): void {
    this.view = view;
    const rails = view.channels.filter((channel) => channel.trimMin !== undefined);
    const select = byId<HTMLSelectElement>('rail');
    const names = rails.map(({ name }) => name);
    if (names.join('\n') !== [...select.options].map(({ value }) => value).join('\n')) {
      select.replaceChildren(...names.map((name) => new Option(name, name)));
      this.offerRange();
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
    if (action.action === 'power' && !confirm(`Power ${action.state} ${board}?`)) return;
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
