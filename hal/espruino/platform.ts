/** The shapes of the Espruino built-ins that this HAL uses, and of its two ways to drive a bus. */
import type { Bus } from '../hal.js';

/** Its functions do not use `this`. */
export interface Transport extends Pick<Bus, 'write' | 'writeRead'> {
  /** Takes the bus's pins. */
  connect(): void;
}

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
  CRC32(data: Uint8Array | string): number;
  enableWatchdog(seconds: number, fedByIdleLoop: boolean): void;
  kickWatchdog(): void;
  /** `MEMORY` is among the flags when a variable could not be had. */
  on(event: 'errorFlag', listener: (flags: string[]) => void): void;
  setConsole(device: SerialPort | null, options: { force: boolean }): void;
}

export interface Process {
  on(event: 'uncaughtException', listener: (error: unknown) => void): void;
}

export interface WifiModule {
  stopAP(): void;
}

export interface AnalogOptions {
  freq: number;
}

export type PinMode = 'input' | 'input_pullup' | 'input_pulldown' | 'opendrain_pullup';
