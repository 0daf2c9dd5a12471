/**
 * As a whole line at the console, this stops the firmware and brings back Espruino's own prompt. It
 * is a JavaScript comment, so it does nothing at a prompt that is already there.
 */
export const REPL_ESCAPE = '//repl';

/**
 * Returns a function that takes console input, and is true once a line of it has been the escape.
 * It does not search: on Espruino 2v29, `indexOf` finds a word of which a text ends with only the start.
 */
export function watchForEscape(): (text: string) => boolean {
  /** The start of the present line. */
  let line = '';
  return function (text): boolean {
    let found = false;
    for (let i = 0; i < text.length; i++) {
      const character = text.charAt(i);
      if (character === '\n' || character === '\r') {
        found = found || line === REPL_ESCAPE;
        line = '';
      }
      // Ctrl-C and Ctrl-U drop the line so far.
      else if (character === '\x03' || character === '\x15') line = '';
      else if (line.length <= REPL_ESCAPE.length) line += character;
    }
    return found;
  };
}
