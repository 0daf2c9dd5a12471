/** The real firmware on a simulated board, with checks that watch its every step. */
import { createSimulation } from '../../hal/sim/index.js';
import type { Chip, Simulation, SimulationOptions } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { RandomApp } from './app.js';
import { RENAMED, namesOf, type Design, type Draft } from './draft.js';
import { Violation, type Check, type Deed } from './hooks.js';
import type { Spec } from './spec.js';
import { Taps } from './taps.js';
import { Terminal } from './terminal.js';
import { Channel } from './truth/channel.js';
import { Domain, withOptional } from './truth/domains.js';
import { Fed } from './truth/fed.js';
import { Output } from './truth/outputs.js';
import { NOTICED_US, paceOf, type Pace } from './truth/pace.js';
import { findRequirements, type Requirement } from './truth/requirements.js';
import { Service } from './truth/service.js';
import { Slot } from './truth/slot.js';
import { Input, type Subject } from './truth/subject.js';
import { Unit } from './unit.js';

/** The firmware tries a flash that has failed again within this time. */
const FLASH_RETRY_US = 2_000_000;
/** After so many failed erases in a row, the journal spreads its tries over a minute. */
const WORN_ERASES = 3;
const WORN_RETRY_US = 60_000_000;
/** Our choice: with a sound flash, a change of state is saved within this time. */
const SAVE_US = 100_000;
/** A start waits so long at most for pages to be erased ahead, and for a flash that has failed (rule 8). */
const ERASE_AHEAD_US = 10_000_000;
const FAILED_SAVE_US = 500_000;
/** The checks that go by the clock look this often, and as soon as something has changed. */
const TICK_US = 5000;

export class Rig {
  readonly draft: Draft;
  readonly spec: Spec;
  /** The compiled board builds the simulator, and says where on a chip each part is. */
  readonly board: Board;
  readonly sim: Simulation;
  readonly pace: Pace;
  readonly service: Service;
  readonly taps: Taps;
  readonly terminal: Terminal;
  readonly unit: Unit;
  readonly channels: Channel[] = [];
  /** What the app feeds is listed among the inputs too. */
  readonly inputs: Input[];
  readonly fed: Fed[];
  readonly app: RandomApp | undefined;
  readonly slots: Slot[];
  readonly outputs: Output[];
  readonly domains: Domain[] = [];
  readonly requirements: Requirement[];
  readonly checks: Check[] = [];
  /** The board file of the image that the ESP32 has from its next boot on. */
  image: Board;
  /** The new board file, while the ESP32 runs that. The checks go on using the first file's names. */
  newBoard: Board | undefined;
  /** What has been done to the board. */
  readonly deeds: Deed[] = [];
  /** When each chip's transfers were last spoilt, or the chip itself was disturbed. */
  readonly troubledUs = new Map<Chip, number>();
  /** Since when each chip that is away has not answered. */
  readonly awayUs = new Map<Chip, number>();
  /** The chips whose recording the second master has switched off. */
  readonly openedByMaster = new Set<Chip>();
  /** When the ESP32 last went down and last started, and when the whole board last lost its power. */
  downUs = -Infinity;
  bornUs = 0;
  darkUs = 0;
  /** The ESP32 went down while its flash was failing, so what it had to remember may be lost. */
  forgetful = false;
  /** How often each kind of fault, outcome and excuse came up. */
  readonly tally: Record<string, number> = {};
  /** When each chip was last reset, in safe state or written by another master: on the working clock. */
  private readonly upsetClearUs = new Map<Chip, number>();
  private violation: Violation | undefined;
  private wakeUps = 0;
  private tickUs = 0;
  private wasAlive = true;
  private steps: (() => void)[] = [];
  private ticks: (() => void)[] = [];
  private hooked = 0;

