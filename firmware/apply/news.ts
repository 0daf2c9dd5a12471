/** The `board` events of a start. The journal keeps which file it last told of, so a power cut loses none. */
import { savedKey, type SavedKey } from '../journal/saved.js';
import type { EventFields } from '../protocol/lines.js';
import type { Tables } from '../protocol/tables.js';
import { endingOf, type Ending } from '../store/slots.js';
import type { Store } from '../store/store.js';

/** In place of a fingerprint, for a unit with no board file. */
const BLANK = 'none';
const NAMES_TOLD = 4;

/** The fingerprint in force, the serial number of the newest stored file, and since which boot that is known. */
export interface Told {
  fingerprint: string;
  serial: number;
  sinceBoot: number;
}

export function toldKey(): SavedKey<Told> {
  return savedKey('board file', {
    encode: (told) => [told.fingerprint, told.serial, told.sinceBoot].join(' '),
    decode(stored) {
      const words = ('' + stored).split(' ');
      return { fingerprint: words[0], serial: +words[1], sinceBoot: +words[2] };
    },
  });
}

function fingerprintOf(tables: Tables | undefined): string {
  return tables ? tables.fingerprint : BLANK;
}

export function toldOf({ tables, slots }: Store, sinceBoot: number): Told {
  return { fingerprint: fingerprintOf(tables), serial: slots[0].serial, sinceBoot };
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
  const present = fingerprintOf(store.tables);
  const events: EventFields[] = [];
  let previous = told ? told.fingerprint : fingerprintOf(image.tables);
  const previousSince = told && told.sinceBoot;
  if (newest.serial > (told ? told.serial : 0)) {
    const { fingerprint, isTrial } = newest;
    events.push({
      kind: 'board',
      state: isTrial ? 'trying' : 'applied',
      fingerprint,
      previous,
      previousSince,
    });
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
    previousSince: events.length ? undefined : previousSince,
    reason: ending === 'flashed' ? undefined : ending,
    message: messageOf(ending, leftOutputs),
  });
  return events;
}
