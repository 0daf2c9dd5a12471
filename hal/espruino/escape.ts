/**
 * Typed at the console, this stops the firmware and brings back Espruino's own prompt. It is a
 * JavaScript comment, so it does nothing at a prompt that is already there.
 */
export const REPL_ESCAPE = '//repl';
