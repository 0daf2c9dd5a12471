/**
 * Parses YAML or JSON into a tree that knows its lines. Every scalar stays text, so that a rail
 * named 1.8 or 1e3 keeps its name and each key decides for itself what its value means.
 */
import { isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, parseDocument, Parser } from 'yaml';
import type { ParsedNode, YAMLError, YAMLMap } from 'yaml';
import { printable, quote, WHOLE_FILE, type Place, type Report } from './problems.js';

export const MAX_FILE_BYTES = 256 * 1024;
export const MAX_ALIASES = 1000;
/** Counted with every alias written out. */
export const MAX_VALUES = 20_000;
export const MAX_DEPTH = 32;
/** Words, punctuation, spaces and line ends. */
export const MAX_TOKENS = 100_000;
export const MAX_TEXT_CHARACTERS = 1024;
const MAX_STRAY_TOKENS = 100;

export interface Entry {
  key: string;
  line: number;
  node: Node;
}

export type Node = { line: number; size: number } & (
  | { kind: 'empty' }
  | { kind: 'text'; text: string }
  | { kind: 'list'; items: Node[] }
  | { kind: 'map'; entries: Entry[] }
);

const SYNTAX_REMEDIES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  MULTIPLE_DOCS: 'Keep one board in a file.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put quotes around text that has a colon.',
};
const SYNTAX_REMEDY = 'Check the indentation, colons, commas, brackets and quotes there.';
const MAX_DETAIL_CHARACTERS = 120;

