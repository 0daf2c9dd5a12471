/** A board file as data: while it is being drawn, as text, and as the judge and the compiler read it. */
import { parse } from 'yaml';
import type { Board } from '../../tools/board/board.js';
import { compileBoard } from '../../tools/board/compile.js';
import { readSpec, type Spec } from './spec.js';

/** A channel's `later` holds the keys that a new board file gives it. */
export type Entry = Record<string, unknown>;
type Section = Record<string, Entry>;
export type Sequence = { steps: Entry[] } & Entry;

export interface Draft {
  buses: Section;
  chips: Section;
  rails: Section;
  currents: Section;
  temperatures: Section;
  spreads: Section;
  inputs: Section;
  outputs: Section;
  domains: Record<string, Sequence>;
  sequence?: Sequence;
  period?: string;
  /** The parts that the app feeds are kept apart, and keep their names in a new board file. */
  app?: { file: string; budget: string; feeds: Pick<Draft, 'currents' | 'inputs'> };
}

export const percent = (value: number): string => `${value} %`;
export const millivolts = (value: number): string => `${Math.round(value)} mV`;

/** YAML with one entry a line, so that a replay prints a board that can be read. */
export function boardText({ app, ...rest }: Draft): string {
  const draft = {
    ...rest,
    currents: { ...rest.currents, ...app?.feeds.currents },
    inputs: { ...rest.inputs, ...app?.feeds.inputs },
    app: app && { ...app, feeds: undefined },
  };
  const flow = (value: unknown): string =>
    JSON.stringify(value, (key, is) => (key === 'later' ? undefined : is))
      .replace(/"/g, '')
      .replace(/[:,]/g, '$& ');
  const lines = Object.entries(draft).flatMap(([key, section]) => {
    if (typeof section === 'string') return [`${key}: ${section}`];
    const entries = Object.entries(section ?? {}).flatMap(([name, is]) =>
      is === undefined ? [] : `  ${name}: ${flow(is)}`,
    );
    return entries.length ? [`${key}:`, ...entries] : [];
  });
  return ['name: random', ...lines, ''].join('\n');
}

export interface Design {
  draft: Draft;
  spec: Spec;
  board: Board;
}

export function designOf(file: Draft | string): Design {
  const draft: Draft = typeof file === 'string' ? parse(file) : file;
  const board = compileBoard(typeof file === 'string' ? file : boardText(file));
  return { draft, spec: readSpec(draft), board };
}

/** What a new board file puts ahead of each name. */
export const RENAMED = 'new_';

/** The same hardware with new names, its `later` keys, the parts in reverse, and `domains` for a `sequence`. */
export function rewritten(old: Draft): Draft {
  const parts = ['rails', 'currents', 'temperatures', 'inputs', 'outputs'] as const;
  const names = namesOf(old);
  const text = JSON.stringify(old, (_, is) => (is?.later ? { ...is, ...is.later } : is));
  const { sequence, ...draft }: Draft = JSON.parse(
    text.replace(/"(\w+)"/g, (all, name) => (names.includes(name) ? `"${RENAMED}${name}"` : all)),
  );
  for (const part of parts) draft[part] = Object.fromEntries(Object.entries(draft[part]).reverse());
  if (sequence) draft.domains = { main: sequence };
  return draft;
}

/** The names that a new board file changes. */
export const namesOf = ({
  rails,
  currents,
  temperatures,
  spreads,
  inputs,
  outputs,
  domains,
}: Draft): string[] =>
  Object.keys({
    ...rails,
    ...currents,
    ...temperatures,
    ...spreads,
    ...inputs,
    ...outputs,
    ...domains,
  });
