/** The HAL on Moddable XS for the ESP32, S3 and C3, over ECMA-419. Nothing here runs at preload. */
import { feedWatchdog, resetReason, startWatchdog } from 'railkeeper/esp32';
import type { Hal } from '../hal.js';
import { watchAborts } from './abort.js';
import { openBus } from './bus.js';
import { openConsole, type ConsolePins } from './console.js';
import { openFlash } from './flash.js';
import { createPins } from './pins.js';
import { nowUs } from './sdk.js';
import { createWakeAfter } from './timer.js';

/**
 * `lowPins` are driven low before anything that takes time or can fail. The console's pins are by
 * default those of the original ESP32.
 */
export function createHal(
  lowPins: number[],
  consolePins: ConsolePins = { transmit: 1, receive: 3 },
): Hal {
  const abortNote = watchAborts();
  const { openPin, openInput } = createPins();
  lowPins.forEach((pin) => openPin(pin, false));
  startWatchdog();
  const serial = openConsole(consolePins);
  return {
    nowUs,
    wakeAfter: createWakeAfter(),
    openBus,
    openPin,
    openInput,
    flash: openFlash(),
    send: serial.send,
    onReceive: serial.onReceive,
    feedWatchdog,
    resetReason,
    resetDetail: () => abortNote,
  };
}
