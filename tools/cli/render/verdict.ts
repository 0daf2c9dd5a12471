/** What is wrong with the board, under a command's own answer. */
import type { Verdict } from '../../evidence/verdict.js';
import { colourOf, type Block } from './view.js';

/** `doctor` has shown its own checks already. */
export const verdictBlocks = ({ troubles }: Verdict): Block[] =>
  troubles
    .filter(({ kind }) => kind !== 'doctor')
    .map(({ tone, text }) => ({
      text: `${tone === 'fault' ? 'Fault' : 'Warning'}: ${text}.`,
      colour: colourOf(tone),
    }));
