/** Builds the board around the ESP32 from a compiled board file, and wires it up. */
import type { Board, BoardOutput } from '../../tools/board/board.js';
import { SimBus } from './bus.js';
import { Chip, type Flip } from './chip/chip.js';
import { programChip } from './chip/factory.js';
import { MONITORS, TMONS } from './chip/map.js';
import { Esp32Pins } from './esp32-pins.js';
import type { SimulationOptions } from './options.js';
import { Rail } from './rail.js';
import { READING_NAMES, type ReadingName } from './readings.js';
import { Current, Temperature } from './sensors.js';
import type { Signal } from './signal.js';
import { named, type World } from './world.js';

const BUS_TIMEOUT_MS = 25;
const USUAL_MILLICELSIUS = 42_000;
/** With no limit to go by, a current drops this much across its shunt. */
const USUAL_SHUNT_MILLIVOLTS = 10;

export class Hardware {
  readonly buses = new Map<string, SimBus>();
  readonly chips = new Map<string, Chip>();
  readonly rails = new Map<string, Rail>();
  readonly currents = new Map<string, Current>();
  readonly temperatures = new Map<string, Temperature>();
  readonly outputs = new Map<string, BoardOutput>();
  readonly pins: Esp32Pins;
  autoTrigger: boolean;
  private powered = true;
  /** The board was up before we began, so rails take no time to get there. */
  private building = true;

  constructor(
    private readonly world: World,
    private readonly board: Board,
    private readonly options: SimulationOptions,
  ) {
    this.autoTrigger = options.autoTrigger ?? false;
    this.pins = new Esp32Pins(world, (board as { mcu?: string }).mcu);
    this.pins.onSet = (pin, high, driven) => this.followPin(pin, high, driven);
    this.addBuses();
    this.addChips();
    this.addRails();
    this.addSensors();
    this.addOutputs();
    for (const name of Object.keys(options.chips ?? {})) named(this.chips, 'chip', name);
    for (const name of Object.keys(options.rails ?? {})) named(this.rails, 'rail', name);

    this.floatPins();
    this.switchRails();
    for (const chip of this.chips.values()) {
      chip.applyConfiguration(true);
      chip.tmon.settle();
      chip.pins.watchers.push(() => this.switchRails());
      chip.onFlip = (flip, signal) => this.watchComparator(flip, signal);
    }
    this.switchRails();
    this.building = false;
  }

  outputIsOn({ chip, output, pin, activeLow }: BoardOutput): boolean {
    const high =
      chip !== undefined && output !== undefined
        ? named(this.chips, 'chip', chip).pins.level(output)
        : this.pins.level(pin ?? -1);
    return this.powered && high !== activeLow;
  }

  floatPins(): void {
    this.pins.float(this.powered);
  }

  power(on: boolean): void {
    if (on === this.powered) return;
    this.powered = on;
    for (const chip of this.chips.values()) chip.power(on);
    for (const bus of this.buses.values()) bus.letGo();
    this.floatPins();
    this.switchRails();
  }

  /** The FPGA's trigger, which goes to every chip. */
  trigger(userByte: number): void {
    for (const chip of this.chips.values()) if (!chip.holdsTags) chip.fpga.trigger(userByte);
  }

  private followPin(pin: number, high: boolean, driven: boolean): void {
    for (const chip of this.chips.values()) {
      if (chip.description.writeProtectPin === pin) chip.driveWriteProtect(high, driven);
    }
    this.switchRails();
  }

  private addBuses(): void {
    const { busTimeoutMs = BUS_TIMEOUT_MS, overheadUs = 0 } = this.options;
    for (const { name, sda, scl, hz } of this.board.buses) {
      const grant = this.board.tables.buses?.find((table) => table.name === name)?.grant;
      const bus = new SimBus(this.world, { name, sda, scl, hz, grant }, busTimeoutMs);
      this.buses.set(name, bus);
      if (grant === undefined) continue;
      bus.fpga.onHold = (holding) => this.pins.driveFromOutside(grant, !holding);
      bus.fpga.onHold(false);
    }
    const overheads =
      typeof overheadUs === 'number'
        ? this.board.buses.map(({ name }) => [name, overheadUs] as const)
        : Object.entries(overheadUs);
    for (const [name, us] of overheads) {
      if (!(us >= 0 && us < Infinity)) throw new Error(`overheadUs must be 0 or more, not ${us}`);
      named(this.buses, 'bus', name).overheadUs = us;
    }
  }

