import type { Bus, BusStatus } from '../hal.js';
import type { I2cPort, PinMode } from './platform.js';

declare function pinMode(pin: number, mode: PinMode): void;
declare function digitalWrite(pin: number, level: number): void;
declare function digitalRead(pin: number): number;

/** Eight data bits and the acknowledge: the most that a slave can still have to send. */
const CLEARING_CLOCKS = 9;

/** A NACK and a time-out both throw, and differ only in their text. */
function statusOf(error: unknown): BusStatus {
  return String(error).indexOf('ACK') < 0 ? 2 : 1;
}

export function openI2c(port: I2cPort, sda: number, scl: number, hz: number): Bus {
  port.setup({ sda, scl, bitrate: hz });
  return {
    writeRead(address, bytes, into) {
      try {
        port.writeTo({ address, stop: false }, bytes);
        into.set(port.readFrom(address, into.length));
      } catch (error) {
        return statusOf(error);
      }
      return 0;
    },
    write(address, bytes) {
      try {
        port.writeTo(address, bytes);
      } catch (error) {
        return statusOf(error);
      }
      return 0;
    },
    recover() {
      // Until it has a mode, a pin that is written drives both ways, against the other devices.
      [sda, scl].forEach((pin) => {
        pinMode(pin, 'input_pullup');
        digitalWrite(pin, 1);
        pinMode(pin, 'opendrain_pullup');
      });
      for (let clocks = 0; clocks < CLEARING_CLOCKS && !digitalRead(sda); clocks++) {
        digitalWrite(scl, 0);
        digitalWrite(scl, 1);
      }
      digitalWrite(scl, 0);
      digitalWrite(sda, 0);
      digitalWrite(scl, 1);
      digitalWrite(sda, 1);
      // Writing a pin took it away from the I2C controller.
      port.setup({ sda, scl, bitrate: hz });
    },
  };
}
