/** The HAL with the members that only an image with an app has. */
import type { Hal, Pwm } from '../hal.js';
import { RTC_CNTL_STORE0_REG } from './fatal.js';
import { createHal } from './index.js';
import type { AnalogOptions, Utilities } from './platform.js';

declare const E: Utilities;
declare function analogWrite(pin: number, share: number, options: AnalogOptions): void;
declare function peek32(address: number): number;
declare function poke32(address: number, value: number): void;

/** Our choice. The register is free once the start has ended. */
const INSIDE = 0x524b0002;
/** Espruino has this many timers for a frequency of one's own (jshardwarePWM.h), and only prints that it has no more. */
const PWM_LIMIT = 3;

export function createAppHal(): Hal {
  const wasInApp = peek32(RTC_CNTL_STORE0_REG) === INSIDE;
  const hal = createHal();
  let opened = 0;
  let isOutOfMemory = false;

  function markApp(inside: boolean): void {
    poke32(RTC_CNTL_STORE0_REG, inside || isOutOfMemory ? INSIDE : 0);
  }

  function openPwm(pin: number, hz: number, initial: number): Pwm {
    // On these two, analogWrite sets the DAC (jshPinAnalogOutput), and pin 0 is inverted.
    if (pin === 25 || pin === 26 || !pin) throw new Error('Espruino has no PWM on pin ' + pin);
    if (opened === PWM_LIMIT) throw new Error('Espruino has ' + PWM_LIMIT + ' PWM outputs');
    const write = (percent: number): void => analogWrite(pin, percent / 100, { freq: hz });
    opened++;
    write(initial);
    return { write };
  }

  // Memory that the app has leaked can run out anywhere.
  E.on('errorFlag', (flags) => {
    if (flags.indexOf('MEMORY') >= 0) markApp((isOutOfMemory = true));
  });
  hal.markApp = markApp;
  hal.wasInApp = () => wasInApp;
  hal.openPwm = openPwm;
  return hal;
}
