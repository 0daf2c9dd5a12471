/** The chip's I2C slave: it takes a transfer one byte at a time (Figures 36 and 37). */
import { hexByte } from '../hex.js';
import type { Blocks } from './blocks.js';
import { INSTRUCTIONS, READ_MEAS_CTRL, type Instruction } from './instructions.js';

/** What a master reads when no slave drives the line. */
export const RELEASED = 0xff;
/** More than the longest instruction, a masked write of every register. */
const MAX_DATA_BYTES = 256;

export class Port {
  /** The second master has the bus. */
  foreign = false;
  /** GPIO1 must already be high at the slave address (I2C Write Protection). */
  openAtStart = false;
  /** False once the chip has dropped out of the transfer. */
  engaged = false;
  private code = -1;
  private instruction: Instruction | undefined;
  private readonly data = new Uint8Array(MAX_DATA_BYTES);
  private written = 0;
  private read = 0;
  /** The last READ_MEAS_CTRL ended on 0x85 or 0x86, by the firmware's choice or not. */
  private erratum: 'firmware' | 'accident' | undefined;

  constructor(private readonly chip: Blocks) {}

  reset(): void {
    this.engaged = false;
    this.erratum = undefined;
  }

  /** A START, as against a repeated one. The chip has forgotten the last instruction. */
  start(foreign: boolean): void {
    this.foreign = foreign;
    this.openAtStart = this.chip.writable;
    this.engaged = this.chip.answering;
    this.code = -1;
    this.instruction = undefined;
    this.written = this.read = 0;
  }

  writeByte(byte: number): void {
    if (this.code < 0) this.decode(byte);
    else this.data[this.written++] = byte;
    this.instruction?.write?.(this.chip, this.data, this.written);
  }

  readByte(): number {
    if (!this.engaged) return RELEASED;
    if (this.read === 0) this.beginRead();
    const byte = this.instruction?.read?.(this.chip, this.data, this.read);
    this.read++;
    if (byte === undefined && this.instruction) this.malformed(`has no byte ${this.read} to read`);
    return byte ?? RELEASED;
  }

  /** `whole` is false when the transfer broke off, which is no fault of its author. */
  stop(whole: boolean): void {
    if (this.engaged) {
      if (whole && this.instruction && !this.instruction.takes(this.written)) {
        this.malformed(`does not take ${this.written} bytes`);
      }
      if (this.code === READ_MEAS_CTRL && this.read > 0) {
        const last = this.chip.pointer - 1;
        const cause = whole && !this.foreign ? 'firmware' : 'accident';
        this.erratum = last === 0x85 || last === 0x86 ? cause : undefined;
      }
    }
    this.engaged = this.foreign = false;
  }

  private decode(code: number): void {
    this.code = code;
    const instruction = INSTRUCTIONS[code];
    if (!instruction) this.chip.breach('reserved-instruction', `sent ${hexByte(code)}`);
    else if (this.permits(instruction)) this.instruction = instruction;
  }

  private permits(instruction: Instruction): boolean {
    if (!instruction.memory) return true;
    const { chip } = this;
    const { name } = instruction;
    if ((instruction.memory === 'tags') !== chip.holdsTags) {
      const mode = chip.holdsTags ? 'user-tag' : 'fault-log';
      chip.breach('wrong-memory-mode', `${name} in ${mode} mode`, chip.justUpset);
    } else if (instruction.needsProgramming && !chip.programming) {
      chip.breach('not-in-programming-mode', name, chip.lostProgramming || chip.justUpset);
    } else if (instruction.needsReadEnable && !chip.memory.readEnabled) {
      chip.breach('read-not-enabled', name, chip.lostReadEnable || chip.justUpset);
    } else if (instruction.needsIdle && chip.memory.busy) {
      chip.breach('eeprom-busy', `${name} during an erase or a program`, chip.justUpset);
    } else return true;
    return false;
  }

  private beginRead(): void {
    if (this.code < 0)
      return this.chip.breach(
        'malformed-instruction',
        'a read with no instruction since the last STOP',
      );
    if (!this.instruction) return;
    if (!this.instruction.takes(this.written)) {
      return this.malformed(`does not take ${this.written} bytes`);
    }
    if (!this.erratum || this.code === READ_MEAS_CTRL) return;
    const message = `${this.instruction.name} after a READ_MEAS_CTRL that ended on 0x85 or 0x86`;
    this.chip.breach('erratum-0x85', message, this.erratum === 'accident');
    // The data sheet does not say what goes wrong. We spoil this one answer.
    this.instruction = this.erratum = undefined;
  }

  private malformed(what: string): void {
    this.chip.breach('malformed-instruction', `${this.instruction?.name} ${what}`);
    this.instruction = undefined;
  }
}