  constructor(
    { draft, spec, board }: Design,
    options: SimulationOptions,
    readonly trace?: (atUs: number, text: string) => void,
  ) {
    this.draft = draft;
    this.spec = spec;
    this.board = this.image = board;
    this.sim = createSimulation(board, { ...options, breaches: 'collect', keepOutput: false });
    this.pace = paceOf(spec, board.chips.length, options.timer?.resolutionUs);
    this.service = new Service(this.sim, this.pace, (what) => this.count(what));
    this.taps = new Taps(this);
    this.terminal = new Terminal(this);
    this.unit = new Unit(this);
    for (const each of spec.channels) {
      const table = board.tables.channels.find(({ name }) => name === each.name)!;
      const rails = each.between?.map((name) => this.channel(name)!);
      this.channels.push(new Channel(this, each, table, rails));
    }
    this.fed = spec.fed.map((each) => new Fed(this, each));
    this.inputs = [...spec.inputs.map((each) => new Input(this, each)), ...this.fed];
    this.app = draft.app && new RandomApp(this);
    const parts = [...spec.chips, ...spec.channels, ...spec.inputs, ...spec.outputs];
    this.slots = this.inputs
      .filter(({ name }) => parts.some(({ fitted }) => fitted === name))
      .map((input) => new Slot(this, input));
    this.outputs = spec.outputs.map((each) => new Output(this, each));
    for (const each of spec.domains) this.domains.push(new Domain(this, each, this.domains));
    this.requirements = findRequirements(this);
    // A life may end within its first step, before `watch` has seen it.
    this.checks.push({ booting: () => void (this.wasAlive = true) });
  }

  get nowUs(): number {
    return this.sim.nowUs;
  }

  /** The firmware runs, and takes commands. */
  get isUp(): boolean {
    return this.sim.alive && this.unit.launched;
  }

  /** A clock that stands still while the firmware cannot work. */
  get clearUs(): number {
    return this.service.clearUs;
  }

  /** The flash has failed so lately that what the firmware wants saved may not be. */
  get flashFailing(): boolean {
    const { flashFailedUs, failedErases } = this.taps;
    return (
      this.nowUs < flashFailedUs + (failedErases < WORN_ERASES ? FLASH_RETRY_US : WORN_RETRY_US)
    );
  }

  /** What changed in the firmware at that time must be in flash by now. */
  hasSaved(changedUs: number): boolean {
    const workedUs = this.service.workedUs([], Math.max(changedUs, this.recalledUs()));
    return !this.flashFailing && workedUs > SAVE_US + this.pace.lookUs;
  }

  /** What had to be saved at that time, before it could be switched on, may wait until the time returned. */
  savedUs(fromUs: number): number {
    const preparedUs = Math.min(
      this.taps.preparingUs,
      Math.max(fromUs, this.bornUs) + ERASE_AHEAD_US,
    );
    return Math.max(fromUs, preparedUs) + (this.flashFailing ? FAILED_SAVE_US : 0);
  }

  /** What was asked or latched before this boot is unknown to the firmware until the time returned. */
  recalledUs(atUs = -Infinity): number {
    if (atUs >= this.bornUs) return -Infinity;
    return Math.min(this.taps.mountedUs, this.nowUs, this.bornUs + ERASE_AHEAD_US);
  }

  channel(name: unknown): Channel | undefined {
    return this.channels.find((each) => each.name === name);
  }

  input(name: unknown): Input | undefined {
    return this.inputs.find((each) => each.name === name);
  }

  output(name: unknown): Output | undefined {
    return this.outputs.find((each) => each.name === name);
  }

  slot(name: string | undefined): Slot | undefined {
    return name === undefined ? undefined : this.slots.find(({ input }) => input.name === name);
  }

  /** The domain that waits for this part in a step, or for the rail of this current. */
  homeOf(part: Subject): Domain | undefined {
    const names = [part.name, this.channel(part.name)?.spec.rail];
    return this.domains.find(({ steps }) =>
      withOptional(steps).some(({ parts }) => parts.some(({ name }) => names.includes(name))),
    );
  }

