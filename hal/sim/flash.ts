/** NOR flash: an erase sets a page to 0xFF, and a write only clears bits. */
import type { Life } from './life.js';
import type { FlashOptions } from './options.js';
import type { World } from './world.js';

/** Our choices, in the range of the SPI flash on ESP32 modules. */
const ERASE_MS = 45;
const READ_SETUP_US = 15;
const READ_BYTE_US = 0.1;
const WRITE_SETUP_US = 50;
const WRITE_BYTE_US = 2.5;
const WORD_BYTES = 4;

/** `silent` changes nothing, and `torn` does part of the work. Neither reports an error. */
export type FlashFault = 'silent' | 'torn';

export interface FlashOperation {
  kind: 'read' | 'write' | 'erase';
  offset: number;
  length: number;
}

export class SimFlash {
  readonly pageBytes: number;
  readonly pageCount: number;
  /** The contents, which a test may damage. */
  readonly bytes: Uint8Array;
  /** Erases of each page. */
  readonly wear: number[];
  /** Pages on which every write and erase fails silently. */
  readonly badPages = new Set<number>();
  /** Runs ahead of each operation, and may name a fault. A read that fails leaves its buffer. */
  onOperation: ((operation: FlashOperation) => FlashFault | undefined | void) | undefined;
  reads = 0;
  writes = 0;
  erases = 0;
  /** Time spent erasing, in all. */
  erasingUs = 0;
  eraseMs: number;
  private readonly planned: FlashFault[] = [];

  constructor(
    private readonly world: World,
    { pageBytes = 4096, pageCount = 16, image, eraseMs = ERASE_MS }: FlashOptions = {},
  ) {
    this.pageBytes = pageBytes;
    this.pageCount = pageCount;
    this.eraseMs = eraseMs;
    this.bytes = new Uint8Array(pageBytes * pageCount).fill(0xff);
    this.wear = new Array<number>(pageCount).fill(0);
    if (image) this.load(image);
  }

  load(image: Uint8Array): void {
    if (image.length > this.bytes.length) {
      throw new Error(`An image of ${image.length} bytes does not fit in ${this.bytes.length}`);
    }
    this.bytes.fill(0xff).set(image);
  }

  dump(): Uint8Array {
    return this.bytes.slice();
  }

  /** The next writes or erases fail in this way. */
  failNext(fault: FlashFault, count = 1): void {
    for (let made = 0; made < count; made++) this.planned.push(fault);
  }

  /** The firmware's side of the flash. */
  read(life: Life, offset: number, into: Uint8Array): void {
    const us = READ_SETUP_US + READ_BYTE_US * into.length;
    this.operate(life, { kind: 'read', offset, length: into.length }, us, (part) => {
      this.reads++;
      into.set(this.bytes.subarray(offset, offset + Math.floor(into.length * part)));
    });
  }

  write(life: Life, offset: number, data: Uint8Array): void {
    const us = WRITE_SETUP_US + WRITE_BYTE_US * data.length;
    this.operate(life, { kind: 'write', offset, length: data.length }, us, (part) => {
      this.writes++;
      const whole = Math.floor(data.length * part);
      for (let place = 0; place < whole; place++) this.bytes[offset + place] &= data[place];
      // The byte in hand gets only some of its zeros.
      if (part > 0 && whole < data.length) {
        this.bytes[offset + whole] &= data[whole] | this.world.random.below(256);
      }
    });
  }

  erase(life: Life, page: number): void {
    const { clock, random } = this.world;
    const offset = Number.isInteger(page) ? page * this.pageBytes : NaN;
    const startUs = clock.nowUs;
    const length = this.pageBytes;
    this.operate(life, { kind: 'erase', offset, length }, this.eraseMs * 1000, (part) => {
      this.erases++;
      this.wear[page]++;
      this.erasingUs += clock.nowUs - startUs;
      if (part === 1) this.bytes.fill(0xff, offset, offset + length);
      if (part === 1 || part === 0) return;
      // All the cells of a page are erased together, so a torn erase leaves damage all over it.
      for (let at = offset; at < offset + length; at++) {
        if (random.next() < part) this.bytes[at] |= random.next() < part ? 0xff : random.below(256);
      }
    });
  }

  /** Spends the time, then calls `apply` with the part of the work that got done, from 0 to 1. */
  private operate(
    life: Life,
    operation: FlashOperation,
    us: number,
    apply: (part: number) => void,
  ): void {
    const cutAt = life.beginOperation();
    if (!life.alive) return;
    if (this.allows(operation)) {
      const changes = operation.kind !== 'read';
      const fault = this.onOperation?.(operation) || (changes ? this.planned.shift() : undefined);
      if (!life.alive) return;
      this.world.clock.advance(us * (cutAt ?? 1));
      const bad = changes && this.badPages.has(Math.floor(operation.offset / this.pageBytes));
      const torn = fault === 'torn' || !life.alive;
      apply(bad || fault === 'silent' ? 0 : (cutAt ?? (torn ? this.world.random.next() : 1)));
    }
    if (cutAt !== undefined) life.cut();
  }

  private allows({ kind, offset, length }: FlashOperation): boolean {
    let problem: string;
    if (!(offset >= 0 && offset + length <= this.bytes.length)) problem = 'is outside the flash';
    else if (offset % WORD_BYTES || length % WORD_BYTES) problem = 'is not in whole words';
    else if ((offset % this.pageBytes) + length > this.pageBytes) problem = 'crosses a page';
    else return true;
    this.world.referee.report('flash-access', `${kind} of ${length} bytes at ${offset} ${problem}`);
    return false;
  }
}
