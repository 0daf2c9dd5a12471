/** The SDK's published typings, and the modules of SDK 8.2.3 that they lack. See also sdk.ts. */
/// <reference types="@moddable/typings/embedded_io/_common.d.ts" />
/// <reference types="@moddable/typings/embedded_io/digital.d.ts" />
/// <reference types="@moddable/typings/embedded_io/i2c.d.ts" />
/// <reference types="@moddable/typings/embedded_io/serial.d.ts" />
/// <reference types="@moddable/typings/time.d.ts" />
/// <reference types="@moddable/typings/timer.d.ts" />

/** The typings have this in xs.d.ts, which would also give the host's code XS's other globals. */
declare class HostBuffer {
  private brand: boolean;
}

declare module 'embedded:storage/flash' {
  /** Throws when the flash driver reports an error. */
  interface Partition {
    status(): { blockLength: number; blocks: number };
    read(into: Uint8Array, offset: number): void;
    write(bytes: Uint8Array, offset: number): void;
    eraseBlock(block: number): void;
  }
  const flash: { open(options: { path: string }): Partition };
  export default flash;
}

/** manifests/moddable/esp32.c */
declare module 'railkeeper/esp32' {
  export function startWatchdog(): void;
  export function feedWatchdog(): void;
  export function resetReason(): string;
  /** Reads a pin that a driver has open. */
  export function isHigh(pin: number): boolean;
  /** Keeps the start of `text`, in printable ASCII, across one restart. Allocates nothing. */
  export function leaveNote(text: string): void;
  /** The note from before this start, once. */
  export function takeNote(): string | undefined;
}
