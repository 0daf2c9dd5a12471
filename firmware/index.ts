/** The firmware, as a host starts it. An image calls `launch` with its board's tables baked in. */
import type { Hal } from '../hal/hal.js';
import type { App } from './app/api.js';
import { withApp } from './app/start.js';
import { launch } from './launch.js';
import type { Tables } from './protocol/tables.js';

/** Starts the firmware on a compiled board, and returns once the first wake-up is requested. */
export function startFirmware(hal: Hal, board: { tables: Tables }, app?: App): void {
  if (app !== undefined && typeof app !== 'function')
    throw new TypeError("The app must be a function, such as its file's default export");
  launch(hal, app ? withApp(board.tables, app) : board.tables);
}
