/** One L-ASC10: its blocks, its modes, and the handles that a test pulls. */
import type { BoardChip } from '../../../tools/board/board.js';
import type { Rule } from '../breaches.js';
import { toMicroseconds, type Timer } from '../clock.js';
import type { ChipOptions } from '../options.js';
import type { Readings } from '../readings.js';
import type { Signal } from '../signal.js';
import type { World } from '../world.js';
import { Adc } from './adc.js';
import type { Blocks } from './blocks.js';
import type { Images } from './factory.js';
import { Fpga } from './fpga.js';
import { MONITORS, UT_EN, WRITEPROTECT_USERTAG, readSetpoint } from './map.js';
import { Memory, type MissedTrigger, type StoredRecord, type Window } from './memory.js';
import { Monitor } from './monitor.js';
import { Pins } from './pins.js';
import { Port } from './port.js';
import { Registers, type ConfigWrite } from './registers.js';
import { Tmon } from './tmon.js';
import { Trim, type SetpointChange } from './trim.js';
import type { Side, TripPoint } from './trips.js';

/** Power-On Reset: TSAFE. */
const SAFE_STATE_US = 1800;
/** Table 20. */
const ID_CODE = 0x88;
/** Our choice: the data sheet gives no erase time. */
const ERASE_MS = 20;
/** Our choice too: how late READ_FAULT_ENABLE acts under `accessComesLater`. */
const ACCESS_MS = 12;

export interface Flip {
  atUs: number;
  input: string;
  /** The rail, current or temperature on that input. */
  name?: string;
  comparator: Side;
  high: boolean;
}

export class Chip implements Blocks {
  readonly name: string;
  readonly address: number;
  readonly readings: Readings;
  idCode: number;
  eraseMs: number;
  accessMs: number;
  adcInSafeState: boolean;
  hiddenEepromByte: number;
  configDone: boolean;
  dualBootCrcError: boolean;

  readonly registers: Registers;
  readonly monitors: Monitor[];
  readonly adc: Adc;
  readonly trim: Trim;
  readonly tmon: Tmon;
  readonly pins: Pins;
  readonly memory: Memory;
  readonly port: Port;
  readonly fpga: Fpga;

  inSafeState = false;
  programming = false;
  /** CFG_SHADOW_REG_REFRESH. */
  refreshed = true;
  monitorSelect = 0;
  pointer = 0;
  /** The firmware set the mode, and something else undid it. */
  lostProgramming = false;
  lostReadEnable = false;
  readonly flips: Flip[] = [];
  onFlip: ((flip: Flip, signal?: Signal) => void) | undefined;

  private present: boolean;
  private powered = true;
  private held: boolean;
  private upsetUs = -Infinity;
  private readonly releasing: Timer;

  constructor(
    readonly world: World,
    readonly description: BoardChip,
    images: Images,
    options: ChipOptions,
  ) {
    this.name = description.name;
    this.address = description.address;
    this.readings = { ...options.readings };
    this.idCode = options.idCode ?? ID_CODE;
    this.eraseMs = options.eraseMs ?? ERASE_MS;
    this.accessMs = toMicroseconds(options.accessMs ?? ACCESS_MS, 'accessMs') / 1000;
    this.hiddenEepromByte = options.hiddenEepromByte ?? 0xff;
    this.configDone = options.configDone ?? true;
    this.dualBootCrcError = options.dualBootCrcError ?? false;
    this.adcInSafeState = options.adcInSafeState ?? true;
    this.present = !options.absent;
    this.inSafeState = this.held = options.safeState ?? false;
    this.releasing = world.clock.timer(() => this.setSafeState(false));
    this.registers = new Registers(this, images.eeprom);
    this.monitors = MONITORS.map((_, index) => new Monitor(this, index));
    this.adc = new Adc(this);
    this.trim = new Trim(this, images.design);
    this.tmon = new Tmon(this, images.design);
    this.pins = new Pins(this);
    this.memory = new Memory(this);
    this.port = new Port(this);
    this.fpga = new Fpga(this);
    this.resetBlocks();
  }

  /** The configuration EEPROM. A change here goes live at the next reset. */
  get eeprom(): Uint8Array {
    return this.registers.eeprom;
  }

  /** Every record that the chip ever stored, erased or not. */
  get records(): StoredRecord[] {
    return this.memory.records;
  }

  get missedTriggers(): MissedTrigger[] {
    return this.memory.missed;
  }

  get erases(): number {
    return this.memory.erases;
  }

  get recordingOff(): Window[] {
    return this.memory.recordingOff;
  }

  /** Whether recording is switched on. */
  get armed(): boolean {
    return this.memory.armed;
  }

  get configWrites(): ConfigWrite[] {
    return this.registers.writes;
  }

  get setpointHistory(): SetpointChange[] {
    return this.trim.history;
  }

  get answering(): boolean {
    return this.present && this.powered;
  }

