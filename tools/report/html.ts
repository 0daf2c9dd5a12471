/** Builds a page as a tree, in which a string is always text. The report writes it out; the dashboard's script draws it. */
import escapeHtml from 'escape-html';
import type { Tone } from '../words/tones.js';

export interface Tag {
  name: string;
  attributes: Record<string, string | number>;
  children: (Tag | string)[];
}

export type Part = Tag | string | number | false | undefined | Part[];

export function flatten(part: Part): Tag['children'] {
  if (Array.isArray(part)) return part.flatMap(flatten);
  if (part === false || part === undefined || part === '') return [];
  return [typeof part === 'number' ? String(part) : part];
}

/** `style` is a class, or else the attributes. */
export function tag(name: string, style: string | Tag['attributes'], ...content: Part[]): Tag {
  const attributes = typeof style !== 'string' ? style : style ? { class: style } : undefined;
  return { name, attributes: attributes ?? {}, children: flatten(content) };
}

const ENDS_LINE = /^(section|details|figure|tr|p|h\d)$/;

export function toHtml(part: Part): string {
  const sources = flatten(part).map((child) => {
    if (typeof child === 'string') return escapeHtml(child);
    const { name, attributes, children } = child;
    const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${toHtml(value)}"`);
    return `<${name}${pairs.join('')}>${toHtml(children)}</${name}>${ENDS_LINE.test(name) ? '\n' : ''}`;
  });
  return sources.join('');
}

export const pill = (tone: Tone, text: string): Tag => tag('span', `pill ${tone}`, text);

export const note = (...content: Part[]): Tag => tag('p', 'dim', content);

/** Keeps a figure and its unit on one line. */
export const figure = (text: string | number | undefined): Part =>
  text !== undefined && text !== '' && tag('span', 'figure', text);

export const folded = (summary: string, content: Part, open = false): Tag =>
  tag('details', open ? { open: '' } : '', tag('summary', '', summary), content);

/** Leaves out each term that has nothing beside it. */
export function terms(...pairs: [term: string, meaning: Part][]): Tag {
  const given = pairs.filter(([, meaning]) => flatten(meaning).length > 0);
  return tag(
    'dl',
    '',
    ...given.map(([term, meaning]) => [tag('dt', '', term), tag('dd', '', meaning)]),
  );
}

/** Leaves out each column that has nothing in it, and the whole table if it has no row. */
export function table(titles: string[], rows: Part[][]): Part {
  const used = [...titles.keys()].filter((at) => rows.some((row) => flatten(row[at]).length > 0));
  const line = (cell: string, row: Part[]): Tag =>
    tag('tr', '', ...used.map((at) => tag(cell, '', row[at])));
  const lines = [line('th', titles), rows.map((row) => line('td', row))];
  return rows.length > 0 && tag('div', 'scroll', tag('table', '', lines));
}
