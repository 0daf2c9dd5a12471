/** Values and times in words. No colour and no escaping, so a page can use them too. */
import type { Measured, Stamped, Unit } from '../../firmware/protocol/lines.js';

export const UNITS: Record<Unit, { symbol: string; digits: number }> = {
  millivolts: { symbol: 'V', digits: 3 },
  milliamps: { symbol: 'A', digits: 3 },
  millicelsius: { symbol: '°C', digits: 2 },
};

export const unitOf = (line: Measured): Unit | undefined =>
  (Object.keys(UNITS) as Unit[]).find((unit) => unit in line);

/** `1.002 V`, or nothing for no value. */
export function quantity(value: number | null | undefined, unit: Unit | undefined): string {
  if (value === null || value === undefined) return '';
  if (unit === undefined) return String(value);
  return `${(value / 1000).toFixed(UNITS[unit].digits)} ${UNITS[unit].symbol}`;
}

export const volts = (millivolts: number | null | undefined): string =>
  quantity(millivolts, 'millivolts');

/** A line's value. A clipped one is only a lower bound. */
export function measurement(line: Measured): string {
  const unit = unitOf(line);
  if (line.atLeast !== undefined) return `>= ${quantity(line.atLeast, unit)}`;
  return unit ? quantity(line[unit], unit) : '';
}

/** `5.120 s`, `2:05.120` or `3 d 04:02:05.120`. */
export function uptime(ms: number): string {
  if (ms < 60_000) return `${(ms / 1000).toFixed(3)} s`;
  const days = Math.floor(ms / 86_400_000);
  const clock = new Date(ms % 86_400_000 || 0).toISOString().slice(11, 23);
  return days > 0 ? `${days} d ${clock}` : clock.replace(/^00:0?/, '');
}

export const stampOf = (line: Stamped): string => `boot ${line.boot}, ${uptime(line.uptimeMs)}`;

export const plural = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export const hexByte = (value: number): string =>
  `0x${value.toString(16).toUpperCase().padStart(2, '0')}`;
