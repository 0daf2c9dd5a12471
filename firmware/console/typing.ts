/** Console input: characters in, whole lines out, both bounded. */

export const LINE_LIMIT = 256;
export const WAITING_LIMIT = 32;
/** How much of an unknown command is repeated in its `done`. */
export const COMMAND_CHARS = 32;
/** Starts a line that was too long. No typed line holds a control character. */
export const TOO_LONG = '\n';
/** Either discards the line so far. */
const CTRL_C = 0x03;
const CTRL_U = 0x15;
/** How the console's own lines begin. A port with echo on sends them back. */
const ECHO = '{"type":';

export interface Typing {
  receive(text: string): void;
  hasLine(): boolean;
  /** Takes the next line. An empty one stands for a line that there was no room for. */
  takeLine(): string;
  lines(): string[];
}

/**
 * Sees each line as it is typed, and returns what is to wait for its turn: an empty text if the line
 * has had its answer, or nothing if it needs room and has none.
 */
export type Admit = (line: string, hasRoom: boolean) => string | undefined;

export function createTyping(onLine: () => void, admit: Admit): Typing {
  /** Whole lines; a number stands for that many that there was no room for. */
  const waiting: (string | number)[] = [];
  /** The line being typed, and how many characters too long it is. */
  let typed = '';
  let excess = 0;

  function endLine(): void {
    const line = excess ? TOO_LONG + typed.substr(0, COMMAND_CHARS) : typed.trim();
    const isEcho = typed.substr(0, ECHO.length) === ECHO;
    const count = waiting.length;
    const last = waiting[count - 1];
    typed = '';
    excess = 0;
    if (!line || isEcho) return;
    const admitted = count < 2 * WAITING_LIMIT ? admit(line, count < WAITING_LIMIT) : undefined;
    if (admitted !== undefined) {
      if (admitted) waiting.push(admitted);
    } else if (typeof last === 'number') waiting[count - 1] = last + 1;
    else waiting.push(1);
    onLine();
  }

  function receive(text: string): void {
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code === 0x0a || code === 0x0d) endLine();
      else if (code === CTRL_C || code === CTRL_U) {
        typed = '';
        excess = 0;
      } else if (code === 0x08 || code === 0x7f) {
        if (excess) excess--;
        else typed = typed.substr(0, typed.length - 1);
      } else if (typed.length === LINE_LIMIT) excess++;
      // Anything else spoils its word, and is not skipped: "0.9<noise>5V" must not move a rail.
      else typed += code === 0x09 ? ' ' : code < 0x20 || code > 0x7e ? '?' : text.charAt(i);
    }
  }

  function takeLine(): string {
    const line = waiting.shift();
    if (typeof line === 'string') return line;
    if (line && line > 1) waiting.unshift(line - 1);
    return '';
  }

  const lines = (): string[] => waiting.filter((line) => typeof line === 'string');
  return { receive, hasLine: () => waiting.length > 0, takeLine, lines };
}
