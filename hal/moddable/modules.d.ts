/** The C in manifests/moddable. */
declare module 'railkeeper/esp32' {
  export function startWatchdog(): void;
  export function feedWatchdog(): void;
  export function resetReason(): string;
  /** The MAC address that the factory burnt in, as esptool prints it. */
  export function unitId(): string;
  export function restart(): void;
  /** Keeps the start of `text`, in printable ASCII, across one restart. Allocates nothing. */
  export function leaveNote(text: string): void;
  /** The note from before this start, once. */
  export function takeNote(): string | undefined;
  /** Gives XS the RAM that is left, so that it collects garbage less often. */
  export function growHeap(): void;
  /** Sets RAM aside for `keepData`. It is called once, ahead of `growHeap`. */
  export function reserve(bytes: number): void;
  /** Gives a frozen copy of what `JSON.parse` made in that RAM, or else the data itself. */
  export function keepData<Data>(data: Data): Data;
  /** Copies the bytecode of the closures that have these names from flash to RAM. It is called once. */
  export function runFromRam(...names: string[]): void;

  export function nowUs(): number;
  export function wakeAfter(us: number, run: () => void): void;
  /** Blocks. */
  export function delayUs(us: number): void;

  export function openConsole(transmit: number, receive: number): void;
  export function send(text: string): number;
  /** Where input was lost, each line that it cut has the character 0x1A. */
  export function onReceive(listener: (text: string) => void): void;

  /** An open-drain output has a weak pull-up, and `isHigh` reads its line. */
  export function openOutput(pin: number, high: boolean, openDrain: boolean): void;
  export function openInput(pin: number, pullUp: boolean, pullDown: boolean): void;
  export function setLevel(pin: number, high: boolean): void;
  /** Also reads a pin that the I2C driver has. */
  export function isHigh(pin: number): boolean;
  export function drivenLevel(pin: number): boolean | undefined;

  /** Chooses one of the two partitions that the next three work on, and returns its size in bytes. */
  export function openPartition(name: string, isSecond?: boolean): number;
  /** Gives zeros if the driver reports an error. */
  export function readFlash(offset: number, into: Uint8Array, isSecond?: boolean): void;
  export function writeFlash(offset: number, bytes: Uint8Array, isSecond?: boolean): void;
  export function eraseFlash(page: number, isSecond?: boolean): void;
  export function crc32(bytes: Uint8Array): number;

  /** ESP-IDF's I2C driver. It takes the pins at its first transfer. */
  export class Controller {
    constructor(sda: number, scl: number, hz: number, timeoutMs: number);
    /** Gives a failed transfer its result. `elapsedUs` leaves out the time to set the driver up. */
    onFailure: (elapsedUs: number, bytesWritten: number) => 1 | 2;
    write(address: number, bytes: Uint8Array): 0 | 1 | 2;
    writeRead(address: number, bytes: Uint8Array, into: Uint8Array): 0 | 1 | 2;
    /** Frees the pins and resets the controller. */
    release(): void;
  }
}
