/** The emulated controller's two lines, joined byte by byte to the simulated chips on a bus. */
import type { BusPart, Chip, SimBus } from '../../hal/sim/index.js';

const SDA_HELD = 1;
const SCL_HELD = 2;
/** The most that a slave which holds SDA can still have to send. */
const CLOCKS_TO_LET_GO = 9;
/** A model of another part is asked for this much, since the length of a read shows only at its end. */
const LONGEST_READ_BYTES = 64;

export interface WireTransfer {
  /** On the simulation's clock, from the START to the STOP. */
  startUs: number;
  endUs: number;
  address: number;
  written: number[];
  read: number[];
}

/** The scan's read of a conversion: READ_MEAS_CTRL (Table 73), in a burst from ADC_MUX. */
export const isSample = ({ written, read }: WireTransfer): boolean =>
  written[0] === 0x52 && written[1] === 0 && read.length === 3;

export class I2cLines {
  /** A slave holds SDA until it has been clocked free. Nothing helps against a held SCL. */
  held: 'sda' | 'scl' | undefined;
  readonly listeners = new Set<(transfer: WireTransfer) => void>();
  /** Hears of each byte written, just before the chip does. */
  onWrite: ((transfer: WireTransfer) => void) | undefined;
  private transfer: WireTransfer | undefined;
  private port: Chip['port'] | undefined;
  /** A user's model of another part, and its answer once that has been asked for. */
  private part: BusPart | undefined;
  private answer: Uint8Array | undefined;
  private addressComes = false;
  private clocks = 0;

  constructor(
    private readonly bus: SimBus,
    private readonly nowUs: () => number,
  ) {}

  get heldBits(): number {
    return this.held === 'scl' ? SCL_HELD : this.held ? SDA_HELD : 0;
  }

  start(): void {
    this.transfer ??= { startUs: this.nowUs(), endUs: 0, address: -1, written: [], read: [] };
    this.addressComes = true;
  }

  /** Returns whether the byte was acknowledged. */
  write(byte: number): boolean {
    const { transfer } = this;
    if (!transfer) return false;
    if (!this.addressComes) {
      transfer.written.push(byte);
      this.onWrite?.(transfer);
      if (this.port?.engaged) this.port.writeByte(byte);
    } else if (transfer.address < 0) {
      transfer.address = byte >> 1;
      this.port = this.bus.chipAt(transfer.address)?.port;
      this.port?.start(false);
      this.part = this.bus.parts.get(transfer.address);
    } else if (this.part) {
      this.answer = new Uint8Array(LONGEST_READ_BYTES);
      if (!this.part.read(Uint8Array.from(transfer.written), this.answer)) this.part = undefined;
    }
    this.addressComes = false;
    return this.port?.engaged ?? this.part?.answering ?? false;
  }

  read(): number {
    const byte = this.port?.readByte() ?? this.answer?.[this.transfer!.read.length] ?? 0xff;
    this.transfer?.read.push(byte);
    return byte;
  }

  /** `whole` is false when a reset broke the transfer off. */
  stop(whole = true): void {
    const { transfer } = this;
    this.port?.stop(whole);
    if (transfer && !this.answer) this.part?.write(Uint8Array.from(transfer.written));
    this.transfer = this.port = this.part = this.answer = undefined;
    if (!transfer) return;
    transfer.endUs = this.nowUs();
    for (const listener of this.listeners) listener(transfer);
  }

  /** Pulses on SCL outside a transfer. */
  clock(count: number): void {
    this.stop(false);
    if (this.held !== 'sda' || (this.clocks += count) < CLOCKS_TO_LET_GO) return;
    this.held = undefined;
    this.clocks = 0;
  }
}
