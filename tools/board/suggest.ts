/** Finds the word that a misspelt one was meant to be. */
import { clip } from './problems.js';

const MAX_LISTED_WORDS = 40;
const MAX_COMPARED_CHARACTERS = 32;

/** Edits between two words, where swapping neighbours is one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      const change = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, change);
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
  }
  return rows[a.length][b.length];
}

function closest(word: string, known: readonly string[]): string | undefined {
  if (word.length > MAX_COMPARED_CHARACTERS) return undefined;
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const typed = plain(word);
  const scored = known.map((candidate) => {
    const other = plain(candidate);
    const shorter = Math.min(typed.length, other.length);
    const edits = distance(typed, other);
    if (edits <= Math.max(1, Math.floor(Math.max(typed.length, other.length) / 3))) {
      return { candidate, edits };
    }
    const isPrefix = shorter >= 3 && (other.startsWith(typed) || typed.startsWith(other));
    return { candidate, edits: isPrefix ? edits : Infinity };
  });
  const least = Math.min(...scored.map((each) => each.edits));
  const best = scored.filter((each) => each.edits === least);
  // With many as near, as VMON1-9 are to VMON0, the whole list says more than a guess.
  if (least === Infinity || best.length > 2) return undefined;
  return best.map((each) => `"${clip(each.candidate)}"`).join(' or ');
}

/** The remedy for a word that is not one of `known`. */
export function suggest(word: string, known: readonly string[]): string {
  const guess = closest(word, known);
  if (guess) return `Did you mean ${guess}?`;
  const more = known.length > MAX_LISTED_WORDS ? ', ...' : '';
  return `Use one of: ${known.slice(0, MAX_LISTED_WORDS).map(clip).join(', ')}${more}.`;
}
