/** What channels and inputs share: a note of what the campaign did to them, and when they are at fault. */
import type { ActionTable, InputTable } from '../../../firmware/protocol/tables.js';
import type { Chip, Simulation } from '../../../hal/sim/index.js';
import { Level } from './level.js';

export abstract class Subject {
  abstract readonly table: { onFault?: ActionTable; onUnreadable?: ActionTable };
  /** Left out for an ESP32 pin. */
  abstract readonly chip: Chip | undefined;
  /** So far past the upper limit that every sample shows it. For an input: active. */
  abstract readonly over: Level;
  /** The same for the lower limit. For an input: inactive. */
  abstract readonly under: Level;
  /** So near the upper limit that a sample may be past it. */
  abstract readonly nearOver: Level;
  /** What the campaign did that may take it out of its limits. Until then it is healthy. */
  harm: string | undefined;
  /** The same for what may leave it without a reading. */
  blinded: string | undefined;
  /** When each was last done. A loss of supply is harm that sets no time. */
  hurtUs = -Infinity;
  blindedUs = -Infinity;
  /** When a sample was last wild, junk or taken at a gain that the firmware did not know. */
  misreadUs = -Infinity;

  constructor(
    protected readonly sim: Simulation,
    readonly name: string,
  ) {}

  hurt(cause: string): void {
    this.harm ??= cause;
    this.hurtUs = this.sim.nowUs;
  }

  blind(cause: string): void {
    this.blinded ??= cause;
    this.blindedUs = this.sim.nowUs;
  }
}

export class Input extends Subject {
  readonly chip: Chip | undefined;
  readonly over: Level;
  readonly under: Level;
  readonly nearOver: Level;

  constructor(
    sim: Simulation,
    readonly table: InputTable,
  ) {
    super(sim, table.name);
    const input = sim.input(table.name);
    const quantity = {
      get value(): number {
        return +input.active;
      },
      watchers: input.watchers,
      usUntil: (): number => Infinity,
    };
    this.chip = table.chip === undefined ? undefined : sim.chips[table.chip];
    this.over = this.nearOver = new Level(sim, quantity, 'above', 0.5);
    this.under = new Level(sim, quantity, 'below', 0.5);
  }
}