  private addChips(): void {
    for (const description of this.board.chips) {
      const own = this.options.chips?.[description.name];
      const readings = { ...this.options.readings, ...own?.readings };
      for (const name of Object.keys(readings)) {
        if (READING_NAMES.includes(name as ReadingName)) continue;
        throw new Error(`No reading is named ${name}. They are: ${READING_NAMES.join(', ')}`);
      }
      const options = { ...this.options, ...own, readings };
      const images = programChip(this.board, description, options);
      const chip = new Chip(this.world, description, images, options);
      this.chips.set(chip.name, chip);
      named(this.buses, 'bus', description.bus).chips.push(chip);
    }
  }

  private addRails(): void {
    for (const description of this.board.rails) {
      const rail = new Rail(this.world, description, this.options.rails?.[description.name]);
      rail.noise = this.options.noise?.millivolts ?? 0;
      this.rails.set(rail.name, rail);
      const chip = named(this.chips, 'chip', description.chip);
      const monitor = MONITORS.indexOf(description.input);
      if (monitor < 0) chip.adc.vcca = rail;
      else chip.monitors[monitor].connect(rail, 1 / description.divider);
      if (monitor < 0 || monitor >= 4) continue;
      chip.trim.connect(monitor, rail);
      const enabled = this.options.chips?.[chip.name]?.trimEnabled ?? true;
      if (description.trim && enabled) chip.fpga.enableTrim(monitor + 1);
    }
  }

  private addSensors(): void {
    const { board, options, world } = this;
    for (const { name, chip, input, shuntMilliohms, ...limits } of board.currents) {
      const byShunt = (USUAL_SHUNT_MILLIVOLTS * 1000) / shuntMilliohms;
      const usual = limits.nominalMilliamps ?? (limits.overMilliamps ?? 2 * byShunt) / 2;
      const healthy = this.within(name, usual, limits.underMilliamps, limits.overMilliamps);
      const current = new Current(world, name, healthy);
      current.noise = options.noise?.milliamps ?? 0;
      this.currents.set(name, current);
      const monitor = named(this.chips, 'chip', chip).monitors[MONITORS.indexOf(input)];
      monitor.connect(current, shuntMilliohms / 1000);
    }
    for (const { name, chip, input, underMillicelsius, overMillicelsius } of board.temperatures) {
      const healthy = this.within(name, USUAL_MILLICELSIUS, underMillicelsius, overMillicelsius);
      const temperature = new Temperature(world, name, healthy);
      temperature.noise = options.noise?.millicelsius ?? 0;
      this.temperatures.set(name, temperature);
      named(this.chips, 'chip', chip).tmon.channels[TMONS.indexOf(input)].sensor = temperature;
    }
  }

  /** `usual`, or else a value that is well inside the channel's warning and fault limits. */
  private within(name: string, usual: number, under?: number, over?: number): number {
    const table = this.board.tables.channels.find((channel) => channel.name === name);
    const low = table?.warnUnder ?? under;
    const high = table?.warnOver ?? over;
    const room = Math.abs(usual) / 20;
    if (usual - room > (low ?? -Infinity) && usual + room < (high ?? Infinity)) return usual;
    if (low !== undefined && high !== undefined) return (low + high) / 2;
    return high === undefined
      ? (low ?? 0) + Math.abs(low ?? 0) / 4 + room
      : high - Math.abs(high) / 4 - room;
  }

  private addOutputs(): void {
    for (const output of this.board.outputs) {
      this.outputs.set(output.name, output);
      if (output.pin !== undefined)
        this.pins.pulls.set(output.pin, output.activeLow ? 'up' : 'down');
    }
    for (const [pin, pull] of Object.entries(this.options.pulls ?? {})) {
      this.pins.pulls.set(Number(pin), pull);
    }
  }

  /** A rail runs when every output that lists it is on. */
  private switchRails(): void {
    for (const rail of this.rails.values()) {
      const allowed = this.board.outputs.every(
        (output) => !output.rails.includes(rail.name) || this.outputIsOn(output),
      );
      rail.switchTo(this.powered && allowed, this.building);
    }
  }

  /** The FPGA's logic: a fault is A rising, or B falling on a rail that is meant to be up. */
  private watchComparator({ comparator, high }: Flip, signal?: Signal): void {
    if (!this.autoTrigger || !signal) return;
    const fell = signal instanceof Rail && signal.enabled && !high;
    if (comparator === 'A' ? high : fell) this.trigger(0);
  }
}
