/** Builds markup. Whatever is put into a template is text, unless a template made it. */
import escapeHtml from 'escape-html';
import type { Tone } from '../words/tones.js';

export class Markup {
  constructor(readonly source: string) {}
}

export type Part = Markup | string | number | false | undefined | Part[];

function sourceOf(part: Part): string {
  if (Array.isArray(part)) return part.map(sourceOf).join('');
  if (part instanceof Markup) return part.source;
  return part === false || part === undefined ? '' : escapeHtml(String(part));
}

export const markup = (fixed: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(fixed.map((text, index) => text + sourceOf(parts[index])).join(''));

export const pill = (tone: Tone, text: string): Markup =>
  markup`<span class="pill ${tone}">${text}</span>`;

/** Keeps a figure and its unit on one line. */
export const figure = (text: string | number | undefined): Part =>
  text !== undefined && text !== '' && markup`<span class="figure">${text}</span>`;

export const folded = (summary: string, content: Part, open = false): Markup =>
  markup`<details${open && markup` open`}><summary>${summary}</summary>${content}</details>\n`;

/** Leaves out each column that has nothing in it, and the whole table if it has no row. */
export function table(titles: string[], rows: Part[][]): Part {
  const used = [...titles.keys()].filter((at) => rows.some((row) => sourceOf(row[at]) !== ''));
  const head = used.map((at) => markup`<th>${titles[at]}</th>`);
  const body = rows.map(
    (row) => markup`<tr>${used.map((at) => markup`<td>${row[at]}</td>`)}</tr>\n`,
  );
  return (
    rows.length > 0 && markup`<div class="scroll"><table><tr>${head}</tr>\n${body}</table></div>`
  );
}
