/** Builds the board around the ESP32 from a compiled board file, and wires it up. */
import type { Board, BoardInput, BoardOutput } from '../../tools/board/board.js';
import { SimBus } from './bus.js';
import { Chip, type Flip } from './chip/chip.js';
import { programChip } from './chip/factory.js';
import { MONITORS, TMONS } from './chip/map.js';
import type { Monitor } from './chip/monitor.js';
import { Esp32Pins } from './esp32-pins.js';
import { healthyMillicelsius } from './healthy.js';
import type { SimulationOptions } from './options.js';
import { PowerTree } from './power-tree.js';
import { Rail } from './rail.js';
import { READING_NAMES, type ReadingName } from './readings.js';
import { pathOf } from './scale.js';
import { Temperature } from './sensors.js';
import type { Signal } from './signal.js';
import { named, type World } from './world.js';

const BUS_TIMEOUT_MS = 25;

export class Hardware {
  readonly buses = new Map<string, SimBus>();
  readonly chips = new Map<string, Chip>();
  readonly tree: PowerTree;
  readonly temperatures = new Map<string, Temperature>();
  readonly outputs = new Map<string, BoardOutput>();
  readonly pins: Esp32Pins;
  autoTrigger: boolean;
  powered = true;
  /** The chips whose slots are empty. */
  private readonly absent = new Set<string | undefined>();

  constructor(
    private readonly world: World,
    readonly board: Board,
    private readonly options: SimulationOptions,
  ) {
    this.autoTrigger = options.autoTrigger ?? false;
    this.pins = new Esp32Pins(world, board.mcu, options.bootPullUps);
    this.pins.onSet = (pin, high, driven) => this.followPin(pin, high, driven);
    this.addBuses();
    this.addChips();
    this.tree = new PowerTree(world, board, options, (input, on) => this.driveInput(input, on));
    this.connectRails();
    this.connectSensors();
    this.addOutputs();
    for (const name of Object.keys(options.chips ?? {})) named(this.chips, 'chip', name);

    this.tree.onSlot = () => this.refit();
    this.resetPins(true);
    this.refit();
    for (const chip of this.chips.values()) {
      chip.applyConfiguration(true);
      chip.tmon.settle();
      chip.pins.watchers.push(() => this.switchRails());
      chip.onFlip = (flip, signal) => this.watchComparator(chip, flip, signal);
    }
    this.switchRails();
    this.tree.finishBuilding();
  }

  outputIsOn({ chip, output, pin, activeLow }: BoardOutput): boolean {
    const high =
      chip !== undefined && output !== undefined
        ? named(this.chips, 'chip', chip).pins.level(output)
        : this.pins.level(pin ?? -1);
    return this.powered && !this.absent.has(chip) && high !== activeLow;
  }

  resetPins(wholeChip: boolean): void {
    this.pins.reset(this.powered, wholeChip);
  }

  power(on: boolean): void {
    if (on === this.powered) return;
    this.powered = on;
    for (const chip of this.chips.values()) chip.power(on && !this.absent.has(chip.name));
    for (const bus of this.buses.values()) {
      bus.letGo();
      for (const part of bus.parts.values()) part.power(on);
    }
    this.resetPins(true);
    this.switchRails();
  }

  /** The FPGA's trigger, which goes to every chip. */
  trigger(userByte: number): void {
    for (const chip of this.chips.values()) if (!chip.holdsTags) chip.fpga.trigger(userByte);
  }

  /** A chip that is fitted powers up from its EEPROM. */
  private refit(): void {
    const { tree, absent } = this;
    for (const chip of this.chips.values()) {
      const fitted = tree.isFitted(chip.description);
      if (fitted !== absent.has(chip.name)) continue;
      absent[fitted ? 'delete' : 'add'](chip.name);
      chip.power(this.powered && fitted);
    }
    for (const part of this.board.temperatures) {
      this.temperatures.get(part.name)?.fit(tree.isFitted(part));
    }
    this.switchRails();
    tree.refit();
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

  private connectRails(): void {
    for (const rail of this.tree.rails.values()) {
      const { description } = rail;
      const chip = named(this.chips, 'chip', description.chip);
      const monitor = MONITORS.indexOf(description.input);
      if (monitor < 0) chip.adc.vcca = rail;
      else chip.monitors[monitor].connect(rail, pathOf(description, 1 / description.divider));
      if (monitor < 0 || monitor >= 4 || description.scale) continue;
      chip.trim.connect(monitor, rail);
      const enabled = this.options.chips?.[chip.name]?.trimEnabled ?? true;
      if (description.trim && enabled) chip.fpga.enableTrim(monitor + 1);
    }
  }

  private connectSensors(): void {
    const { board, options, world } = this;
    const monitorOf = (part: { chip: string; input: string }): Monitor =>
      named(this.chips, 'chip', part.chip).monitors[MONITORS.indexOf(part.input)];
    for (const description of board.currents) {
      const current = named(this.tree.currents, 'current', description.name);
      const path = pathOf(description, description.shuntMilliohms / 1000);
      monitorOf(description).connect(current, path);
    }
    for (const description of board.temperatures) {
      const { name, chip, input } = description;
      const temperature = new Temperature(world, name, healthyMillicelsius(board, description));
      temperature.noise = options.noise?.millicelsius ?? 0;
      this.temperatures.set(name, temperature);
      if (description.scale) monitorOf(description).connect(temperature, pathOf(description));
      else named(this.chips, 'chip', chip).tmon.channels[TMONS.indexOf(input)].sensor = temperature;
    }
  }

  private driveInput({ chip, input, pin, pull, activeLow }: BoardInput, active: boolean): void {
    const high = active !== activeLow;
    if (chip !== undefined && input) named(this.chips, 'chip', chip).pullHigh(input, high);
    // A file that asks for a pull has a bare contact there, which leaves the pin open one way.
    const open = pull === (high ? 'up' : 'down');
    if (pin !== undefined) this.pins.driveFromOutside(pin, open ? undefined : high);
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

  private switchRails(): void {
    this.tree.update(this.powered, (name) => this.outputIsOn(named(this.outputs, 'output', name)));
  }

  /** The FPGA's logic: a fault is a channel going over, or a rail that is meant to be up going under. */
  private watchComparator(chip: Chip, { input, comparator, high }: Flip, signal?: Signal): void {
    if (!this.autoTrigger || !signal?.fitted || high !== (comparator === 'A')) return;
    const rail = signal instanceof Rail ? signal : undefined;
    const gain = chip.monitors[MONITORS.indexOf(input)]?.path.gain ?? 1;
    const pinRisesWithSize = gain * (rail?.description.nominalMillivolts ?? 1) > 0;
    if (high === pinRisesWithSize || rail?.enabled) this.trigger(0);
  }
}
