/** A step's event is written when its rails arrive. A list in order of time puts it where its output was switched. */
import type { EventLine } from '../../firmware/protocol/lines.js';
import { eventSentence } from './events.js';
import { duration } from './values.js';

/** For such a list: `core_en: step 1 switched off, and was down 80 ms later`. Any other event is as ever. */
export function sentenceAtSwitch(event: EventLine): string {
  const { name, domain, step, state, switchedMs, tookMs = 0 } = event;
  if (switchedMs === undefined) return eventSentence(event);
  const which = `step ${step}${domain === undefined ? '' : ` of ${domain}`}`;
  const text = `${which} switched ${state === 'up' ? 'on' : 'off'}, and was ${state} ${duration(tookMs)} later`;
  return name === undefined ? text : `${name}: ${text}`;
}
