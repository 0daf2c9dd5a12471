/** The units that the host works in, and how a quantity is written for a person. */

export type Unit = 'mV' | 'mA' | 'C' | 'ms' | 'Hz' | 'mOhm' | 'Ohm' | '%';

/** Drops the last digits of binary arithmetic, so that 1.1 V is exactly 1100 mV. */
export function tidy(value: number): number {
  return Number(value.toPrecision(12)) + 0;
}

/** Written so that a board file takes it back. */
export function formatQuantity(value: number, unit: Unit): string {
  const write = (scaled: number, symbol: string): string =>
    `${Number(scaled.toPrecision(6))} ${symbol}`;
  const size = Math.abs(value);
  if (unit === 'mV' && size >= 550) return write(value / 1000, 'V');
  if (unit === 'mA' && size >= 1000) return write(value / 1000, 'A');
  if (unit === 'mA' && size > 0 && size < 1) return write(value * 1000, 'uA');
  if (unit === 'ms' && size > 0 && size < 0.5) return write(value * 1000, 'us');
  if (unit === 'ms' && size >= 120_000 && size % 60_000 === 0) return write(value / 60_000, 'min');
  if (unit === 'ms' && size >= 1000) return write(value / 1000, 's');
  if (unit === 'Hz' && size >= 1000) return write(value / 1000, 'kHz');
  if (unit === 'Ohm' && size >= 1000) return write(value / 1000, 'kOhm');
  return write(value, unit);
}

export function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
