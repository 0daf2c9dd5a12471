/** The `board` events of a start. The journal keeps which file it last told of, so a power cut loses none. */
import { savedKey, type SavedKey } from '../journal/saved.js';
import type { EventFields } from '../protocol/lines.js';
import { endingOf, type Ending } from '../store/slots.js';
import type { Store } from '../store/store.js';

/** In place of a fingerprint, for a unit with no board file. */
const BLANK = 'none';
const NAMES_TOLD = 4;

/** The fingerprint in force, and the serial number of the newest stored file. */
export interface Told {
  fingerprint: string;
  serial: number;
}

export function toldKey(): SavedKey<Told> {
  return savedKey('board file', {
    encode: (told) => told.fingerprint + ' ' + told.serial,
    decode(stored) {
      const words = ('' + stored).split(' ');
      return { fingerprint: words[0], serial: +words[1] };
    },
  });
}

export function toldOf({ tables, slots }: Store): Told {
  return { fingerprint: tables ? tables.fingerprint : BLANK, serial: slots[0].serial };
}

function messageOf(ending: Ending, leftOutputs: string[]): string | undefined {
  const more = leftOutputs.length > NAMES_TOLD ? ' and more' : '';
  const names = leftOutputs.slice(0, NAMES_TOLD).join(', ') + more;
  if (ending === 'flashed' || !names) return undefined;
  return 'not switched off, and no longer in the file: ' + names;
}

/** What has changed since `told`. Without that, a stored file is taken to have replaced the image's own. */
export function boardEvents(store: Store, leftOutputs: string[], told?: Told): EventFields[] {
  const { slots, image } = store;
  const newest = slots[0];
  const present = toldOf(store).fingerprint;
  const events: EventFields[] = [];
  let previous = told ? told.fingerprint : image.tables ? image.tables.fingerprint : BLANK;
  if (newest.serial > (told ? told.serial : 0)) {
    const { fingerprint, isTrial } = newest;
    events.push({ kind: 'board', state: isTrial ? 'trying' : 'applied', fingerprint, previous });
    previous = fingerprint;
  }
  if (previous === present) return events;
  const ended = slots.filter((slot) => slot.fingerprint === previous && endingOf(slot))[0];
  const isLost = told && told.serial > newest.serial && slots.some((slot) => slot.isSpoilt);
  const ending = (ended && endingOf(ended)) || (isLost ? 'damaged' : 'flashed');
  events.push({
    kind: 'board',
    state: ending === 'flashed' ? ending : 'dropped',
    fingerprint: present,
    previous,
    reason: ending === 'flashed' ? undefined : ending,
    message: messageOf(ending, leftOutputs),
  });
  return events;
}
