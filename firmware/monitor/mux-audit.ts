/**
 * Notices another master that uses a chip's ADC. The scan sees through that, since it reads the
 * multiplexer back with each result. The other master does not, and its readings are silently wrong.
 */
import { readAgreed, type Chip } from '../asc/chip.js';
import { ADC_MUX, MUX_INPUT, READ_MEAS_CTRL } from '../asc/registers.js';
import type { Presence } from './presence.js';
import type { Scan } from './scan.js';

export interface MuxAudit {
  noteMove(chip: Chip): void;
  /** Asks the chip whether its multiplexer is where the scan left it. */
  inspect(chip: Chip): void;
  /** Its multiplexer has been found moved since the start. */
  wasMoved(chip: Chip): boolean;
}

export function createMuxAudit(
  scan: Pick<Scan, 'lastSelected'>,
  presence: Pick<Presence, 'verify'>,
): MuxAudit {
  /** A bit for each chip. */
  let moved = 0;

  function noteMove(chip: Chip): void {
    moved |= 1 << chip.index;
  }

  return {
    noteMove,
    inspect(chip) {
      const expected = scan.lastSelected(chip);
      const seen = expected >= 0 && readAgreed(chip, READ_MEAS_CTRL, ADC_MUX, 1);
      // A reset moves it too.
      if (seen && (seen[0] & MUX_INPUT) !== expected && presence.verify(chip)) noteMove(chip);
    },
    wasMoved: (chip) => !!(moved & (1 << chip.index)),
  };
}
