/** How much RAM the emulated chip has left, read from the books of XS and of ESP-IDF's allocator. */
import type { Machine } from './machine.js';

// Offsets in txMachine, for a release build of SDK 8.2.3.
const CHUNK_BYTES = { used: 180, size: 188 };
const SLOTS = { used: 196, size: 204 };
const SLOT_BYTES = 16;
/** Without this flag a collection frees only slots. */
const COMPACTS = 1;
// Offsets in ESP-IDF 6.0's list of heaps, and in each heap.
const HEAP = 28;
const NEXT = 32;
const LEAST_FREE = 8;

export interface Memory {
  /** The most that was in use after a garbage collection, and the size of that heap. */
  slots: { used: number; size: number };
  chunkBytes: { used: number; size: number };
  /** The least that was ever free outside XS's heaps. */
  systemBytes: number;
  /** All three together, at their worst. */
  freeBytes: number;
}

/** Looks after each collection from now on. `onCollection` hears how long each took. */
export function watchMemory(machine: Machine, onCollection: (us: number) => void): () => Memory {
  const peek = (address: number): number => machine.peek(address);
  const read = (offset: number): number => peek(peek(machine.image.addressOf('gThe')) + offset);
  const most = { slots: 0, chunkBytes: 0 };
  machine.onCall('fxCollect', (us, flags) => {
    most.slots = Math.max(most.slots, read(SLOTS.used));
    if (flags & COMPACTS) most.chunkBytes = Math.max(most.chunkBytes, read(CHUNK_BYTES.used));
    onCollection(us);
  });
  return () => {
    const slots = { used: most.slots, size: read(SLOTS.size) };
    const chunkBytes = { used: most.chunkBytes, size: read(CHUNK_BYTES.size) };
    let systemBytes = 0;
    for (let at = peek(machine.image.addressOf('registered_heaps')); at; at = peek(at + NEXT))
      systemBytes += peek(at + HEAP) && peek(peek(at + HEAP) + LEAST_FREE);
    const inXs = SLOT_BYTES * (slots.size - slots.used) + chunkBytes.size - chunkBytes.used;
    return { slots, chunkBytes, systemBytes, freeBytes: systemBytes + inXs };
  };
}
