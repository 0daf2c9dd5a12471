/** The 16 rows of EEPROM and the 7-byte register that hold fault records or user tags. */
import type { Timer } from '../clock.js';
import { toHex } from '../hex.js';
import type { ChipContext } from './context.js';

export const ROWS = 16;
export const ROW_BYTES = 7;

/** Fault Log: tfaultRecord and tfaultWrite. We take the second for a tag row too. */
const RECORD_US = 5_000 + 10_000;
const PROGRAM_US = 10_000;

export interface StoredRecord {
  /** When it was triggered, and when the row was written. */
  atUs: number;
  storedUs: number;
  row: number;
  /** Fourteen hex digits, as the console prints them. */
  raw: string;
}

export interface MissedTrigger {
  atUs: number;
  reason: 'reading' | 'erasing' | 'busy' | 'full' | 'safe-state' | 'tags' | 'interrupted';
}

export interface Window {
  fromUs: number;
  /** Undefined while it lasts. */
  toUs?: number;
}

interface Surroundings extends ChipContext {
  readonly holdsTags: boolean;
  readonly eraseMs: number;
  readonly accessMs: number;
}

export class Memory {
  readonly rows = new Uint8Array(ROWS * ROW_BYTES);
  readonly register = new Uint8Array(ROW_BYTES);
  readonly records: StoredRecord[] = [];
  readonly missed: MissedTrigger[] = [];
  readonly recordingOff: Window[] = [];
  erases = 0;
  /** How many rows hold a fault record. */
  used = 0;
  /** READ_FAULT_ENABLE last had the right key. */
  readRequested = false;
  /** A worn array: an erase takes its time and changes nothing. */
  eraseFails = false;
  /** Under `accessComesLater`: runs from a change of key until the chip has followed it. */
  private readonly handover: Timer;
  /** The fault status that lingers while recording is on its way back. */
  private statusBeforeRearm = 0;
  private work: 'record' | 'erase' | 'program' | undefined;
  private workStartUs = 0;
  private workRow = 0;
  private readonly workBytes = new Uint8Array(ROW_BYTES);
  private readonly timer: Timer;

  constructor(private readonly chip: Surroundings) {
    this.timer = chip.world.clock.timer(() => this.finish());
    this.handover = chip.world.clock.timer(() => this.noteWindow());
  }

  get busy(): boolean {
    return this.work !== undefined;
  }

  get recording(): boolean {
    return this.work === 'record';
  }

  get erasing(): boolean {
    return this.work === 'erase';
  }

  get full(): boolean {
    return this.used === ROWS;
  }

  get readEnabled(): boolean {
    return this.readRequested && !this.handover.running && !this.busy && !this.chip.inSafeState;
  }

  /** Recording stops at the request, and comes back only when the re-arm is through. */
  get armed(): boolean {
    return !this.readRequested && !this.handover.running;
  }

  /** Table 82. */
  get faultStatus(): number {
    if (this.chip.inSafeState || this.erasing) return 0x00;
    if (this.readRequested) return this.readEnabled ? 0xf0 : 0xc0;
    if (!this.armed) return this.statusBeforeRearm;
    return this.chip.readings.rearmReadsZero ? 0x00 : 0x30;
  }

  /** The byte of READ_STATUS that holds the count (Figure 40). */
  get statusHigh(): number {
    const { countIsLastRow, countInHighBits } = this.chip.readings;
    const count = (countIsLastRow ? Math.max(0, this.used - 1) : this.used) & 0x0f;
    const programming = this.busy && !this.erasing;
    const flags = (+programming << 2) | (+this.erasing << 1) | +this.recording;
    if (countInHighBits) return (count << 4) | (+this.full << 3) | flags;
    return (flags << 5) | (+this.full << 4) | count;
  }

  /** Work that a reset cuts short is lost, except for an erase that was more than half done. */
  reset(): void {
    const elapsedUs = this.chip.world.clock.nowUs - this.workStartUs;
    if (this.erasing && elapsedUs * 2 > this.chip.eraseMs * 1000) this.finish();
    if (this.recording) this.missed.push({ atUs: this.workStartUs, reason: 'interrupted' });
    this.timer.stop();
    this.work = undefined;
    this.register.fill(0);
    this.handover.stop();
    this.readRequested = false;
    this.noteWindow();
  }

  /** Asking again does not lengthen the wait, and a change of mind starts it afresh. */
  requestRead(requested: boolean): void {
    if (requested === this.readRequested) return;
    this.statusBeforeRearm = this.readEnabled ? 0xf0 : 0xc0;
    if (this.chip.readings.accessComesLater) this.handover.start(this.chip.accessMs * 1000);
    this.readRequested = requested;
    this.noteWindow();
  }

  /** The FPGA's trigger. Returns whether the chip took it. */
  trigger(frame: Uint8Array, volatileOnly: boolean): boolean {
    const reason = this.obstacle(volatileOnly);
    if (reason) {
      this.missed.push({ atUs: this.chip.world.clock.nowUs, reason });
      return false;
    }
    this.register.set(frame);
    if (!volatileOnly) this.begin('record', RECORD_US, this.used);
    return true;
  }

  /** Puts in a record that was stored before the simulation began. */
  preload(frame: ArrayLike<number>): void {
    if (frame.length !== ROW_BYTES) throw new Error(`A record has 7 bytes, not ${frame.length}`);
    if (this.full || this.busy) throw new Error(`The log of ${this.chip.name} is full or busy`);
    this.register.set(frame);
    this.begin('record', 0, this.used);
    this.finish();
  }

  erase(): void {
    this.erases++;
    this.begin('erase', this.chip.eraseMs * 1000, 0);
  }

  program(row: number): void {
    if (this.row(row).some((byte) => byte !== 0)) {
      this.chip.breach('tag-row-not-erased', `programmed tag row ${row}`, this.chip.justUpset);
    }
    this.begin('program', PROGRAM_US, row);
  }

  row(row: number): Uint8Array {
    return this.rows.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES);
  }

  private obstacle(volatileOnly: boolean): MissedTrigger['reason'] | undefined {
    if (this.chip.holdsTags) return 'tags';
    if (this.chip.inSafeState) return 'safe-state';
    if (this.erasing) return 'erasing';
    if (!this.armed) return 'reading';
    if (this.busy) return 'busy';
    return this.full && !volatileOnly ? 'full' : undefined;
  }

  private begin(work: 'record' | 'erase' | 'program', us: number, row: number): void {
    this.work = work;
    this.workRow = row;
    this.workStartUs = this.chip.world.clock.nowUs;
    this.workBytes.set(this.register);
    this.timer.start(us);
  }

  private finish(): void {
    const row = this.row(this.workRow);
    if (!this.erasing) this.workBytes.forEach((byte, place) => (row[place] |= byte));
    else if (!this.eraseFails) {
      this.rows.fill(0);
      this.used = 0;
    }
    if (this.recording) {
      const storedUs = this.chip.world.clock.nowUs;
      this.records.push({ atUs: this.workStartUs, storedUs, row: this.used++, raw: toHex(row) });
    }
    this.timer.stop();
    this.work = undefined;
    this.noteWindow();
  }

  private noteWindow(): void {
    const off = !this.armed || (this.erasing && !this.chip.holdsTags);
    const last = this.recordingOff[this.recordingOff.length - 1];
    const open = last !== undefined && last.toUs === undefined;
    if (off && !open) this.recordingOff.push({ fromUs: this.chip.world.clock.nowUs });
    if (!off && open) last.toUs = this.chip.world.clock.nowUs;
  }
}
