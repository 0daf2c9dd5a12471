/** The rails, loads and inputs of a board, and how each follows its switches and its feed. */
import type { Board, BoardInput, BoardRail } from '../../tools/board/board.js';
import { healthyMilliamps } from './healthy.js';
import { Input } from './input.js';
import type { SimulationOptions } from './options.js';
import { Rail } from './rail.js';
import { readSchematic, type Schematic } from './schematic.js';
import { Current } from './sensors.js';
import { Spread } from './spread.js';
import { watchLevel } from './threshold.js';
import { named, type World } from './world.js';

/** Our choices. A regulator locks out at half of its input, and always below that rail's limit. */
const DROPOUT_SHARE = 0.5;
const BELOW_LIMIT_SHARE = 0.9;
/** An input that gates a step turns active this long after the step's outputs. */
const GATE_US = 3000;

/** A little below the lowest voltage that the board file allows, at any setpoint. */
function belowLimit({ nominalMillivolts, underMillivolts, trim }: BoardRail): number {
  const lowestShare = Math.min(1, (trim?.minMillivolts ?? Infinity) / nominalMillivolts);
  return BELOW_LIMIT_SHARE * lowestShare * (underMillivolts ?? nominalMillivolts);
}

export class PowerTree {
  readonly schematic: Schematic;
  readonly rails = new Map<string, Rail>();
  readonly currents = new Map<string, Current>();
  readonly spreads = new Map<string, Spread>();
  readonly inputs = new Map<string, Input>();
  /** Whether each output is on, by name. */
  readonly switches = new Map<string, boolean>();
  /** Each hears an output that has changed, after the board has followed it. */
  readonly switchListeners = new Set<(name: string, on: boolean) => void>();
  /** Called after any change of an output, or of the board's power. */
  readonly watchers = new Set<() => void>();
  powered = true;
  /** The board was up before we began, so nothing takes time to get there. */
  private building = true;

  constructor(
    private readonly world: World,
    board: Board,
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
    for (const [name, { outputs }] of this.schematic.rails) {
      this.rail(name).switchTo(this.allOn(outputs), this.building);
    }
    for (const [name, { outputs }] of this.schematic.inputs) {
      if (outputs) this.inputs.get(name)?.follow(this.allOn(outputs), this.building ? 0 : GATE_US);
    }
    this.connectLoads();
    for (const watcher of this.watchers) watcher();
    for (const [name, on] of changed) {
      for (const listener of this.switchListeners) listener(name, !on);
    }
  }

  allOn(outputs: string[]): boolean {
    return this.powered && outputs.every((name) => named(this.switches, 'output', name));
  }

  private connectLoads(): void {
    for (const [name, { output, rail }] of this.schematic.currents) {
      const switchedOn = !output || this.allOn([output]);
      this.currents.get(name)?.connect(switchedOn && (!rail || this.rail(rail).running));
    }
  }

  private wire(): void {
    const { schematic, world } = this;
    for (const [name, { from, dropoutMillivolts }] of schematic.rails) {
      if (from === undefined) continue;
      const feed = this.rail(from);
      const half = DROPOUT_SHARE * feed.description.nominalMillivolts;
      const level = dropoutMillivolts ?? Math.min(half, belowLimit(feed.description));
      watchLevel(world, feed, level, (above) => this.rail(name).feed(above, this.building));
    }
    for (const { rail } of schematic.currents.values()) {
      if (rail) this.rail(rail).watchers.push(() => this.connectLoads());
    }
    for (const [name, { active, follows }] of schematic.inputs) {
      const input = named(this.inputs, 'input', name);
      if (active !== undefined) input.follow(active, 0);
      else if (follows !== undefined) {
        const rail = this.rail(follows);
        const level = belowLimit(rail.description);
        watchLevel(world, rail, level, (good) => input.follow(good, this.building ? 0 : undefined));
      }
    }
  }
}
