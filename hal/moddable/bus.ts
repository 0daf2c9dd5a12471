import Digital from 'embedded:io/digital';
import I2C from 'embedded:io/i2c';
import Time from 'time';
import type { Bus, BusConfig, BusStatus } from '../hal.js';

/** More than the longest transfer, a burst over all 102 configuration registers, at 9 bits a byte. */
const LONGEST_TRANSFER_BITS = 1200;
/** Our choice: room for a transfer by the FPGA, and for the 1 ms tick. */
const TIMEOUT_MARGIN_MS = 5;
/** Eight data bits and the acknowledge: the most that a slave can still have to send. */
const CLEARING_CLOCKS = 9;

function openDrain(pin: number): Digital {
  return new Digital({ pin, mode: Digital.OutputOpenDrain, initialValue: 1 });
}

/** The SDK has no call for this. The pins must be free. */
function clearBus(config: BusConfig): void {
  const scl = openDrain(config.scl);
  const sense = new Digital({ pin: config.sda, mode: Digital.InputPullUp });
  for (let clocks = 0; clocks < CLEARING_CLOCKS && !sense.read(); clocks++) {
    scl.write(0);
    scl.write(1);
  }
  sense.close();

  const sda = openDrain(config.sda);
  scl.write(0);
  sda.write(0);
  scl.write(1);
  sda.write(1);
  sda.close();
  scl.close();
}

export function openBus(config: BusConfig): Bus {
  const timeoutMs = Math.ceil((LONGEST_TRANSFER_BITS * 1000) / config.hz) + TIMEOUT_MARGIN_MS;
  /** By address: an I2C instance serves only one. */
  let devices: I2C[] = [];

  function open(address: number): I2C {
    const { sda, scl, hz } = config;
    return (devices[address] = new I2C({ data: sda, clock: scl, hz, address, timeout: timeoutMs }));
  }

  /** Only the time that it took tells a time-out from a NACK. It can end up to one tick early. */
  function failure(startedUs: number): BusStatus {
    return Time.microseconds - startedUs >= (timeoutMs - 1) * 1000 ? 2 : 1;
  }

  return {
    write(address, bytes) {
      const startedUs = Time.microseconds;
      try {
        (devices[address] || open(address)).write(bytes);
      } catch {
        return failure(startedUs);
      }
      return 0;
    },
    writeRead(address, bytes, into) {
      const startedUs = Time.microseconds;
      try {
        // `write(bytes, false)` would ignore its flag and send a STOP.
        (devices[address] || open(address)).writeRead(bytes, into);
      } catch {
        return failure(startedUs);
      }
      return 0;
    },
    recover() {
      // Closing the last instance frees the pins and resets the controller.
      devices.forEach((device) => device.close());
      devices = [];
      clearBus(config);
    },
  };
}
