/** Values that several parts of a board file take. */
import { printable, quote } from '../problems.js';
import { described, scalar, type Shape } from '../shape.js';
import { parseWhole, reference } from '../values.js';

export const MAX_CHIPS = 8;
/** Of one kind. With `scale`, a current or a temperature can be on any of a chip's ten voltage pins too. */
export const MAX_CHANNELS = MAX_CHIPS * 13;
export const MAX_WAIT_MS = 3_600_000;
const MAX_DESCRIPTION_CHARACTERS = 120;
/** The highest that any of the microcontrollers has. */
const LAST_PIN = 48;

/** Free text on one line. */
export function freeText(noun: string, max: number, example: string): Shape<string> {
  return scalar({ type: ['string', 'number'] }, example, (given, refuse) => {
    const text = given.normalize('NFC');
    if (/^(null|~)$/.test(text)) return undefined;
    if (text.includes('\uFFFD')) {
      return refuse(`the ${noun} is in an unknown encoding`, 'Save the file as UTF-8.');
    }
    // Emoji and some scripts are spelled with joiners.
    const unjoined = text.replace(/\u200c|\u200d/g, '');
    if (printable(unjoined) !== unjoined) {
      return refuse(`${quote(text)} has a control character or a line break`, 'Remove it.');
    }
    if ([...text].length <= max) return text;
    return refuse(`the ${noun} is too long`, `Use at most ${max} characters.`);
  });
}

export const description = described(
  'For people: the tools show it beside the name.',
  freeText('description', MAX_DESCRIPTION_CHARACTERS, '"U14, sheet 7"'),
);

export const owningChip = described('Optional on a board with one chip.', reference('u1'));

export const fitted = described(
  'An input. While that is inactive, this part is left out.',
  reference('present'),
);

export function pin(example: string): Shape<number> {
  const prefixed = { type: 'string', pattern: '^(GPIO|IO)[0-9]+$' };
  const schema = { anyOf: [{ type: 'integer', minimum: 0, maximum: LAST_PIN }, prefixed] };
  return scalar(schema, example, (text, refuse) => {
    const remedy = `Give the ESP32's GPIO number, such as ${example}.`;
    return (
      parseWhole(text.replace(/^(gp)?io ?/i, '')) ?? refuse(`${quote(text)} is not a pin`, remedy)
    );
  });
}
