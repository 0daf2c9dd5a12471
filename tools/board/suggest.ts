/** Finds the word that a misspelt one was meant to be. */
import compareWords from 'damerau-levenshtein';
import { clip } from './problems.js';

const MAX_LISTED_WORDS = 40;
const MAX_COMPARED_CHARACTERS = 32;

function closest(word: string, known: readonly string[]): string | undefined {
  if (word.length > MAX_COMPARED_CHARACTERS) return undefined;
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const typed = plain(word);
  const scored = known.map((candidate) => {
    const other = plain(candidate);
    const shorter = Math.min(typed.length, other.length);
    const edits = compareWords(typed, other).steps;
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
  return guess ? `Did you mean ${guess}?` : listChoices(known);
}

export function listChoices(known: readonly string[]): string {
  const more = known.length > MAX_LISTED_WORDS ? ', ...' : '';
  return `Use one of: ${known.slice(0, MAX_LISTED_WORDS).map(clip).join(', ')}${more}.`;
}
