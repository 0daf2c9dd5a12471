import { startFirmware as start } from '../firmware/index.js';
import { claimTimer } from './timer-owner.js';

/** Starts the firmware on a compiled board, and returns once the first wake-up is requested. */
export const startFirmware: typeof start = (hal, ...rest) => {
  claimTimer(hal, 'firmware');
  start(hal, ...rest);
};
