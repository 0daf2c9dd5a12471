import { Controller, delayUs, isHigh, openOutput, setLevel } from 'railkeeper/esp32';
import type { Bus, BusConfig } from '../hal.js';

/** More than the longest transfer, a burst over all 102 configuration registers, at 9 bits a byte. */
const LONGEST_TRANSFER_BITS = 1200;
/** Our choice: room for the controller's own time-out, which comes first, and for the 1 ms tick. */
const TIMEOUT_MARGIN_MS = 5;
/**
 * The controller gives up on a line that does not move after this long, whatever time-out was asked
 * (I2C_LL_SCL_WAIT_US_VAL_DEFAULT in ESP-IDF). The S3 and C3 round it up to 3.3 ms.
 */
const CONTROLLER_TIMEOUT_US = 2000;
/** Besides the bytes written, a NACK can come after two addresses, two STARTs and a STOP. */
const FRAMING_BITS = 21;
/** Our choice: about three times what the driver adds to a transfer when the flash cache has lost it. */
const DRIVER_US = 500;
/** Eight data bits and the acknowledge: the most that a slave can still have to send. */
const CLEARING_CLOCKS = 9;
/** The bus is cleared at its own speed, or in standard mode if that is slower. */
const CLEARING_HZ = 100_000;

/** By hand, since the driver's own way can wait for long. The driver must not have the pins. */
function clearBus({ sda, scl, hz }: BusConfig): void {
  const halfPeriodUs = Math.ceil(500_000 / Math.min(hz, CLEARING_HZ));
  function drive(pin: number, high: boolean): void {
    setLevel(pin, high);
    delayUs(halfPeriodUs);
  }
  openOutput(scl, true, true);
  openOutput(sda, true, true);
  for (let clocks = 0; clocks < CLEARING_CLOCKS && !isHigh(sda); clocks++) {
    drive(scl, false);
    drive(scl, true);
  }
  drive(scl, false);
  drive(sda, false);
  drive(scl, true);
  drive(sda, true);
}

/** Touches no line until the first transfer or `recover`, so it may be called without the grant. */
export function openBus(config: BusConfig): Bus {
  const timeoutMs = Math.ceil((LONGEST_TRANSFER_BITS * 1000) / config.hz) + TIMEOUT_MARGIN_MS;
  const controller = new Controller(config.sda, config.scl, config.hz, timeoutMs);

  // The driver's error does not tell a stuck bus from a NACK. A NACK is quick, and leaves both lines
  // high. A held SDA can fail as quickly, since the controller may take it for lost arbitration.
  controller.onFailure = (elapsedUs, bytesWritten) => {
    const slowestNackUs = ((FRAMING_BITS + 9 * bytesWritten) * 1e6) / config.hz + DRIVER_US;
    const timedOut = elapsedUs >= Math.max(CONTROLLER_TIMEOUT_US, slowestNackUs);
    return timedOut || !isHigh(config.sda) || !isHigh(config.scl) ? 2 : 1;
  };

  return Object.assign(controller, {
    recover() {
      controller.release();
      clearBus(config);
    },
  });
}
