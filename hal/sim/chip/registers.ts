/** The configuration memory of Figure 43: EEPROM, master registers and the live ones. */
import { hexByte } from '../hex.js';
import type { ChipContext } from './context.js';
import * as map from './map.js';
import { readTripCode, tripPoint } from './trips.js';

export interface ConfigWrite {
  atUs: number;
  instruction: 'WRITE_CFG_REG' | 'WRITE_CFG_REG_wMASK' | 'TRIMx_CLT_P0_SET' | 'LOAD_CFG_REG';
  /** For a setpoint, the address of its low byte. A load has neither address nor value. */
  address?: number;
  value?: number;
  /** Why the chip acknowledged it and did nothing. */
  ignored?: 'protected' | 'busy';
  /** It came from the second master. */
  foreign: boolean;
}

/** Whether a value breaks a fixed bit, or picks a code marked reserved or N/A. */
function isProhibited(address: number, value: number): boolean {
  if (address < map.VMON_CONFIG) return false;
  if (address < map.IMON_CONFIG) return (address - map.VMON_CONFIG) % 3 === 1 && value < 0xc0;
  if (address < map.TMON_CONFIG) return address % 2 === 0 && (value & 0x03) !== 0;
  if (address < map.HVOUT_CONFIG) {
    return (address - map.TMON_CONFIG) % map.TMON_REGISTERS === 5 && (value & 0x18) === 0x18;
  }
  if (address < map.OCB_SOURCES) return address % 2 === 1 && (value & 0x40) === 0;
  if (address < map.OCB_HYSTERETIC) return (value & 0x0f) === 4 || value >> 4 === 4;
  return address < map.OCB_INVERT && ((value & 0x07) > 5 || ((value >> 3) & 0x07) > 5);
}

interface Surroundings extends ChipContext {
  readonly port: { readonly foreign: boolean; readonly openAtStart: boolean };
  readonly memory: { readonly recording: boolean };
  readonly tmon: { reconfigure(channel: number): void };
  readonly trim: { update(): void };
  readonly writable: boolean;
  applyConfiguration(): void;
}

export class Registers {
  /** What READ_CFG_REG returns. */
  readonly master = new Uint8Array(map.REGISTER_COUNT);
  /** What the circuits run on. */
  readonly live = new Uint8Array(map.REGISTER_COUNT);
  readonly writes: ConfigWrite[] = [];
  /** Marks what the second master wrote: the firmware is not to blame when a load takes it. */
  private readonly foreign = new Uint8Array(map.REGISTER_COUNT);

  constructor(
    private readonly chip: Surroundings,
    readonly eeprom: Uint8Array,
  ) {}

  reset(): void {
    this.master.set(this.eeprom.subarray(0, map.REGISTER_COUNT));
    this.live.set(this.master);
    this.foreign.fill(0);
  }

  /** A mask bit of 1 keeps the old bit. */
  write(address: number, data: number, mask?: number): void {
    if (address >= map.REGISTER_COUNT || map.isReserved(address)) {
      return this.chip.breach('reserved-address', `wrote configuration at ${hexByte(address)}`);
    }
    const kept = mask ?? 0;
    const value = (this.master[address] & kept) | (data & ~kept);
    const instruction = mask === undefined ? 'WRITE_CFG_REG' : 'WRITE_CFG_REG_wMASK';
    if (!this.admit(instruction, address, value)) return;
    this.master[address] = value;
    if (this.chip.port.foreign) this.foreign[address] = 1;
    else if (kept === 0) this.foreign[address] = 0;
    if (!map.isMasterOnly(address)) return;
    this.checkValue(address);
    this.live[address] = value;
    if (map.isTmonRegister(address)) {
      this.chip.tmon.reconfigure(Math.floor((address - map.TMON_CONFIG) / map.TMON_REGISTERS));
    } else this.chip.trim.update();
  }

  /** The write phase of TRIMx_CLT_P0_SET, with its two bytes in the order sent. */
  setSetpoint(cell: number, first: number, second: number): void {
    const { setpointHighFirst, loadUndoesSetpoint } = this.chip.readings;
    const [low, sentHigh] = setpointHighFirst ? [second, first] : [first, second];
    const config = map.trimConfig(this.live, cell);
    const high = config & map.BYP ? config : sentHigh;
    const code = ((high & 0x0f) << 8) | low;
    if (!this.admit('TRIMx_CLT_P0_SET', map.TRIM_P0 + 2 * cell, code)) return;
    map.writeSetpoint(this.live, cell, code);
    if (!loadUndoesSetpoint) map.writeSetpoint(this.master, cell, code);
    this.chip.trim.update();
  }

  load(): void {
    if (!this.admit('LOAD_CFG_REG')) return;
    for (let monitor = 0; monitor <= map.HVMON; monitor++) this.checkTrips(monitor);
    for (let address = 0; address < map.REGISTER_COUNT; address++) this.checkValue(address);
    this.live.set(this.master);
    this.chip.applyConfiguration();
  }

  /** Logs a write, and says whether the chip takes it. Protection does not cover a load. */
  private admit(
    instruction: ConfigWrite['instruction'],
    address?: number,
    value?: number,
  ): boolean {
    const { port, memory, world } = this.chip;
    const guarded = instruction !== 'LOAD_CFG_REG' && !(port.openAtStart && this.chip.writable);
    const ignored = guarded ? 'protected' : memory.recording ? 'busy' : undefined;
    const atUs = world.clock.nowUs;
    this.writes.push({ atUs, instruction, address, value, ignored, foreign: port.foreign });
    return ignored === undefined;
  }

  private checkValue(address: number): void {
    const value = this.master[address];
    if (value === this.live[address] || !isProhibited(address, value)) return;
    const message = `made ${hexByte(value)} live at ${hexByte(address)}`;
    this.chip.breach('prohibited-value', message, this.foreign[address] === 1);
  }

  private checkTrips(monitor: number): void {
    const at = map.VMON_CONFIG + 3 * monitor;
    for (const side of ['A', 'B'] as const) {
      const code = readTripCode(this.master, monitor, side);
      const old = readTripCode(this.live, monitor, side);
      if (tripPoint(monitor, code) || (code.coarse === old.coarse && code.fine === old.fine))
        continue;
      this.chip.breach(
        'prohibited-trip-code',
        `loaded coarse ${hexByte(code.coarse)}, fine ${hexByte(code.fine)} into ${map.MONITORS[monitor]} ${side}`,
        this.foreign.subarray(at, at + 3).includes(1) || this.chip.justUpset,
      );
    }
  }
}
