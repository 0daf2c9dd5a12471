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

export interface Typing {
  receive(text: string): void;
  hasLine(): boolean;
  /** Takes the next line. An empty one stands for a line that there was no room for. */
  takeLine(): string;
  lines(): string[];
}

/** `hear` returns true for a line that it has acted on already. That one needs its answer, so it has more room. */
export function createTyping(onLine: () => void, hear?: (line: string) => boolean): Typing {
  /** Whole lines; a number stands for that many that there was no room for. */
  const waiting: (string | number)[] = [];
  /** The line being typed, and how many characters too long it is. */
  let typed = '';
  let excess = 0;

  function endLine(): void {
    const line = excess ? TOO_LONG + typed.substr(0, COMMAND_CHARS) : typed.trim();
    const last = waiting[waiting.length - 1];
    typed = '';
    excess = 0;
    if (!line) return;
    const heard = waiting.length < 2 * WAITING_LIMIT && hear && hear(line);
    if (heard || waiting.length < WAITING_LIMIT) waiting.push(line);
    else if (typeof last === 'number') waiting[waiting.length - 1] = last + 1;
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
