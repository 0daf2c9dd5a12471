/** For how long a change of board file leaves the rails unwatched. */
import type { Board } from './board.js';
import { weightOf } from './size.js';

/** Rounded up from the emulated C3 with its estimate of the flash cache (docs/emulator.md). */
const RESTART_MS = 190;
const CHIP_MS = 45;
const OUTPUT_MS = 3;
const MS_PER_WEIGHT = 0.14;
/** The bus speed at which that was measured. A slower bus takes longer to bring a chip up. */
const MEASURED_HZ = 400_000;
const ROUNDING_MS = 50;

/** From the last sample of a rail under the old file to its first under `board`, with no erase. */
export function restartGapMs({
  tables,
  buses,
  chips,
  outputs,
  sweepWithOverheadUs,
}: Board): number {
  const slowness = MEASURED_HZ / Math.min(MEASURED_HZ, ...buses.map(({ hz }) => hz));
  const ms =
    RESTART_MS +
    CHIP_MS * slowness * chips.length +
    OUTPUT_MS * outputs.length +
    MS_PER_WEIGHT * weightOf(tables) +
    Math.max(tables.periodUs, sweepWithOverheadUs) / 1000;
  return ROUNDING_MS * Math.ceil(ms / ROUNDING_MS);
}
