/** Builds elements. A string always becomes a text node, whoever wrote it. */
import type { Trouble } from '../../evidence/verdict.js';
import type { Tone } from '../../words/tones.js';

export type Child = Node | string;

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export const pill = (tone: Tone, text: string): HTMLElement =>
  element('span', `pill ${tone}`, text);

export const troubleList = (troubles: Trouble[]): HTMLElement =>
  element('ul', 'troubles', ...troubles.map(({ tone, text }) => element('li', tone, text)));

/** The element without its content, and without whether the reader has unfolded it. */
function shellOf(node: Node): Node {
  const shell = node.cloneNode();
  if (shell instanceof HTMLDetailsElement) shell.open = false;
  return shell;
}

function patch(present: Node, fresh: Node): void {
  if (present.isEqualNode(fresh)) return;
  const [olds, news] = [[...present.childNodes], [...fresh.childNodes]];
  news.forEach((child, at) => {
    if (at >= olds.length) present.appendChild(child);
    else if (shellOf(olds[at]).isEqualNode(shellOf(child))) patch(olds[at], child);
    else olds[at].replaceWith(child);
  });
  for (const old of olds.slice(news.length)) old.remove();
}

/** Changes only what differs, so that focus, a click or a selection survives a refresh. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const fresh = parent.cloneNode() as HTMLElement;
  fresh.append(...children);
  fresh.normalize();
  patch(parent, fresh);
}

/** Gives a list new choices, unless it has them already. Returns whether it did. */
export function offer(
  select: HTMLSelectElement,
  choices: [label: string, value: string][],
): boolean {
  const present = [...select.options].map(({ value }) => value);
  if (JSON.stringify(present) === JSON.stringify(choices.map(([, value]) => value))) return false;
  select.replaceChildren(...choices.map(([label, value]) => new Option(label, value)));
  return true;
}
