/** A simulated board with its ESP32: the object that a test drives. */
import type { LineOf, TypedLine } from '../../firmware/protocol/typed-lines.js';
import type { Board } from '../../tools/board/board.js';
import type { Breach } from './breaches.js';
import { toMicroseconds } from './clock.js';
import { Esp32, type PowerCut, type Stats } from './esp32.js';
import type { SimHal } from './fake-hal.js';
import type { SimFlash } from './flash.js';
import type { SimulationOptions, TimerOptions } from './options.js';
import { Parts } from './parts.js';
import { Plug } from './plug.js';
import type { SimPwm } from './pwm.js';
import type { Lines, OutputLine } from './serial.js';
import { Short, type ShortOptions } from './short.js';
import type { Transfer } from './transfer.js';

const COMMAND_MS = 10_000;
const POWER_CYCLE_MS = 100;
/** The types of line that come unasked, each with the command whose rows they also are. */
const UNASKED: Record<string, string> = { event: 'events', record: 'faults', dropped: '' };

export interface Reply {
  rows: Lines;
  done: LineOf<'done'>;
}

export class Simulation extends Parts {
  /** Every transfer on every bus, with the option `logTransfers`. */
  readonly transfers: Transfer[] = [];
  private readonly esp32: Esp32;
  private readonly plug: Plug;
  private readonly shorts = new Map<string, Short>();
  private looping = false;

  constructor(board: Board, options: SimulationOptions = {}) {
    super(board, options);
    this.esp32 = new Esp32(this.world, this.hardware, options);
    this.plug = new Plug(this.esp32);
    if (options.logTransfers) for (const bus of this.buses) bus.log = this.transfers;
  }

  /** The HAL of the ESP32's present life. */
  get hal(): SimHal {
    return this.esp32.hal;
  }

  /** Time since the simulation was made. Unlike the HAL's clock, it runs on over a restart. */
  get nowUs(): number {
    return this.world.clock.nowUs;
  }

  /** False from a reset or a power cut until the next start. */
  get alive(): boolean {
    return this.esp32.life.alive;
  }

  get breaches(): Breach[] {
    return this.world.referee.breaches;
  }

  /** Would-be breaches that the firmware had no way to see coming. They never throw. */
  get unforeseen(): Breach[] {
    return this.world.referee.unforeseen;
  }

  get stats(): Stats {
    return this.esp32.stats;
  }

  /** May be changed at any time. */
  get timer(): TimerOptions {
    return this.esp32.timer;
  }

  /** Starts the firmware, now and after every restart. */
  boot(start: (hal: SimHal) => void): void {
    if (this.esp32.start) throw new Error('The firmware has booted already: use restart()');
    this.esp32.start = start;
    if (this.alive) this.esp32.boot();
    this.world.referee.enforce();
  }

  /**
   * Resets the ESP32 alone, and runs until the firmware has started again. Its pins stay driven
   * through `software`, `panic` and `watchdog`, and float for any other reason.
   */
  restart(reason = 'software'): void {
    this.esp32.goDown({ reason });
    this.comeBack();
  }

  /** Takes the power from the whole board, and runs until the firmware has started again. */
  powerCycle(offMs = POWER_CYCLE_MS): void {
    this.esp32.goDown({ wholeBoard: true, offMs });
    this.comeBack();
  }

  /** Holds the ESP32 in reset, with its pins floating, until `restart()`. The rest of the board runs on. */
  halt(): void {
    this.esp32.goDown({ offMs: Infinity });
  }

  /** Plans a power cut at a bus or flash operation. `undefined` calls it off. */
  cutPower(cut: PowerCut | undefined): void {
    if (cut) this.esp32.planCut(cut);
    else this.esp32.plannedCut = undefined;
  }

  run(ms: number): void {
    this.runUntil(() => false, ms);
  }

  /** Looks after every wake-up and hardware event. Returns false if `maxMs` passed first. */
  runUntil(predicate: () => boolean, maxMs: number): boolean {
    const { esp32 } = this;
    const { clock, referee } = this.world;
    const endUs = clock.nowUs + toMicroseconds(maxMs, 'The time to run');
    if (this.busy) throw new Error('The simulation is running already: a hook cannot run it');
    this.looping = true;
    try {
      for (;;) {
        referee.enforce();
        if (predicate()) return true;
        const dueUs = esp32.nextUs;
        if (dueUs <= clock.nowUs && dueUs <= endUs) esp32.act();
        else if (clock.nowUs >= endUs) return false;
        else clock.advanceTo(Math.min(dueUs, endUs, clock.nextUs));
      }
    } finally {
      this.looping = false;
    }
  }

