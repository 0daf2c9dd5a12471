/** The shapes of the Espruino 2v29 built-ins that this HAL uses. */

export interface I2cPort {
  setup(options: { sda: number; scl: number; bitrate: number }): void;
  writeTo(address: number | { address: number; stop: boolean }, bytes: Uint8Array): void;
  readFrom(address: number, count: number): Uint8Array;
}

export interface SerialPort {
  /** Blocks while the UART's FIFO is full. */
  write(text: string): void;
  on(event: 'data', listener: (text: string) => void): void;
}

/** Discards the flash driver's errors. */
export interface FlashModule {
  read(length: number, address: number): Uint8Array;
  write(bytes: Uint8Array, address: number): void;
  erasePage(address: number): void;
}

export interface Utilities {
  CRC32(bytes: Uint8Array): number;
  enableWatchdog(seconds: number, fedByIdleLoop: boolean): void;
  kickWatchdog(): void;
  setConsole(device: SerialPort | null, options: { force: boolean }): void;
}

export type PinMode = 'input_pullup' | 'opendrain_pullup';
