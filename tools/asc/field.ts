/** A named run of configuration bits, and the ways in which a code stands for a value. */
import { formatQuantity, tidy, type Unit } from './quantity.js';

export type Value = number | string | boolean;

export interface Codec {
  unit?: Unit;
  /** Every value there is, for a setting that has few. */
  choices?: Value[];
  /** The least and greatest value, for the other settings. */
  range?: [number, number];
  /** Only whole numbers. */
  whole?: boolean;
  /** The nearest code, or undefined for a value that the chip does not have. */
  encode(value: Value): number | undefined;
  /** Undefined for a reserved or prohibited code. */
  decode(code: number): Value | undefined;
}

export type Part = [address: number, lowestBit: number, width: number];

export interface Field {
  /** The circuit, such as VMON4, as under `settings` in a board file. */
  block: string;
  key: string;
  /** The most significant part first. */
  parts: Part[];
  codec: Codec;
}

export interface RegisterBits {
  address: number;
  /** 1 where the field is. WRITE_CFG_REG_wMASK takes the inverse. */
  owned: number;
  value: number;
}

/** `values` is indexed by code. */
export function oneOf(values: (Value | undefined)[], unit?: Unit): Codec {
  return {
    unit,
    choices: [...new Set(values)].filter((value) => value !== undefined),
    encode: (value) => (values.includes(value) ? values.indexOf(value) : undefined),
    decode: (code) => values[code],
  };
}

/** A number between two bounds. */
export function ranged(
  range: [number, number],
  unit: Unit | undefined,
  toCode: (value: number) => number,
  toValue: (code: number) => number | undefined,
): Codec {
  const inside = (value: Value | undefined): value is number =>
    typeof value === 'number' && value >= range[0] && value <= range[1];
  return {
    unit,
    range,
    encode: (value) => (inside(value) ? toCode(value) : undefined),
    decode(code) {
      const value = toValue(code);
      return inside(value) ? tidy(value) : undefined;
    },
  };
}

/** Degrees in two's complement. */
export function celsius(min: number, max: number, step: number, width: number): Codec {
  const span = 1 << width;
  return ranged(
    [min, max],
    'C',
    (value) => Math.round(value / step) & (span - 1),
    (code) => (code >= span / 2 ? code - span : code) * step,
  );
}

/** A whole number, with code 0 for the least. */
export function counted(min: number, max: number): Codec {
  const codec = ranged(
    [min, max],
    undefined,
    (value) => value - min,
    (code) => code + min,
  );
  return { ...codec, whole: true };
}

/** Spreads a code over the field's registers. */
export function bitsOf(field: Field, code: number): RegisterBits[] {
  let below = field.parts.reduce((sum, part) => sum + part[2], 0);
  return field.parts.map(([address, lowestBit, width]) => {
    below -= width;
    const ones = (1 << width) - 1;
    return { address, owned: ones << lowestBit, value: ((code >> below) & ones) << lowestBit };
  });
}

/** Gathers a code, or gives undefined where `byteAt` lacks one of its registers. */
export function codeOf(
  field: Field,
  byteAt: (address: number) => number | undefined,
): number | undefined {
  let code = 0;
  for (const [address, lowestBit, width] of field.parts) {
    const byte = byteAt(address);
    if (byte === undefined) return undefined;
    code = (code << width) | ((byte >> lowestBit) & ((1 << width) - 1));
  }
  return code;
}

export function formatValue(value: Value, unit?: Unit): string {
  return typeof value === 'number' && unit ? formatQuantity(value, unit) : String(value);
}
