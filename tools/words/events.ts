/** Events in words. No colour and no escaping, so that a terminal and a page can both use them. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import { measurement, plural } from './values.js';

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
