/** The form that injects a fault into a simulated board. */
import type { InjectionView } from '../views.js';
import { byId, element, fill } from './dom.js';

const EXAMPLES = new Map([
  ['VALUE', '0.85V, 7A, 100C'],
  ['TIME', '20ms'],
]);

function field({ word, choices }: InjectionView['arguments'][number]): HTMLElement {
  const made = choices
    ? element('select', '', ...choices.map((choice) => new Option(choice, choice)))
    : Object.assign(element('input'), {
        required: true,
        size: 13,
        placeholder: EXAMPLES.get(word) ?? '',
      });
  made.ariaLabel = `Fault: ${word.toLowerCase()}`;
  return made;
}

/** `send` gets the line that `railkeeper sim` would take. A real board has no `injections`. */
export function offerInjections(
  injections: InjectionView[],
  send: (command: string) => void,
): void {
  const kind = byId<HTMLSelectElement>('injection');
  const fields = byId('injection-fields');
  const showFields = (): void => {
    const chosen = injections.find(({ name }) => name === kind.value);
    fields.replaceChildren(...(chosen?.arguments ?? []).map(field));
    fill(byId('injection-does'), chosen?.does ?? '');
  };
  byId('inject').hidden = injections.length === 0;
  byId('inject').onsubmit = (event) => {
    event.preventDefault();
    const words = [...fields.children].map((child) => (child as HTMLInputElement).value);
    send([kind.value, ...words].join(' '));
  };
  kind.replaceChildren(...injections.map(({ name }) => new Option(name, name)));
  kind.onchange = showFields;
  showFields();
}
