/** Builds elements. A string always becomes a text node, whoever wrote it. */
import type { Health } from '../views.js';

export type Tone = Health | 'note';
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

/** Leaves equal content in place, so that focus, a click or a selection survives a refresh. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const fresh = parent.cloneNode() as HTMLElement;
  fresh.append(...children);
  fresh.normalize();
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}
