/** The single values of a board file: words, numbers and quantities, as people type them. */
import { formatQuantity, tidy, type Unit } from '../asc/quantity.js';
import { quote } from './problems.js';
import { scalar, type Refuse, type Schema, type Shape } from './shape.js';
import { listChoices, suggest } from './suggest.js';

export interface Quantity {
  value: number;
  unit: Unit;
  /** The file wrote a plus sign before it. */
  hasPlus?: boolean;
}

interface Dimension {
  noun: string;
  /** How messages list the units. */
  symbols: string;
  /** By lower-case spelling. Case is ignored, so a dimension never has both milli and mega. */
  factors: Record<string, number>;
}

const DIMENSIONS: Record<Unit, Dimension> = {
  mV: {
    noun: 'a voltage',
    symbols: 'V or mV',
    factors: { v: 1e3, volt: 1e3, volts: 1e3, mv: 1, uv: 1e-3 },
  },
  mA: {
    noun: 'a current',
    symbols: 'A, mA or uA',
    factors: { a: 1e3, amp: 1e3, amps: 1e3, ma: 1, ua: 1e-3 },
  },
  C: { noun: 'a temperature', symbols: 'C', factors: { c: 1, '°c': 1, oc: 1, degc: 1 } },
  ms: {
    noun: 'a time',
    symbols: 'us, ms, s, min or h',
    factors: { us: 1e-3, ms: 1, s: 1e3, sec: 1e3, min: 6e4, h: 3.6e6 },
  },
  Hz: { noun: 'a frequency', symbols: 'Hz or kHz', factors: { hz: 1, khz: 1e3, mhz: 1e6 } },
  mOhm: {
    noun: 'a resistance',
    symbols: 'Ohm, mOhm or uOhm',
    factors: { ohm: 1e3, r: 1e3, mohm: 1, mr: 1, uohm: 1e-3 },
  },
  Ohm: {
    noun: 'a resistance',
    symbols: 'Ohm or kOhm',
    factors: { ohm: 1, r: 1, kohm: 1e3, k: 1e3, megohm: 1e6, meg: 1e6 },
  },
  '%': { noun: 'a percentage', symbols: '%', factors: { '%': 1 } },
};

const NUMBER = /^([+-]?) ?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(.*)$/s;
const MAX_VALUE_CHARACTERS = 64;

/** "3.300 mV" is how much of Europe writes 3300 mV. A VID step such as 3.125 mV is not like it. */
const POINT_FOR_THOUSANDS = /^[+\u2212-]?[1-9]\d{0,2}\.\d\d0\s*m[va]$/i;

/** A schematic puts the unit or its prefix in place of the point: 3V3, 4k99, 0R005, R005. */
const LETTER_FOR_POINT = /^([+-]?)(\d*)(v|r|k|meg)(\d+)( ?ohm|)$/;
const PLUS_OR_MINUS = /^(±|\+ ?\/? ?[-\u2212\u2013]) ?/;

/** Letter case is ignored later on, so a resistor's capital M is spelled out first. */
function spellMega(text: string): string {
  return text.replace(/(?<=\d ?)M(?=$|\d| ?[Ω\u2126]|[oO][hH][mM])/, 'meg');
}

/** One spelling for the several forms of the ohm, micro, degree and minus signs. */
function normalize(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/^[\u2212\u2013]/, '-')
    .replace(/ω|ohms/, 'ohm')
    .replace('μ', 'u')
    .replace(LETTER_FOR_POINT, '$1$2.$4$3$5');
}

/** Splits `spelled` into a number and what follows it. A refusal quotes `text`. */
function splitNumber(
  text: string,
  example: string,
  refuse: Refuse,
  spelled = text,
): [number, string] | undefined {
  if (/\d,\d/.test(text)) {
    const cause = `the comma in ${quote(text)} is ambiguous: it may mark decimals or thousands`;
    return refuse(cause, 'Write decimals with a point, and thousands with no separator.');
  }
  const match = text.length > MAX_VALUE_CHARACTERS ? null : NUMBER.exec(normalize(spelled));
  const value = match ? Number(match[1] + match[2]) : NaN;
  if (match && Number.isFinite(value)) return [value, match[3].replace(/\s/g, '')];
  return refuse(`${quote(text)} is not a number`, `Write one, such as ${example}.`);
}

function parseQuantity(
  text: string,
  units: Unit[],
  example: string,
  refuse: Refuse,
): Quantity | undefined {
  if (PLUS_OR_MINUS.test(text)) {
    const remedy = 'Give one side here. For both limits at once, use "tolerance".';
    return refuse(`${quote(text)} has two signs`, remedy);
  }
  const parts = splitNumber(text, example, refuse, units.includes('Ohm') ? spellMega(text) : text);
  if (!parts) return undefined;
  const [number, symbol] = parts;
  if (POINT_FOR_THOUSANDS.test(text)) {
    const cause = `the point in ${quote(text)} is ambiguous: it may mark decimals or thousands`;
    return refuse(cause, 'Write thousands with no separator, and decimals with no trailing zero.');
  }
  for (const unit of units) {
    const { factors } = DIMENSIONS[unit];
    if (!Object.hasOwn(factors, symbol)) continue;
    return { value: tidy(number * factors[symbol]), unit, hasPlus: /^[+\uff0b]/.test(text) };
  }
  const nouns = units.map((unit) => DIMENSIONS[unit].noun).join(' or ');
  const symbols = units.map((unit) => DIMENSIONS[unit].symbols).join(', or ');
  const cause = symbol === '' ? `${quote(text)} has no unit` : `${quote(text)} is not ${nouns}`;
  return refuse(cause, `Give it in ${symbols}, such as ${example}.`);
}

