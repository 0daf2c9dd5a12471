/** The rails, loads and inputs of a board, and how each follows its switches, its feed and its slot. */
import type { Board, BoardInput, BoardRail } from '../../tools/board/board.js';
import { Enable } from './enable.js';
import { healthyMilliamps } from './healthy.js';
import { Input } from './input.js';
import type { SimulationOptions } from './options.js';
import { Rail } from './rail.js';
import { readSchematic, type Schematic } from './schematic.js';
import { Current } from './sensors.js';
import { Slot } from './slot.js';
import { Spread } from './spread.js';
import { watchLevel } from './threshold.js';
import { named, type World } from './world.js';

/** Our choices. A regulator locks out at half of its input, and always below that rail's limit. */
const DROPOUT_SHARE = 0.5;
const BELOW_LIMIT_SHARE = 0.9;
/** An input that gates a step turns active this long after the step's outputs. */
const GATE_US = 3000;

/** A little nearer to zero than the lowest voltage that the board file allows, at any setpoint. */
function belowLimit({ nominalMillivolts, underMillivolts, trim }: BoardRail): number {
  const lowestShare = Math.min(1, (trim?.minMillivolts ?? nominalMillivolts) / nominalMillivolts);
  return BELOW_LIMIT_SHARE * lowestShare * (underMillivolts ?? nominalMillivolts);
}

/** Where the regulators and loads that a rail feeds stop working. */
function dropoutOf({ description }: Rail): number {
  const [half, limit] = [DROPOUT_SHARE * description.nominalMillivolts, belowLimit(description)];
  return Math.abs(half) < Math.abs(limit) ? half : limit;
}

/** With nothing to drive it, an input's wire goes to its pull, or else low. */
const restsActive = ({ pull, activeLow }: BoardInput): boolean => (pull === 'up') !== activeLow;

export class PowerTree {
  readonly schematic: Schematic;
  readonly rails = new Map<string, Rail>();
  readonly currents = new Map<string, Current>();
  readonly spreads = new Map<string, Spread>();
  readonly inputs = new Map<string, Input>();
  readonly slots = new Map<string, Slot>();
  /** Whether each output is on, by name. */
  readonly switches = new Map<string, boolean>();
  /** Each hears an output that has changed, after the board has followed it. */
  readonly switchListeners = new Set<(name: string, on: boolean) => void>();
  /** Called after any change of an output, of a slot, or of the board's power. */
  readonly watchers = new Set<() => void>();
  /** Called when a slot is filled or pulled. */
  onSlot: (() => void) | undefined;
  powered = true;
  /** The board was up before we began, so nothing takes time to get there. */
  private building = true;
  /** For each rail, and each input that gates a step. */
  private readonly enables = new Map<string, Enable>();
  /** The inputs and currents whose own supply has dropped out. */
  private readonly starved = new Set<string>();

  constructor(
    private readonly world: World,
    private readonly board: Board,
    options: SimulationOptions,
    driveInput: (input: BoardInput, active: boolean) => void,
  ) {
    const schematic = (this.schematic = readSchematic(board, options));
    for (const { name } of board.outputs) this.switches.set(name, false);
    for (const description of board.rails) {
      const rail = new Rail(world, description, schematic.rails.get(description.name));
      rail.noise = options.noise?.millivolts ?? 0;
      this.rails.set(rail.name, rail);
    }
    for (const description of board.currents) {
      const { name } = description;
      const load = schematic.currents.get(name)?.loadMilliamps;
      const current = new Current(world, name, load ?? healthyMilliamps(board, description));
      current.noise = options.noise?.milliamps ?? 0;
      this.currents.set(name, current);
    }
    for (const { name, between } of board.spreads ?? []) {
      this.spreads.set(name, new Spread(world, name, this.rail(between[0]), this.rail(between[1])));
    }
    for (const input of board.inputs ?? []) {
      this.inputs.set(input.name, new Input(world, input.name, (on) => driveInput(input, on)));
    }
    for (const name of schematic.slots) {
      const presence = named(this.inputs, 'input', name);
      presence.onSeated = () => this.onSlot?.();
      this.slots.set(name, new Slot(presence));
    }
    for (const [name, { outputs }] of [...schematic.rails, ...schematic.inputs]) {
      if (outputs) this.enables.set(name, new Enable(outputs));
    }
    for (const name of [...Object.keys(options.rails ?? {}), ...schematic.mains]) this.rail(name);
    for (const name of Object.keys(options.currents ?? {})) named(this.currents, 'current', name);
    for (const name of Object.keys(options.inputs ?? {})) named(this.inputs, 'input', name);
    this.wire();
  }

  rail(name: string): Rail {
    return named(this.rails, 'rail', name);
  }

  /** From here on, rails ramp and inputs are late. */
  finishBuilding(): void {
    this.building = false;
  }

