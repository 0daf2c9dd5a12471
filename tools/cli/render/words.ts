/** Values, times and events in words. No colour and no escaping: a page can use these too. */
import type { EventLine, Measured, Stamped, Unit } from '../../../firmware/protocol/lines.js';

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

const SENTENCES = new Map<string, string>([
  ['boot', 'the firmware started'],
  ['alarm under', 'below its limit'],
  ['alarm over', 'above its limit'],
  ['warning', 'past its warning level'],
  ['clear ok', 'back within its limits'],
  ['unreadable', 'has no reading'],
  ['readable', 'has a reading again'],
  ['comparator mismatch', 'the comparators disagree with the ADC'],
  ['comparator ok', 'the comparators agree with the ADC again'],
  ['trim stuck', 'does not follow its setpoint'],
  ['trim out-of-range', 'its setpoint is out of range'],
  ['trim ok', 'follows its setpoint again'],
  ['range', "its limit is past the ADC's range"],
  ['gpio1 high', 'write-protect is open outside the guard'],
  ['gpio1 low', 'write-protect is closed again'],
  ['drift', 'someone else changed a register'],
  ['vid done', 'moved'],
  ['vid failed', 'the move failed'],
  ['vid restored', 'went back to its earlier setpoint'],
  ['action power-down', 'powering the board down'],
  ['action output', 'switching its output'],
  ['action vid', 'falling back to a safe voltage'],
  ['retry', 'trying again'],
  ['latch', 'latched'],
  ['unlatch', 'the latch was cleared'],
  ['task', 'threw, and will be restarted'],
]);

/** What happened, without the event's kind, name or value. */
export function eventDetail(event: EventLine): string {
  const { kind, state, reason, message, count } = event;
  const what = SENTENCES.get(`${kind} ${state}`) ?? SENTENCES.get(kind) ?? state;
  const notes = [
    reason,
    count === undefined ? undefined : plural(count, 'repeat'),
    event.stored === false ? 'not stored in flash' : undefined,
  ].filter(Boolean);
  const text = [what, message].filter(Boolean).join(', ');
  return notes.length > 0 ? `${text} (${notes.join(', ')})`.trim() : text;
}

/** `core at 0.884 V: below its limit`. */
export function eventSentence(event: EventLine): string {
  const subject = [event.name, measurement(event)].filter(Boolean).join(' at ');
  return [subject, eventDetail(event)].filter(Boolean).join(': ');
}
