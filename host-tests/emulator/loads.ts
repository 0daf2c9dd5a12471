/** What the emulated board is put through. */
import type { ConsoleLine, Random, Simulation } from '../../hal/sim/index.js';
import { frame } from '../../tools/device/check.js';
import { applyLines } from '../../tools/index.js';

const PATIENCE_MS = 60_000;
/** Longer than the firmware takes to find the chips and read their logs. */
const SETTLE_MS = 1000;
const RECORD_EVERY_MS = 150;
const ALARM_EVERY_MS = 200;
const ALARM_MS = 80;
/** In journal entries. */
const WHOLE_LISTING = 100;
const LISTED = 20;
/** As long as the ids that the tools pick. */
const FIRST_ID = 100_000_000;

export function runUntil(sim: Simulation, what: string, isOver: () => boolean): void {
  if (!sim.runUntil(isOver, PATIENCE_MS)) throw new Error(`No ${what} in ${PATIENCE_MS} ms`);
}

export const isOn = (sim: Simulation): boolean =>
  sim.board.domains.every(({ name }) => sim.stepsOn(name).every(Boolean));

/** Runs until every domain is on, and the start is long over. Returns when the last enable came on. */
export function powerUp(sim: Simulation): number {
  runUntil(sim, 'boot event', () => sim.lines.some((line) => line.kind === 'boot'));
  if (sim.board.domains.length) sim.type('power on\n');
  runUntil(sim, 'power-up', () => isOn(sim));
  const onUs = sim.nowUs;
  sim.run(SETTLE_MS);
  return onUs;
}

/** Returns with the last answer, just before the restart. `beforeEnd` runs once the file has arrived. */
export function applyFile(sim: Simulation, text: string, beforeEnd = (): void => {}): void {
  const lines = applyLines(text);
  for (const line of lines) {
    if (line === lines.at(-1)) beforeEnd();
    const { done } = sim.command(line, PATIENCE_MS);
    if (!done.ok) throw new Error(`apply was refused: ${done.message}`);
  }
}

/** Every command that switches nothing, with moves for a rail that is not `spared`. */
export function commandsFor({ board }: Simulation, spared: string[] = []): string[] {
  const moved = board.rails.find(({ trim, name }) => trim && !spared.includes(name));
  const moves = moved
    ? [
        `margin ${moved.name} +1%`,
        `margin ${moved.name} off`,
        `vid ${moved.name} ${Math.round(moved.nominalMillivolts * 0.99)}mV`,
        `vid ${moved.name} ${moved.nominalMillivolts}mV`,
      ]
    : [];
  const onChips = board.chips
    .slice(0, 2)
    .flatMap(({ name }) => ['config', 'volatile', 'tag'].map((verb) => `${verb} ${name}`));
  const listings = ['status', 'info', 'events', 'faults', 'snapshots', 'output', 'input', 'power'];
  return [...moves, ...onChips, 'doctor', ...listings, 'time 1790000000000', 'help', 'stats'];
}

/** The rails whose over-voltage raises an alarm and nothing more. */
export function reportingRails({ board }: Simulation): string[] {
  const { channels } = board.tables;
  const inSpreads = channels.flatMap(({ between }) => between ?? []);
  return board.rails
    .filter((_, index) => !channels[index].onFault && !inSpreads.includes(index))
    .map(({ name }) => name);
}

/** Checked commands back to back, fault records, and alarms that come and go. */
export class Load {
  /** Alarms can keep a board from starting, so they can be held back. */
  alarms = true;
  private running = true;
  private answered = false;
  private turn: number;
  private lastSeq = 0;
  private id = FIRST_ID;
  private readonly commands: string[];
  private readonly inserted: string[] = [];
  private readonly stopListening: () => void;

  constructor(
    private readonly sim: Simulation,
    private readonly random: Random,
    spared: string[] = [],
  ) {
    const rails = reportingRails(sim).map((name) => sim.rail(name));
    this.commands = commandsFor(sim, spared);
    this.turn = random.below(this.commands.length);
    this.stopListening = sim.onLine((line) => this.hear(line));
    sim.type(frame(this.id, 'sync'));
    this.every(RECORD_EVERY_MS, () => sim.triggerFault(this.turn & 0xff));
    this.every(ALARM_EVERY_MS, () => {
      if (!this.alarms || !rails.length) return;
      const rail = rails[random.below(rails.length)];
      rail.force(rail.description.nominalMillivolts * 1.2);
      sim.after(ALARM_MS, () => rail.release());
    });
  }

  /** Has these typed next, and runs until the last of them has been. */
  insert(...commands: string[]): void {
    this.inserted.push(...commands);
    runUntil(this.sim, 'turn for a command', () => !this.inserted.length);
  }

  /** Runs until the last command has been answered. */
  stop(): void {
    this.running = false;
    runUntil(this.sim, 'last answer', () => this.answered);
    this.stopListening();
  }

  private hear(line: ConsoleLine): void {
    this.lastSeq = Math.max(this.lastSeq, Number(line.seq ?? 0));
    if (line.type !== 'done') return;
    if (this.running) this.typeNext();
    else this.answered = true;
  }

  private typeNext(): void {
    const command = this.inserted.shift() ?? this.commands[this.turn++ % this.commands.length];
    // A whole journal takes seconds to list, in which the other commands would have no turn.
    const isListing = ['events', 'faults', 'snapshots'].includes(command);
    const fromSeq = isListing && this.lastSeq > WHOLE_LISTING ? this.lastSeq - LISTED : '';
    this.sim.type(frame(++this.id, `${command} ${fromSeq}`));
  }

  private every(ms: number, action: () => void): void {
    this.sim.after(ms * (0.5 + this.random.next()), () => {
      if (!this.running) return;
      action();
      this.every(ms, action);
    });
  }
}

/** What `stats` says: its counters, and each task's row. */
export function stats(sim: Simulation): { done: ConsoleLine; tasks: ConsoleLine[] } {
  const { rows, done } = sim.command('stats', PATIENCE_MS);
  return { done, tasks: rows.filter((row) => row.type === 'task') };
}
