/** The HAL on Moddable XS for the ESP32, over ECMA-419. Nothing here runs at preload. */
import Digital from 'embedded:io/digital';
import { feedWatchdog, resetReason, startWatchdog } from 'railkeeper/esp32';
import Time from 'time';
import type { Hal, Pin } from '../hal.js';
import { openBus } from './bus.js';
import { openConsole } from './console.js';
import { openFlash } from './flash.js';
import { createWakeAfter } from './timer.js';

/** `lowPins` are driven low before anything that takes time or can fail. */
export function createHal(lowPins: number[]): Hal {
  /** By pin: the SDK lets each be opened only once. */
  const outputs: Digital[] = [];

  function openPin(pin: number, high: boolean): Pin {
    const initialValue = high ? 1 : 0;
    if (outputs[pin]) outputs[pin].write(initialValue);
    else outputs[pin] = new Digital({ pin, mode: Digital.Output, initialValue });
    return { write: (level) => outputs[pin].write(level ? 1 : 0) };
  }

  lowPins.forEach((pin) => openPin(pin, false));
  startWatchdog();
  const serial = openConsole();
  return {
    nowUs: () => Time.microseconds,
    wakeAfter: createWakeAfter(),
    openBus,
    openPin,
    flash: openFlash(),
    send: serial.send,
    onReceive: serial.onReceive,
    feedWatchdog,
    resetReason,
  };
}
