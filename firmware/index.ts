/** The firmware, as a host starts it. An image calls `launch` with its board's tables baked in. */
import type { Hal } from '../hal/hal.js';
import { launch } from './launch.js';
import type { Tables } from './protocol/tables.js';

/** Starts the firmware on a compiled board, and returns once the first wake-up is requested. */
export function startFirmware(hal: Hal, board: { tables: Tables }): void {
  launch(hal, board.tables);
}
