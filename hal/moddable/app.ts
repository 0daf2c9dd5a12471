/** The members of the HAL that only an image with an app has. */
import { markApp, openPwm, setDuty, takeAppMark } from 'railkeeper/esp32app';
import type { Hal } from '../hal.js';

export function addAppMembers(hal: Hal): Hal {
  const wasInApp = takeAppMark();
  hal.markApp = markApp;
  hal.wasInApp = () => wasInApp;
  hal.openPwm = (pin, hz, initial) => {
    const channel = openPwm(pin, hz, initial);
    return { write: (percent) => setDuty(channel, percent) };
  };
  return hal;
}
