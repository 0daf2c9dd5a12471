/** Starts an image that can take any board file: on the one that was applied, or else on its own. */
import type { Hal } from '../hal/hal.js';
import { releasePins } from './apply/places.js';
import { startProbe } from './apply/probe.js';
import type { Wiring } from './asc/open.js';
import { launchBlank } from './blank.js';
import type { Stored } from './launch.js';
import type { Tables } from './protocol/tables.js';
import { hasMark, setMark, type Ending, type Slot } from './store/slots.js';
import { fallBackOf, openStore, type Image, type Store } from './store/store.js';

/** Calls `launch`. It is not called on a blank unit, and may be called from a later wake-up. */
export type Start = (tables: Tables, stored?: Stored) => void;

/** A file that has never had its first readings starts only if a chip answers, and is dropped if it throws. */
function startNew(hal: Hal, store: Store, slot: Slot, start: (wiring: Wiring) => void): void {
  let probe: ReturnType<typeof startProbe> | undefined;

  function drop(ending: Ending): void {
    setMark(slot, ending);
    store.restart();
  }

  function look(): void {
    try {
      const found = (probe = probe || startProbe(hal, store.tables as Tables))();
      if (typeof found === 'number') hal.wakeAfter(found, look);
      else if (found) start(found);
      else drop('no-answer');
    } catch {
      drop('crashed');
    }
  }

  look();
}

export function boot(hal: Hal, image: Image, start: Start): void {
  const store = openStore(hal, image);
  if (!store) {
    if (!image.tables) throw new Error('A unit with no board file needs boardFlash and restart');
    return start(image.tables);
  }
  const { running, ended, tables } = store;
  const leftOutputs = releasePins(hal, store);
  if (ended) setMark(ended, 'cleared');
  if (!tables) return launchBlank(hal, store, leftOutputs);
  const isNew = running && !hasMark(running, 'up');
  const wasBlank = !!isNew && !image.tables && !fallBackOf(store);
  const wasUnwatched =
    wasBlank || (!!ended && hasMark(ended, 'unpowered') && !hasMark(ended, 'up'));
  if (isNew && hal.resetReason() === 'power-on') setMark(running, 'unpowered');
  const startOn = (wiring: Wiring): void =>
    start(tables, { store, leftOutputs, wiring, wasUnwatched });
  if (isNew) startNew(hal, store, running, startOn);
  else startOn(hal);
}
