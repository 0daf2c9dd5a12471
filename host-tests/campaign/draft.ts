/** A random board file while it is being made. */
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
}

export const percent = (value: number): string => `${value} %`;
export const millivolts = (value: number): string => `${Math.round(value)} mV`;

/** YAML with one entry a line, so that a replay prints a board that can be read. */
export function boardText(draft: Draft): string {
  const flow = (value: unknown): string =>
    JSON.stringify(value).replace(/"/g, '').replace(/[:,]/g, '$& ');
  const lines = Object.entries(draft).flatMap(([key, section]) => {
    if (typeof section === 'string') return [`${key}: ${section}`];
    const entries = Object.entries(section ?? {}).flatMap(([name, is]) =>
      is === undefined ? [] : `  ${name}: ${flow(is)}`,
    );
    return entries.length ? [`${key}:`, ...entries] : [];
  });
  return ['name: random', ...lines, ''].join('\n');
}