  get holdsTags(): boolean {
    return (this.eeprom[WRITEPROTECT_USERTAG] & UT_EN) !== 0;
  }

  /** Table 69. */
  get writable(): boolean {
    const mode = this.eeprom[WRITEPROTECT_USERTAG] & 3;
    return mode < 2 || (mode === 2 && this.pins.gpio1High);
  }

  get justUpset(): boolean {
    return this.upsetUs >= this.world.referee.wakeStartUs;
  }

  /** The live profile-0 setpoint of TRIM1 to TRIM4, at the pin. */
  setpointMillivolts(trim: number): number {
    return 2 * readSetpoint(this.registers.live, trim - 1);
  }

  /** Where a comparator trips now, in millivolts at the pin. */
  tripPoint(input: string, side: Side): TripPoint {
    return this.monitor(input).comparator(side).trip;
  }

  /** Breaks a comparator, or mends it with `undefined`. */
  stickComparator(input: string, side: Side, level: boolean | undefined): void {
    this.monitor(input).comparator(side).stuckAt = level;
    this.monitor(input).look();
  }

  /** Something outside pulls a GPIO pin high, or lets it go. */
  pullHigh(pin: string, high = true): void {
    Pins.place(pin);
    this.pins.external[high ? 'add' : 'delete'](pin);
    this.pins.update();
  }

  /** A brown-out. The FPGA releases the chip again shortly, unless it holds it. */
  reset({ hold = this.held } = {}): void {
    this.held = hold;
    this.setSafeState(true);
    this.lostProgramming ||= this.programming;
    this.resetBlocks();
    if (this.powered && !hold) this.releasing.start(SAFE_STATE_US);
  }

  /** The FPGA stops talking: safe state with the registers as they are, until `release`. */
  enterSafeState(): void {
    this.held = true;
    this.setSafeState(true);
  }

  release(): void {
    this.held = false;
    if (this.powered) this.setSafeState(false);
  }

  /** The chip stops answering, and otherwise runs on. */
  vanish(): void {
    this.present = this.port.engaged = false;
  }

  reappear(): void {
    this.present = true;
  }

  /** The rest is for the other parts of the simulator. */
  power(on: boolean): void {
    this.powered = on;
    this.reset();
    this.lostProgramming = this.lostReadEnable = false;
  }

  upset(): void {
    this.upsetUs = this.world.clock.nowUs;
  }

  breach(rule: Rule, message: string, excused = false): void {
    if (!this.port.foreign) this.world.referee.report(rule, message, this.name, excused);
  }

  setProgramming(on: boolean): void {
    this.lostProgramming = this.port.foreign && !on && (this.programming || this.lostProgramming);
    this.programming = on;
  }

  requestRead(on: boolean): void {
    const had = this.memory.readRequested || this.lostReadEnable;
    this.lostReadEnable = this.port.foreign && !on && had;
    this.memory.requestRead(on);
  }

  driveWriteProtect(high: boolean, byFirmware: boolean): void {
    this.pins.writeProtectHigh = high && byFirmware;
    this.pins.writeProtectPulled = high && !byFirmware;
    this.pins.update();
    this.checkShort(this.justUpset);
  }

  applyConfiguration(calibrating = false): void {
    for (const monitor of this.monitors) monitor.configure(calibrating);
    this.trim.update();
    this.pins.update();
    if (!calibrating) this.checkShort(this.port.foreign || this.justUpset);
  }

  flipped(input: string, comparator: Side, high: boolean, signal?: Signal): void {
    if (!this.powered) return;
    const flip = { atUs: this.world.clock.nowUs, input, name: signal?.name, comparator, high };
    this.flips.push(flip);
    this.pins.update();
    this.onFlip?.(flip, signal);
  }

  private monitor(input: string): Monitor {
    const monitor = this.monitors[MONITORS.indexOf(input)];
    if (!monitor) throw new Error(`${input} has no comparators. These do: ${MONITORS.join(', ')}`);
    return monitor;
  }

  private checkShort(excused: boolean): void {
    if (!this.pins.writeProtectHigh || !this.pins.gpio1IsOutput || !this.powered) return;
    const why = this.inSafeState ? 'the chip is in safe state' : 'GPIO1 is an output';
    this.world.referee.report('gpio1-short', `the pin is high while ${why}`, this.name, excused);
  }

  private setSafeState(safe: boolean): void {
    this.releasing.stop();
    this.inSafeState = safe;
    if (safe) {
      this.upset();
      this.lostReadEnable ||= this.memory.readRequested;
      this.checkShort(true);
    }
    this.trim.update();
    this.pins.update();
  }

  private resetBlocks(): void {
    this.programming = false;
    this.refreshed = true;
    this.monitorSelect = this.pointer = this.pins.control = 0;
    for (const block of [this.registers, this.port, this.adc, this.trim, this.tmon, this.memory]) {
      block.reset();
    }
    this.applyConfiguration(true);
  }
}
