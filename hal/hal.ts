/** Everything the firmware knows of the platform. A public interface: new members are optional. */

/** 0 done, 1 not acknowledged, 2 bus stuck or timed out. */
export type BusStatus = 0 | 1 | 2;

export interface Bus {
  write(address: number, bytes: Uint8Array): BusStatus;
  /** Write, repeated start, then fill all of `into`. */
  writeRead(address: number, bytes: Uint8Array, into: Uint8Array): BusStatus;
  /** Up to nine clocks and a STOP. */
  recover(): void;
  /** Changes to the platform's second way of driving this bus, such as software I2C, or back. */
  fallBack?(on: boolean): void;
}

export interface BusConfig {
  sda: number;
  scl: number;
  hz: number;
  /** Bit-bang the bus, where the platform offers a choice. */
  software?: boolean;
  /**
   * A pin that another master holds low while it has the bus. The firmware watches it; `openBus`
   * must only leave the lines alone.
   */
  grant?: number;
}

export interface Pin {
  write(high: boolean): void;
}

export interface Pwm {
  /** The share of each period for which the pin is high, from 0 to 100. */
  write(percent: number): void;
}

export interface InputPin {
  read(): boolean;
}

/**
 * NOR flash: erase sets a page to 0xFF, write only clears bits. Either may fail silently.
 * The firmware's offsets and lengths are multiples of four and stay within one page.
 */
export interface Flash {
  readonly pageBytes: number;
  readonly pageCount: number;
  read(offset: number, into: Uint8Array): void;
  write(offset: number, bytes: Uint8Array): void;
  erase(page: number): void;
}

export interface Hal {
  /** Microseconds from any origin. Never wraps or steps. */
  nowUs(): number;
  /** The only timer: a call replaces the one before. It may fire late, never at once. */
  wakeAfter(us: number, run: () => void): void;
  openBus(config: BusConfig): Bus;
  openPin(pin: number, high: boolean): Pin;
  openInput?(pin: number, pull: 'up' | 'down' | 'none'): InputPin;
  /**
   * The level at which a pin is still driven from before this start, as it is after a software
   * restart, a panic or a watchdog. Undefined if it is not an output. The firmware asks before it
   * opens the pin. Asking moves nothing, and nor does `openPin` at that level.
   */
  drivenLevel?(pin: number): boolean | undefined;
  /** The first pulse already has that duty. Only an app asks for this. */
  openPwm?(pin: number, hz: number, percent: number): Pwm;
  /** Called round each call into an app. The mark outlasts a restart of the processor. */
  markApp?(inside: boolean): void;
  /** True if the mark was set when the restart before this start came. */
  wasInApp?(): boolean;
  readonly flash: Flash;
  /** At least 128 kB for applied board files, apart from `flash`. `apply` needs it, and `restart`. */
  readonly boardFlash?: Flash;
  /** Starts the firmware afresh, and leaves each pin as it is driven. If it returns, no wake-up follows. */
  restart?(): void;
  /** Console output. Returns how many characters it took, which may be none. */
  send(text: string): number;
  /** Console input, in pieces of any size. */
  onReceive(listener: (text: string) => void): void;
  feedWatchdog(): void;
  /** Free text, except that `power-on` means the supply came up. */
  resetReason(): string;
  /** Why the engine gave up before that reset, if it did and could leave a note. */
  resetDetail?(): string | undefined;
  /** Tells one unit from another, such as the ESP32's MAC address. */
  unitId?(): string;
  /** CRC-32 (as in zlib) in native code, for a platform whose interpreter is slow. */
  crc32?(bytes: Uint8Array): number;
  /** The same CRC of ASCII text, for a platform that need not turn the text into bytes first. */
  textCrc32?(text: string): number;
  /** ASCII text to bytes and back, in native code. Text that is not ASCII gives nothing. */
  textToBytes?(text: string): Uint8Array | undefined;
  bytesToText?(bytes: Uint8Array): string;
  /** Gives JSON data that will never change in a form that costs garbage collections nothing. Called once at most. */
  keepData?<Data>(data: Data): Data;
}
