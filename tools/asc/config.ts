/** Turns configuration bytes into named settings. */
import { toBytes, type Bytes } from './bytes.js';
import { codeOf, formatValue, type Field, type Value } from './field.js';
import { hex, type Unit } from './quantity.js';
import { EEPROM_FIELDS, FIELDS, fieldNamed } from './registers.js';

export interface Setting {
  /** `block.key`, as under `settings` in a board file: `VMON4.tripA`. */
  name: string;
  block: string;
  key: string;
  /** The first register that holds it. */
  address: number;
  /** In `unit`, at the chip's pin. Null for a reserved or prohibited code. */
  value: Value | null;
  unit?: Unit;
  /** The value with its unit, for a person. */
  text: string;
}

type ByteAt = (address: number) => number | undefined;

const SIGNATURE_ADDRESS = 0x70;
const SIGNATURE_BYTES = 8;

/** A trim profile is a setpoint in closed-loop mode and a DAC code in manual mode. */
function applies(field: Field, byteAt: ByteAt): boolean {
  const isDac = field.key.startsWith('dac');
  if (!isDac && !field.key.startsWith('profile')) return true;
  return isDac === (codeOf(fieldNamed(field.block, 'mode'), byteAt) === 1);
}

function decodeField(field: Field, byteAt: ByteAt): Setting[] {
  const code = codeOf(field, byteAt);
  if (code === undefined || !applies(field, byteAt)) return [];
  const { block, key, codec } = field;
  const value = codec.decode(code) ?? null;
  const text = value === null ? `invalid code 0x${hex(code, 2)}` : formatValue(value, codec.unit);
  const address = Math.min(...field.parts.map((part) => part[0]));
  return [{ name: `${block}.${key}`, block, key, address, value, unit: codec.unit, text }];
}

/** UES[63:0], most significant digit first (Table 70). */
function decodeSignature(byteAt: ByteAt): Setting[] {
  let text = '';
  for (let index = 0; index < SIGNATURE_BYTES; index++) {
    const byte = byteAt(SIGNATURE_ADDRESS + index);
    if (byte === undefined) return [];
    text = hex(byte, 2) + text;
  }
  text = `0x${text}`;
  const place = { name: 'EEPROM.signature', block: 'EEPROM', key: 'signature' };
  return [{ ...place, address: SIGNATURE_ADDRESS, value: text, text }];
}

/**
 * Decodes every setting that lies wholly within the bytes. Comparator A of a voltage monitor is
 * given at its rising trip point and B at its falling one, as `trips` uses them.
 */
export function decodeConfig(bytes: Bytes, firstAddress = 0): Setting[] {
  const data = toBytes(bytes);
  const byteAt: ByteAt = (address) => data[address - firstAddress];
  return [
    ...[...FIELDS, ...EEPROM_FIELDS].flatMap((field) => decodeField(field, byteAt)),
    ...decodeSignature(byteAt),
  ];
}
