/** An I2C bus: the hardware controller or software I2C, and the clearing of a stuck line. */
import type { Bus, BusConfig } from '../hal.js';
import { openController } from './controller.js';
import type { PinMode, Transport } from './platform.js';
import { openSoftwareI2c } from './software.js';

declare function pinMode(pin: number, mode: PinMode): void;
declare function digitalWrite(pin: number, level: number): void;
declare function digitalRead(pin: number): number;

/** Eight data bits and the acknowledge: the most that a slave can still have to send. */
const CLEARING_CLOCKS = 9;

/** Leaves both pins as GPIO, so their transport has to connect again. */
function clearLines(sda: number, scl: number): void {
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
}

/** `controller` is the hardware controller to use, 0 or 1, unless `config` asks for software. */
export function openI2c(config: BusConfig, controller: number): Bus {
  const { sda, scl, hz } = config;
  let transport: Transport;
  const bus = {
    recover() {
      clearLines(sda, scl);
      transport.connect();
    },
  } as Bus;

  function useSoftware(on: boolean): void {
    transport = on ? openSoftwareI2c(sda, scl, hz) : openController(controller, sda, scl, hz);
    transport.connect();
    // A function in between would make each transfer slower.
    bus.write = transport.write;
    bus.writeRead = transport.writeRead;
  }

  useSoftware(!!config.software);
  // A bus with a grant pin has another master, which software I2C would drive against.
  if (!config.software && config.grant === undefined) bus.fallBack = useSoftware;
  return bus;
}
