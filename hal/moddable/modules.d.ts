/** The parts of Moddable SDK 8.2.3 that this HAL uses. The published typings lack several. */

declare module 'embedded:io/i2c' {
  /** A NACK and a time-out throw the same error. */
  export default class I2C {
    constructor(options: {
      data: number;
      clock: number;
      hz: number;
      address: number;
      timeout: number;
    });
    write(bytes: Uint8Array): void;
    writeRead(bytes: Uint8Array, into: Uint8Array): void;
    close(): void;
  }
}

declare module 'embedded:io/digital' {
  export default class Digital {
    static readonly InputPullUp: number;
    static readonly Output: number;
    static readonly OutputOpenDrain: number;
    constructor(options: { pin: number; mode: number; initialValue?: number });
    /** Throws on an output. */
    read(): number;
    write(level: number): void;
    close(): void;
  }
}

declare module 'embedded:io/serial' {
  export default class Serial {
    constructor(options: {
      port: number;
      baud: number;
      transmit: number;
      receive: number;
      onReadable(): void;
      onWritable(freeBytes: number): void;
    });
    read(): ArrayBuffer | undefined;
    /** Throws if the FIFO has no room for all of it. */
    write(bytes: Uint8Array): void;
  }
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

declare module 'time' {
  /** `microseconds` comes with the manifest of that name. Unlike `ticks`, it does not wrap. */
  const Time: { readonly microseconds: number };
  export default Time;
}

declare module 'timer' {
  const Timer: {
    set(run: () => void, ms: number, repeatMs: number): object;
    /** Without a time, the timer stays allocated and does not fire. */
    schedule(timer: object, ms?: number, repeatMs?: number): void;
  };
  export default Timer;
}

/** manifests/moddable/esp32.c */
declare module 'railkeeper/esp32' {
  export function startWatchdog(): void;
  export function feedWatchdog(): void;
  export function resetReason(): string;
}
