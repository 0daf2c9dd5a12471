/** The half of a simulation that reaches the board: its parts by name, and the FPGA's doings. */
import type { Board } from '../../tools/board/board.js';
import { pollAdc, type AdcPoller } from './adc-poller.js';
import { Referee } from './breaches.js';
import { BusPart, type PartModel, type PartOptions } from './bus-part.js';
import type { SimBus } from './bus.js';
import type { Chip } from './chip/chip.js';
import { MONITORS } from './chip/map.js';
import { Clock } from './clock.js';
import type { PinChange } from './esp32-pins.js';
import { Hardware } from './hardware.js';
import type { Input } from './input.js';
import type { SimulationOptions } from './options.js';
import type { Rail } from './rail.js';
import { Random } from './random.js';
import type { Schematic } from './schematic.js';
import type { Current, Temperature } from './sensors.js';
import type { Slot } from './slot.js';
import type { Spread } from './spread.js';
import { named, type World } from './world.js';

export type Channel = Rail | Current | Temperature | Spread;

export class Parts {
  protected readonly world: World;
  protected readonly hardware: Hardware;

  constructor(
    readonly board: Board,
    options: SimulationOptions,
  ) {
    const clock = new Clock();
    const referee = new Referee(clock, options.breaches !== 'collect');
    this.world = { clock, referee, random: new Random(options.seed ?? 1) };
    this.hardware = new Hardware(this.world, board, options);
  }

  /** What switches and feeds what. */
  get schematic(): Schematic {
    return this.hardware.tree.schematic;
  }

  get chips(): Chip[] {
    return [...this.hardware.chips.values()];
  }

  get buses(): SimBus[] {
    return [...this.hardware.buses.values()];
  }

  chip(name: string): Chip {
    return named(this.hardware.chips, 'chip', name);
  }

  /** With no name, the first bus. */
  bus(name = this.board.buses[0].name): SimBus {
    return named(this.hardware.buses, 'bus', name);
  }

  /** Puts a model of another I2C part on a bus, at a 7-bit address. */
  attach(bus: string, address: number, model: PartModel, options: PartOptions = {}): BusPart {
    const wire = this.bus(bus);
    const supply = options.poweredBy === undefined ? undefined : this.rail(options.poweredBy);
    const part = new BusPart(this.world, bus, address, model, supply);
    part.stretchMs = options.stretchMs ?? 0;
    const holder = wire.chipAt(address)?.name ?? (wire.parts.has(address) && 'another model');
    if (holder) throw new Error(`${part.title} cannot be attached: ${holder} has that address`);
    if (!this.hardware.powered) part.power(false);
    wire.parts.set(address, part);
    return part;
  }

  rail(name: string): Rail {
    return named(this.hardware.tree.rails, 'rail', name);
  }

  current(name: string): Current {
    return named(this.hardware.tree.currents, 'current', name);
  }

  temperature(name: string): Temperature {
    return named(this.hardware.temperatures, 'temperature', name);
  }

  spread(name: string): Spread {
    return named(this.hardware.tree.spreads, 'spread', name);
  }

  /** Any of those four. Each has `value`, `force`, `release` and `glitch`. */
  channel(name: string): Channel {
    const { tree, temperatures } = this.hardware;
    const all = [...tree.rails, ...tree.currents, ...temperatures, ...tree.spreads];
    return named(new Map<string, Channel>(all), 'channel', name);
  }

  input(name: string): Input {
    return named(this.hardware.tree.inputs, 'input', name);
  }

  /** By the name of the input that parts give under `fitted`. */
  slot(name: string): Slot {
    return named(this.hardware.tree.slots, 'slot', name);
  }

  /** Whether all the slots of a chip, channel, input or output of the board are filled. */
  isFitted(part: { fitted?: string[] }): boolean {
    return this.hardware.tree.isFitted(part);
  }

  /** For each step of a domain, whether all of its outputs are on. `sequence` has no name. */
  stepsOn(domain?: string): boolean[] {
    const byName = new Map(this.board.domains.map((each) => [each.name ?? '', each]));
    return named(byName, 'domain', domain ?? '').steps.map((step) =>
      this.hardware.tree.allOn(step.outputs),
    );
  }

  /** Hears each change of a named output. Returns a function that stops that. */
  onSwitch(listener: (output: string, on: boolean) => void): () => void {
    this.hardware.tree.switchListeners.add(listener);
    return () => this.hardware.tree.switchListeners.delete(listener);
  }

  /** The live profile-0 setpoint of a rail on VMON1-4, ahead of any divider. */
  setpointMillivolts(rail: string): number {
    const { chip, input, divider } = this.rail(rail).description;
    const trim = MONITORS.indexOf(input) + 1;
    if (trim < 1 || trim > 4) throw new Error(`${rail} is on ${input}, which has no trim output`);
    return this.chip(chip).setpointMillivolts(trim) * divider;
  }

  /** Whether a named output is on, judged by its pin. */
  outputIsOn(name: string): boolean {
    return this.hardware.outputIsOn(named(this.hardware.outputs, 'output', name));
  }

  /** The level of an ESP32 pin. */
  pinLevel(pin: number): boolean {
    return this.hardware.pins.level(pin);
  }

  /** Something on the board drives an ESP32 pin, or with `undefined` lets it go. */
  drivePin(pin: number, high: boolean | undefined): void {
    this.hardware.pins.driveFromOutside(pin, high);
  }

  get pinHistory(): PinChange[] {
    return this.hardware.pins.history;
  }

  get autoTrigger(): boolean {
    return this.hardware.autoTrigger;
  }

  set autoTrigger(on: boolean) {
    this.hardware.autoTrigger = on;
  }

  /** The FPGA triggers a fault record on every chip. */
  triggerFault(userByte = 0): void {
    this.hardware.trigger(userByte);
  }

  /** A transfer to a chip by the second master: see `SimBus.secondMaster`. */
  secondMaster(chip: string, bytes: ArrayLike<number>, readLength = 0): number[] | undefined {
    const { bus, address } = this.chip(chip).description;
    return this.bus(bus).secondMaster(address, bytes, readLength);
  }

  /** The second master starts a conversion of its own. */
  moveMultiplexer(chip: string, mux: number): void {
    this.secondMaster(chip, [0x51, 0x00, mux]);
  }

  /** The FPGA takes a reading of its own in each period, over the bus, until `stop()`. */
  pollAdc(chip: string, mux: number, everyMs: number): AdcPoller {
    const { bus, address } = this.chip(chip).description;
    return pollAdc(this.world, this.bus(bus), address, mux, everyMs);
  }
}