  boot(): void {
    this.sim.boot((hal) => this.unit.start(hal));
  }

  /** A word as the file that the ESP32 runs has it. */
  spell(word: string): string {
    return this.newBoard && namesOf(this.draft).includes(word) ? RENAMED + word : word;
  }

  /** Something has changed that the checks must see before it can change back. */
  lookSoon(): void {
    this.tickUs = 0;
  }

  note(text: string): void {
    this.trace?.(this.nowUs, text);
  }

  /** Notes what is being done, as a line of a `sim` script. */
  say(text: string): void {
    this.note(`  ${text}`);
    this.deeds.push({ atUs: this.nowUs, text });
  }

  /** The same for what a script cannot say. */
  tell(text: string): void {
    this.say(text);
    this.deeds.at(-1)!.told = true;
  }

  count(what: string): void {
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }

  /** Records the use of an allowance that README.md lists. */
  allow(what: string): void {
    this.note(`allowed: ${what}`);
    this.count(`allowance ${what}`);
  }

  /** Ends the run after the present step. A throw from here would be caught by the firmware. */
  fail(check: string, message: string): void {
    this.violation ??= new Violation(check, this.nowUs, message);
  }

  /** The chip or its transfers are disturbed. */
  trouble(chip: Chip, why: string, recoveryUs?: number): void {
    if (this.service.isSound(chip)) this.lookSoon();
    this.troubledUs.set(chip, this.nowUs);
    this.service.hinder(chip, why, recoveryUs);
  }

  /** In safe state, which a reset passes through, a chip lets go of its trim and its outputs. */
  upset(chip: Chip, why: string): void {
    this.trouble(chip, why);
    this.noteUpset(chip);
    for (const channel of this.channels) {
      if (channel.chip === chip && channel.spec.trim) channel.hurtUs = this.nowUs;
    }
  }

  noteUpset(chip: Chip): void {
    this.upsetClearUs.set(chip, this.clearUs);
  }

  troubledSince(chip: Chip, sinceUs: number): boolean {
    return Math.max(this.downUs, this.troubledUs.get(chip) ?? -Infinity) >= sinceUs;
  }

  /** Whether the chip was reset or in safe state so lately that a poll may not have seen it. */
  unnoticed(chip: Chip, sinceUs: number): boolean {
    return (
      (this.upsetClearUs.get(chip) ?? -Infinity) + NOTICED_US + this.nowUs - this.clearUs > sinceUs
    );
  }

  /** Throws the first violation. Otherwise says whether the predicate came true in time. */
  runUntil(predicate: () => boolean, maxMs: number): boolean {
    const reached = this.sim.runUntil(() => this.watch() || predicate(), maxMs);
    if (this.violation) throw this.violation;
    return reached;
  }

  run(ms: number): void {
    this.runUntil(() => false, ms);
  }

  private watch(): boolean {
    const { alive, stats, nowUs } = this.sim;
    const died = this.wasAlive && !alive;
    this.wasAlive = alive;
    if (died) this.goDown();
    if (stats.wakeUps === this.wakeUps) return this.violation !== undefined;
    this.wakeUps = stats.wakeUps;
    if (this.hooked !== this.checks.length) {
      this.hooked = this.checks.length;
      this.steps = this.checks.flatMap(({ step }) => step ?? []);
      this.ticks = this.checks.flatMap(({ tick }) => tick ?? []);
    }
    this.service.noteErases();
    if (nowUs >= this.tickUs && alive) {
      this.tickUs = nowUs + TICK_US;
      for (const tick of this.ticks) tick();
    }
    for (const step of this.steps) step();
    return this.violation !== undefined;
  }

  private goDown(): void {
    this.note('the ESP32 is down');
    this.downUs = this.nowUs;
    this.forgetful ||= this.flashFailing;
    this.terminal.hangUp();
    for (const check of this.checks) check.down?.();
    this.service.down();
  }
}