  /** Takes the level of each output, and has the board follow. */
  update(powered: boolean, isOn: (output: string) => boolean): void {
    const changed = [...this.switches].filter(([name, on]) => on !== isOn(name));
    if (!changed.length && powered === this.powered && !this.building) return;
    this.powered = powered;
    for (const [name, on] of changed) this.switches.set(name, !on);
    this.follow();
    for (const [name, on] of changed) {
      for (const listener of this.switchListeners) listener(name, !on);
    }
  }

  allOn(outputs: string[]): boolean {
    return this.powered && outputs.every((name) => named(this.switches, 'output', name));
  }

  isFitted({ fitted }: { fitted?: string[] }): boolean {
    return !fitted || fitted.every((name) => this.slots.get(name)?.filled);
  }

  /** Has the rails, loads and inputs come and go with their slots. */
  refit(): void {
    const { rails, currents, inputs = [] } = this.board;
    for (const part of rails) this.rail(part.name).fit(this.isFitted(part));
    for (const part of currents) this.currents.get(part.name)?.fit(this.isFitted(part));
    for (const part of inputs) {
      this.inputs.get(part.name)?.rest(this.isFitted(part) ? undefined : restsActive(part));
    }
    this.follow();
  }

  /** The regulators whose feed the board file does not name stop, or run again. VCCA lasts as long as the chips. */
  feedUnnamed(fed: boolean): void {
    const { rails, inputs, mains } = this.schematic;
    for (const [name, { from }] of rails) {
      const rail = this.rail(name);
      if (!from && !mains.includes(name) && rail.description.input !== 'VCCA') rail.feed(fed);
    }
    for (const [name, { outputs, from }] of inputs) if (outputs && !from) this.feed(name, fed);
  }

  private follow(): void {
    const isOn = (output: string): boolean => this.allOn([output]);
    const absent = this.board.outputs.filter((it) => !this.isFitted(it)).map(({ name }) => name);
    for (const [name, enable] of this.enables) {
      enable.update(isOn, (output) => !absent.includes(output));
      const rail = this.rails.get(name);
      if (!rail) continue;
      rail.undecided = enable.undecided;
      rail.switchTo(this.powered && enable.on, this.building);
    }
    this.drivePowerGoods();
    this.connectLoads();
    for (const watcher of this.watchers) watcher();
  }

  private feed(name: string, fed: boolean): void {
    this.starved[fed ? 'delete' : 'add'](name);
    this.drivePowerGoods();
    this.connectLoads();
  }

  private drivePowerGoods(): void {
    for (const input of this.board.inputs ?? []) {
      const { name } = input;
      const enable = this.enables.get(name);
      if (!enable) continue;
      const good = this.powered && enable.on && !this.starved.has(name) && this.isFitted(input);
      this.inputs.get(name)?.follow(good, this.building ? 0 : GATE_US);
    }
  }

  private connectLoads(): void {
    for (const description of this.board.currents) {
      const { name } = description;
      const { output, rail } = named(this.schematic.currents, 'current', name);
      const current = named(this.currents, 'current', name);
      const supply = rail ? this.rail(rail) : undefined;
      const fed = supply?.running !== false && !this.starved.has(name) && current.fitted;
      // A load that begins halfway up its rail's ramp draws its whole current at the top.
      const riseUs = description.rail && supply?.starting ? (supply.rampMs * 1000) / 2 : 0;
      current.connect(fed && (!output || this.allOn([output])), this.building ? 0 : riseUs);
    }
  }

  private wire(): void {
    const { schematic, world } = this;
    for (const [name, { from, dropoutMillivolts }] of schematic.rails) {
      if (from === undefined) continue;
      const feed = this.rail(from);
      const level = dropoutMillivolts ?? dropoutOf(feed);
      watchLevel(world, feed, level, (above) => this.rail(name).feed(above, this.building));
    }
    const feedFrom = (name: string, rail: Rail): void =>
      watchLevel(world, rail, dropoutOf(rail), (above) => this.feed(name, above));
    for (const description of this.board.currents) {
      const rail = schematic.currents.get(description.name)?.rail;
      if (!rail) continue;
      if (description.rail) feedFrom(description.name, this.rail(rail));
      this.rail(rail).watchers.push(() => this.connectLoads());
    }
    for (const [name, { active, follows, from }] of schematic.inputs) {
      const input = named(this.inputs, 'input', name);
      if (active !== undefined) input.follow(active, 0);
      else if (follows !== undefined) {
        const rail = this.rail(follows);
        const level = belowLimit(rail.description);
        watchLevel(world, rail, level, (good) => input.follow(good, this.building ? 0 : undefined));
      } else if (from !== undefined) feedFrom(name, this.rail(from));
    }
  }
}