  /** Time passes while the firmware computes: the board moves on, and no wake-up runs. */
  spend(us: number): void {
    this.world.clock.advance(toMicroseconds(us / 1000, 'The time to spend'));
  }

  /** Calls `action` at an exact time, even in the middle of a transfer. */
  after(ms: number, action: () => void): void {
    this.world.clock.timer(action).start(toMicroseconds(ms, 'The delay'));
  }

  /** The console's JSON lines so far, parsed. */
  get lines(): Lines {
    return this.esp32.serial.lines;
  }

  /** Every line so far with its text and time, JSON or not. */
  get output(): OutputLine[] {
    return this.esp32.serial.output;
  }

  /** Nobody reads the console: its FIFO fills and stays full. */
  blockConsole(blocked = true): void {
    this.esp32.serial.blocked = blocked;
  }

  /** Hears the console's raw text as it leaves the port. Returns a function that stops that. */
  onOutput(listener: (text: string) => void): () => void {
    this.esp32.serial.textListeners.add(listener);
    return () => this.esp32.serial.textListeners.delete(listener);
  }

  /** The same for each parsed line. */
  onLine(listener: (line: TypedLine, atUs: number) => void): () => void {
    this.esp32.serial.lineListeners.add(listener);
    return () => this.esp32.serial.lineListeners.delete(listener);
  }

  /** Sends text as it is, with no line end added. It is lost if the ESP32 is down. */
  type(text: string): void {
    if (this.alive) this.esp32.serial.type(text);
  }

  /** Types a line and runs until its `done`. Unasked lines stay out of the rows. */
  command(text: string, maxMs = COMMAND_MS): Reply {
    const verb = text.trim().split(/\s/)[0].toLowerCase();
    const rows: TypedLine[] = [];
    let done: LineOf<'done'> | undefined;
    const stop = this.onLine((line) => {
      if (done) return;
      if (line.type === 'done') done = line;
      else if ((UNASKED[line.type] ?? verb) === verb) rows.push(line);
    });
    try {
      this.type(`${text}\n`);
      this.runUntil(() => done !== undefined, maxMs);
    } finally {
      stop();
    }
    if (!done) throw new Error(`${JSON.stringify(text)} got no done line in ${maxMs} ms`);
    return { rows, done };
  }

  /** The PWM on an ESP32 pin, which an app may open. */
  pwm(pin: number): SimPwm {
    return this.hardware.pins.pwm(pin);
  }

  get flash(): SimFlash {
    return this.esp32.flash;
  }

  get boardFlash(): SimFlash {
    return this.esp32.boardFlash;
  }

  /** Shorts a rail, or the load of a current, until `mend()`. It replaces any earlier short there. */
  short(name: string, options?: ShortOptions): Short {
    const short = new Short(this.esp32, name, options);
    this.shorts.get(name)?.mend();
    this.shorts.set(name, short);
    return short;
  }

  /** Takes away the short on a rail or current, if it has one. */
  mend(name: string): void {
    this.shorts.get(name)?.mend();
    this.shorts.delete(name);
  }

  /** The input falls to zero over `fallMs`. The rails drop out halfway, and then the manager. */
  unplug(fallMs?: number): void {
    this.plug.pull(fallMs);
  }

  /** If the manager had stopped, it starts again as time passes. */
  plugIn(): void {
    this.plug.push();
  }

  get unplugged(): boolean {
    return this.plug.pulled;
  }

  private get busy(): boolean {
    return this.looping || this.esp32.executing;
  }

  /** From inside a hook, the loop that is already running brings the firmware back. */
  private comeBack(): void {
    const leftMs = (this.esp32.bootAtUs - this.nowUs) / 1000;
    if (!this.busy && leftMs < Infinity) this.runUntil(() => this.alive, leftMs + 1);
  }
}

export function createSimulation(board: Board, options?: SimulationOptions): Simulation {
  return new Simulation(board, options);
}
