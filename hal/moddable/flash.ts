import partitions from 'embedded:storage/flash';
import type { Flash } from '../hal.js';

/** Its name in manifests/moddable/partitions.csv. */
const JOURNAL_PARTITION = 'journal';

export function openFlash(): Flash {
  const partition = partitions.open({ path: JOURNAL_PARTITION });
  const status = partition.status();
  return {
    pageBytes: status.blockLength,
    pageCount: status.blocks,
    read(offset, into) {
      try {
        partition.read(into, offset);
      } catch {
        // Zeros pass for neither an entry nor erased flash; what the buffer held before might.
        into.fill(0);
      }
    },
    write(offset, bytes) {
      try {
        partition.write(bytes, offset);
      } catch {
        // The journal finds out when it reads back.
      }
    },
    erase(page) {
      try {
        partition.eraseBlock(page);
      } catch {
        // The journal finds out when it reads back.
      }
    },
  };
}