/** Looser than the compiler, which has the last word: a number, then a unit's last letter. */
function quantitySchema(units: Unit[], example: string): Schema {
  const symbols = units.flatMap((unit) => Object.keys(DIMENSIONS[unit].factors));
  const letters = [...new Set(symbols.map((symbol) => symbol.at(-1)!))].join('');
  const signs = letters.includes('m') ? 'sSΩ\u2126' : letters.includes('c') ? '℃' : '';
  const endings = [...new Set(letters + letters.toUpperCase() + signs)].join('');
  return {
    type: 'string',
    pattern: `^([^,]*[0-9][^,]*[${endings}][0-9]*|[${endings}][0-9]+)$`,
    examples: [example],
  };
}

function within(
  value: number,
  range: [number, number],
  write: (value: number) => string,
  refuse: Refuse,
): number | undefined {
  if (value >= range[0] && value <= range[1]) return value;
  return refuse(`${write(value)} is out of range`, `Use ${write(range[0])} to ${write(range[1])}.`);
}

/** A number in `unit`, however the file scales it. */
export function quantity(unit: Unit, min: number, max: number, example: string): Shape<number> {
  return scalar(quantitySchema([unit], example), example, (text, refuse) => {
    const parsed = parseQuantity(text, [unit], example, refuse);
    return parsed && within(parsed.value, [min, max], (each) => formatQuantity(each, unit), refuse);
  });
}

/** One of a few quantities. */
export function quantityOf(unit: Unit, choices: number[]): Shape<number> {
  const texts = choices.toSorted((a, b) => a - b).map((each) => formatQuantity(each, unit));
  const schema = { ...quantitySchema([unit], texts[0]), examples: texts };
  return scalar(schema, texts[0], (text, refuse) => {
    const parsed = parseQuantity(text, [unit], texts[0], refuse);
    if (!parsed || choices.includes(parsed.value)) return parsed?.value;
    return refuse(`the chip has no setting of ${quote(text)}`, `Use one of: ${texts.join(', ')}.`);
  });
}

/** A quantity in any of `units`. Whoever knows what it is relative to checks its size. */
export function level(units: Unit[], example: string): Shape<Quantity> {
  return scalar(quantitySchema(units, example), example, (text, refuse) =>
    parseQuantity(text, units, example, refuse),
  );
}

/** A distance to both sides of nominal, with or without its ± sign. */
export function tolerance(units: Unit[], example: string): Shape<Quantity> {
  return scalar(quantitySchema(units, example), example, (text, refuse) => {
    const parsed = parseQuantity(text.replace(PLUS_OR_MINUS, ''), units, example, refuse);
    if (!parsed || (parsed.value > 0 && !parsed.hasPlus)) return parsed;
    const cause = `${quote(text)} is not a distance to both sides`;
    return refuse(cause, `Write one, such as ${example}. For one side, use under or over.`);
  });
}

/** A number that has no unit. */
export function ratio(min: number, max: number, example: string): Shape<number> {
  return scalar({ type: 'number', minimum: min, maximum: max }, example, (text, refuse) => {
    const parts = splitNumber(text, example, refuse);
    if (!parts) return undefined;
    if (parts[1] === '') return within(parts[0], [min, max], String, refuse);
    return refuse(`${quote(text)} is not a plain number`, `Write one, such as ${example}.`);
  });
}

/** Decimal, 0x hexadecimal or 0b binary. */
export function parseWhole(text: string): number | undefined {
  const isWhole = /^(\d{1,9}(\.0+)?|0x[0-9a-f]{1,8}|0b[01]{1,32})$/i.test(text);
  return isWhole ? Number(text) : undefined;
}

export function wholeSchema(min: number, max: number): Schema {
  // JSON has no hexadecimal numbers, so there they are strings.
  const text = { type: 'string', pattern: '^0[xX][0-9a-fA-F]+$' };
  return { anyOf: [{ type: 'integer', minimum: min, maximum: max }, text] };
}

export function whole(min: number, max: number, example: string): Shape<number> {
  return scalar(wholeSchema(min, max), example, (text, refuse) => {
    const value = parseWhole(text);
    if (value !== undefined) return within(value, [min, max], String, refuse);
    return refuse(`${quote(text)} is not a whole number`, `Use ${min} to ${max}.`);
  });
}

/**
 * One of a few words or numbers, in any letter case, with or without `-`, `_` and spaces.
 * `whyNot` knows words that are real but out of place, for which a guess at a misspelling misleads.
 */
export function word<const T extends string | number>(
  choices: readonly T[],
  whyNot?: (text: string) => string | undefined,
): Shape<T> {
  const plain = (text: string): string =>
    normalize(text).replace(/(?<=[a-z])[-_ ]|(?<=\d)[-_ ](?=[a-z])|(?<=\d)\.0+$/g, '');
  const texts = choices.map(String);
  return scalar({ enum: choices }, texts[0], (text, refuse) => {
    const found = choices.find((choice) => plain(String(choice)) === plain(text));
    if (found !== undefined) return found;
    const reason = whyNot?.(text);
    if (reason) return refuse(reason, listChoices(texts));
    return refuse(`${quote(text)} is not possible here`, suggest(text, texts));
  });
}

export const flag: Shape<boolean> = scalar(
  { enum: [true, false, 'on', 'off', 'yes', 'no'] },
  'true',
  (text, refuse) => {
    if (/^(true|yes|on)$/i.test(text)) return true;
    if (/^(false|no|off)$/i.test(text)) return false;
    return refuse(`${quote(text)} is neither true nor false`, 'Write true or false, or on or off.');
  },
);

/** The name of something else in the file. YAML editors see a name such as 1.8 as a number. */
export function reference(example: string): Shape<string> {
  return scalar({ type: ['string', 'number'] }, example, (text) => text);
}
