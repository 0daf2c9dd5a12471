/**
 * Espruino's bit-banged I2C. It makes a true repeated start, but it ignores a NACK, so an absent
 * chip reads as 0xFF, and it drives each line high for an instant, against any other master.
 */
import type { BusStatus } from '../hal.js';
import type { I2cPort, Transport } from './platform.js';

declare const I2C: new () => I2cPort;

export function openSoftwareI2c(sda: number, scl: number, hz: number): Transport {
  const port = new I2C();

  function transfer(address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus {
    try {
      port.writeTo({ address, stop: !into }, bytes);
      if (into) into.set(port.readFrom(address, into.length));
    } catch {
      // It throws only for a line that stays low.
      return 2;
    }
    return 0;
  }

  return {
    connect: () => port.setup({ sda, scl, bitrate: hz }),
    write: transfer,
    writeRead: transfer,
  };
}
