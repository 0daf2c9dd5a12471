/** Every way in which a cable can damage one character of an exchange. */
import { LineReader } from '../../tools/device/reader.js';

export type Way = 'toBoard' | 'toHost';

export interface Damage {
  way: Way;
  /** Counts the characters that go that way. */
  at: number;
  how: string;
}

const flip = (bit: number) => (it: string) => String.fromCharCode(it.charCodeAt(0) ^ (1 << bit));

const HOWS: Record<string, (character: string) => string> = {
  lost: () => '',
  doubled: (it) => it + it,
  ...Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 7].map((bit) => [`bit ${bit}`, flip(bit)])),
};

export const damaged = (text: string, at: number, how: string): string =>
  text.slice(0, at) + HOWS[how](text[at]) + text.slice(at + 1);

export const damagesOf = (texts: Record<Way, string>): Damage[] =>
  (['toBoard', 'toHost'] as const).flatMap((way) =>
    [...texts[way]].flatMap((_, at) => Object.keys(HOWS).map((how) => ({ way, at, how }))),
  );

/** All that the host's reader passes on of a line, and of the next if the two have run together. */
function readingOf(line: string, next: string): string {
  const told: unknown[] = [];
  const reader = new LineReader(
    // The last property of a line that passes for a plain one is its check, under a damaged name.
    (plain) => told.push({ plain: Object.entries(plain).slice(0, -1) }),
    () => told.push('damage'),
    (fatal) => told.push({ fatal }),
    (checked) => told.push({ checked }),
  );
  reader.push(line);
  if (!line.endsWith('\n')) {
    told.push('later');
    reader.push(next);
  }
  return JSON.stringify(told);
}

/**
 * The host sees an answer only through its reader. So the damages to one line that the reader makes
 * the same of are one group, and one exchange shows what comes of them all. A damage to a command is
 * a group by itself.
 */
export function groupAlike(
  damages: Damage[],
  answer: string,
  mend: (text: string) => string,
): Damage[][] {
  const lineFrom = (start: number): string => answer.slice(start, answer.indexOf('\n', start) + 1);
  const keyOf = ({ at, how }: Damage): string => {
    const start = at && answer.lastIndexOf('\n', at - 1) + 1;
    const line = lineFrom(start);
    const next = lineFrom((start + line.length) % answer.length);
    return start + readingOf(mend(damaged(line, at - start, how)), next);
  };
  const groups = new Map<string | number, Damage[]>();
  damages.forEach((damage, index) => {
    const key = damage.way === 'toHost' ? keyOf(damage) : index;
    if (!groups.get(key)?.push(damage)) groups.set(key, [damage]);
  });
  return [...groups.values()];
}