const SLIPS = [
  { pattern: /^\s*```/, cause: 'this is a Markdown code fence', remedy: 'Remove the line.' },
  {
    pattern: /^\s*\/[/*]/,
    cause: 'a comment cannot start with a slash',
    remedy: 'Start it with #.',
  },
];
const TAB_SLIP = {
  pattern: /^ *\t\s*[^\s#]/,
  cause: 'YAML cannot be indented with a tab',
  remedy: 'Indent with spaces.',
};

const at = (line: number): Place => ({ line, path: '' });

export function refuseSize(report: Report): never {
  const cause = `the file is larger than the limit of ${MAX_FILE_BYTES / 1024} kB`;
  return report.abort(WHOLE_FILE, cause, 'Check that it is a board file.');
}

/**
 * Stops early on text that would be slow to parse, or deep enough to overflow the composer's stack.
 * Gives the text to parse: all of it, or enough to report a file that is mostly mistakes.
 */
function screen(text: string, report: Report): string {
  const parser = new Parser();
  const refuse = (cause: string, remedy: string): never =>
    report.abort(at(text.slice(0, parser.offset).split('\n').length), cause, remedy);
  let tokens = 0;
  let strays = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) if (token.type === 'error') strays++;
    if (strays > MAX_STRAY_TOKENS) return text.slice(0, parser.offset);
    if (++tokens > MAX_TOKENS) {
      refuse(
        `the file has more than the limit of ${MAX_TOKENS} YAML tokens`,
        'Check that it is a board file.',
      );
    }
    if (parser.stack.length > MAX_DEPTH) {
      refuse(
        `the nesting is deeper than the limit of ${MAX_DEPTH} levels`,
        'Look for brackets that are not closed.',
      );
    }
  }
  return text;
}

class TreeBuilder {
  private readonly anchors = new Map<string, Node>();
  private aliases = 0;

  constructor(
    private readonly lines: LineCounter,
    private readonly report: Report,
  ) {}

  build(source: ParsedNode | null, parentLine: number): Node {
    if (!source) return { kind: 'empty', line: parentLine, size: 1 };
    const line = this.lines.linePos(source.range[0]).line;
    if (isAlias(source)) return this.resolve(source.source, line);
    let node: Node;
    if (isMap(source)) node = this.map(source, line);
    else if (isSeq(source)) {
      const items = source.items.map((item) => this.build(item, line));
      node = { kind: 'list', items, line, size: this.sizeOf(items, line) };
    } else if (source.type === 'PLAIN' && source.source === '') {
      node = { kind: 'empty', line: parentLine, size: 1 };
    } else node = this.text(source.source.trim(), line);
    if (source.anchor) this.anchors.set(source.anchor, node);
    return node;
  }

  private text(text: string, line: number): Node {
    if (text.length <= MAX_TEXT_CHARACTERS) return { kind: 'text', text, line, size: 1 };
    const cause = `${quote(text)} is longer than the limit of ${MAX_TEXT_CHARACTERS} characters`;
    return this.report.abort(
      at(line),
      cause,
      'Look for a quote that is not closed, or a missing colon.',
    );
  }

  /** An anchor is known once its value is complete, so a value cannot contain itself. */
  private resolve(name: string, line: number): Node {
    if (++this.aliases > MAX_ALIASES) {
      const cause = `the file has more than the limit of ${MAX_ALIASES} aliases`;
      this.report.abort(at(line), cause, 'Use fewer.');
    }
    const cause = `the alias ${quote(`*${name}`)} has no complete anchor above it`;
    return this.anchors.get(name) ?? this.report.abort(at(line), cause, 'Define it first, with &.');
  }

  private sizeOf(children: Node[], line: number): number {
    const size = children.reduce((sum, child) => sum + child.size, 1);
    if (size <= MAX_VALUES) return size;
    const cause = `with its aliases written out, the file has more than the limit of ${MAX_VALUES} values`;
    return this.report.abort(at(line), cause, 'Use fewer values, or fewer aliases within aliases.');
  }

  private map(source: YAMLMap.Parsed, line: number): Node {
    const entries: Entry[] = [];
    let previousEnd = -1;
    for (const pair of source.items) {
      const key = this.build(pair.key, line);
      if (key.kind !== 'text') {
        this.report.error(at(key.line), 'a key must be a plain word', 'Write "key: value".');
        continue;
      }
      // Between braces, YAML splits "1,050 V" at the comma. Rejoin it, to name the real mistake.
      const last = entries.at(-1);
      const isTail = isScalar(pair.key) && !pair.value && pair.key.range[0] === previousEnd + 1;
      if (isTail && last?.node.kind === 'text' && /\d,\d/.test(`${last.node.text},${key.text}`)) {
        last.node = this.text(`${last.node.text},${key.text}`, last.line);
      } else
        entries.push({ key: key.text, line: key.line, node: this.build(pair.value, key.line) });
      previousEnd = (pair.value ?? pair.key).range[1];
    }
    const size = this.sizeOf(
      entries.map((entry) => entry.node),
      line,
    );
    return { kind: 'map', entries: this.merge(entries), line, size };
  }

  /** `<<` brings in the keys of other maps, where this one does not have them. */
  private merge(entries: Entry[]): Entry[] {
    const own = entries.filter((entry) => entry.key !== '<<');
    const taken = new Set(own.map((entry) => entry.key.toLowerCase()));
    return entries.flatMap((entry) => {
      if (entry.key !== '<<') return [entry];
      return (entry.node.kind === 'list' ? entry.node.items : [entry.node]).flatMap((from) => {
        if (from.kind !== 'map') {
          this.report.error(at(entry.line), '"<<" merges only maps', 'Give it the alias of one.');
          return [];
        }
        const fresh = from.entries.filter((each) => !taken.has(each.key.toLowerCase()));
        for (const each of fresh) taken.add(each.key.toLowerCase());
        return fresh;
      });
    });
  }
}

/** One of these sets off a run of the parser's errors, none of which names it. */
function reportSlips(text: string, report: Report): boolean {
  // Between JSON's braces a tab is fine.
  const slips = /^ *\{/m.test(text) ? SLIPS : [...SLIPS, TAB_SLIP];
  let found = false;
  text.split('\n').forEach((line, index) => {
    const slip = slips.find(({ pattern }) => pattern.test(line));
    if (slip) report.error(at(index + 1), slip.cause, slip.remedy);
    found ||= slip !== undefined;
  });
  return found;
}

function reportSyntax(errors: YAMLError[], lines: LineCounter, report: Report): void {
  const badLines = new Set<number>();
  for (const error of errors) {
    const { line } = lines.linePos(error.pos[0]);
    if (badLines.has(line)) continue;
    badLines.add(line);
    const detail = error.code === 'MULTIPLE_DOCS' ? 'a second document starts' : error.message;
    const cause = `not valid YAML or JSON (${printable(detail.slice(0, MAX_DETAIL_CHARACTERS))})`;
    report.error(at(line), cause, SYNTAX_REMEDIES[error.code] ?? SYNTAX_REMEDY);
  }
}

/** Throws where the text is not YAML, since nothing read past such a mistake can be trusted. */
export function readDocument(source: string, report: Report): Node {
  if (source.length > MAX_FILE_BYTES) refuseSize(report);
  // Text copied from a web page or a PDF brings no-break spaces, which YAML takes for letters.
  const text = source
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n')
    .replace(/[\u00A0\u2009\u202F]/g, ' ');
  const lineCounter = new LineCounter();
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter };
  const document = parseDocument(screen(text, report), options);
  if (document.errors.length > 0 && !reportSlips(text, report)) {
    reportSyntax(document.errors, lineCounter, report);
  }
  report.throwErrors();
  return new TreeBuilder(lineCounter, report).build(document.contents, 1);
}
