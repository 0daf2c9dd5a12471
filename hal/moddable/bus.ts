import Digital from 'embedded:io/digital';
import { isHigh } from 'railkeeper/esp32';
import type { Bus, BusConfig, BusStatus } from '../hal.js';
import { nowUs, openDevice, openOutput, type Device } from './sdk.js';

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
/** Our choice: about three times what the driver and XS are estimated to add to a transfer. */
const DRIVER_US = 500;
/** Eight data bits and the acknowledge: the most that a slave can still have to send. */
const CLEARING_CLOCKS = 9;

function openDrain(pin: number): Digital {
  return openOutput({ pin, mode: Digital.OutputOpenDrain, initialValue: 1 });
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

/** Touches no line until the first transfer or `recover`, so it may be called without the grant. */
export function openBus(config: BusConfig): Bus {
  const timeoutMs = Math.ceil((LONGEST_TRANSFER_BITS * 1000) / config.hz) + TIMEOUT_MARGIN_MS;
  /** By address: an I2C instance serves only one. */
  let devices: Device[] = [];

  /** When the transfer in hand began, and how many bytes it writes. */
  let startedUs = 0;
  let written = 0;

  /** Opening a device can take long, and must not count towards a time-out. */
  function begin(address: number, bytes: Uint8Array): Device {
    devices[address] ||= openDevice({
      data: config.sda,
      clock: config.scl,
      hz: config.hz,
      address,
      timeout: timeoutMs,
    });
    written = bytes.length;
    startedUs = nowUs();
    return devices[address];
  }

  /**
   * The SDK's error does not tell a stuck bus from a NACK. A NACK is quick, and leaves both lines
   * high. A held SDA can fail as quickly, since the controller takes it for lost arbitration.
   */
  function failure(): BusStatus {
    const slowestNackUs = ((FRAMING_BITS + 9 * written) * 1e6) / config.hz + DRIVER_US;
    const timedOut = nowUs() - startedUs >= Math.max(CONTROLLER_TIMEOUT_US, slowestNackUs);
    return timedOut || !isHigh(config.sda) || !isHigh(config.scl) ? 2 : 1;
  }

  return {
    write(address, bytes) {
      try {
        begin(address, bytes).write(bytes);
      } catch {
        return failure();
      }
      return 0;
    },
    writeRead(address, bytes, into) {
      try {
        // `write(bytes, false)` would ignore its flag and send a STOP.
        begin(address, bytes).writeRead(bytes, into);
      } catch {
        return failure();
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
