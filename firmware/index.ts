/** The firmware, as a host starts it. An image for Espruino calls `launch`, and one for Moddable `boot`. */
import type { Hal } from '../hal/hal.js';
import type { App } from './app/api.js';
import { withApp } from './app/start.js';
import { boot } from './boot.js';
import { launch } from './launch.js';
import type { Image } from './store/store.js';

/**
 * Starts the firmware, and returns once the first wake-up is requested. The compiled board is the one
 * that was flashed: a file that was applied under it takes its place. Without a board, the unit is blank.
 */
export function startFirmware(hal: Hal, board: Image = {}, app?: App): void {
  if (app !== undefined && typeof app !== 'function')
    throw new TypeError("The app must be a function, such as its file's default export");
  boot(hal, board, (tables, stored) => launch(hal, app ? withApp(tables, app) : tables, stored));
}
