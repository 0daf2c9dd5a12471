/** Turns the text from a link into lines of a known shape, stepping over boot noise and half lines. */
import type { Line } from '../../firmware/protocol/lines.js';
import { unseal, type Checked } from './check.js';
import { parseLine, type FatalLine } from './schema.js';

/** Several times the longest line that the firmware prints. */
export const MAX_LINE_CHARS = 8192;

const LINE_START = '{"type":';

/** Tells a piece of one of our lines from a boot ROM's banner or a platform's log message. */
const FRAGMENT = /\{"|":|[\]"\de]\}\s*$/;

export class LineReader {
  private pending = '';

  constructor(
    /** A line that carries no check. */
    private readonly onLine: (line: Line) => void,
    /** A line of ours was lost. */
    private readonly onDamage: () => void,
    private readonly onFatal: (line: FatalLine) => void = () => {},
    private readonly onChecked: (checked: Checked) => void = () => {},
  ) {}

  push(text: string): void {
    const lines = (this.pending + text).split('\n');
    // Keep the end of an endless line: a good one may start there.
    this.pending = lines.pop()!.slice(-MAX_LINE_CHARS);
    for (const line of lines) this.take(line.slice(-MAX_LINE_CHARS));
  }

  reset(): void {
    this.pending = '';
  }

  private take(text: string): void {
    // Inside a JSON string the quotes would be escaped, so this is always the start of a line.
    const start = text.lastIndexOf(LINE_START);
    if (FRAGMENT.test(start < 0 ? text : text.slice(0, start))) this.onDamage();
    if (start < 0) return;
    const checked = unseal(text.slice(start));
    if (typeof checked === 'object') return this.onChecked(checked);
    const line = checked === 'plain' ? parseLine(text.slice(start)) : checked;
    if (line === 'invalid') this.onDamage();
    else if (line === 'foreign') return;
    else if (line.type === 'fatal') this.onFatal(line);
    else this.onLine(line);
  }
}
