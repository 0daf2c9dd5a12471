/** What SDK 8.2.3 has and @moddable/typings 5.6 lacks, in classes that a declaration cannot extend. */
import Digital from 'embedded:io/digital';
import I2C from 'embedded:io/i2c';
import Time from 'time';

/** A NACK and a time-out throw the same error. */
export interface Device extends I2C {
  writeRead(bytes: Uint8Array, into: Uint8Array): void;
  close(): void;
}

type DeviceOptions = ConstructorParameters<typeof I2C>[0] & { timeout: number };
type OutputOptions = ConstructorParameters<typeof Digital>[0] & { initialValue: 0 | 1 };

export function openDevice(options: DeviceOptions): Device {
  return new I2C(options) as Device;
}

export function openOutput(options: OutputOptions): Digital {
  return new Digital(options);
}

/** `microseconds` comes with the manifest of that name. Unlike `ticks`, it does not wrap. */
export function nowUs(): number {
  return Time.microseconds!;
}
