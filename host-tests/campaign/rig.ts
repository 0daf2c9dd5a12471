/** The real firmware on a simulated board, with checks that watch its every step. */
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import type { Chip, ConsoleLine, Simulation, SimulationOptions } from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { Violation, type Check, type Command } from './hooks.js';
import { Taps } from './taps.js';
import { Ability, NOTICED_US, REVIVAL_US } from './truth/ability.js';
import { Channel } from './truth/channel.js';
import { Input } from './truth/subject.js';

/** The firmware tries a flash that has failed again within this time. */
const FLASH_RETRY_US = 2_000_000;
const TICK_US = 1000;

export class Rig {
  readonly sim: Simulation;
  readonly channels: Channel[] = [];
  readonly inputs: Input[];
  readonly ability: Ability;
  readonly taps: Taps;
  readonly checks: Check[] = [];
  command: Command | undefined;
  /** When each chip's transfers were last spoilt, or the chip itself was disturbed. */
  readonly troubledUs = new Map<Chip, number>();
  /** The chips whose recording the second master has switched off. */
  readonly openedByMaster = new Set<Chip>();
  /** When the ESP32 last went down, and last started. */
  downUs = -Infinity;
  bornUs = 0;
  /** When the board was last seen to be well, with its faults gone and its latches cleared. */
  acquittedUs = 0;
  /** How often the plug has been pulled, and the last moment at which it was out. */
  unpluggings = 0;
  pluggedUs = -Infinity;
  /** When an event may last have gone unheard, and when the console last printed anything. */
  deafUs = -Infinity;
  heardUs = 0;
  /** The ESP32 went down while its flash was failing, so what it had to remember may be lost. */
  forgetful = false;
  /** How often each kind of fault, outcome and allowance came up. */
  readonly tally: Record<string, number> = {};
  /** When each chip last entered safe state, as it does in a reset: by the clear clock. */
  private readonly upsetClearUs = new Map<Chip, number>();
  private violation: Violation | undefined;
  private wakeUps = 0;
  private tickUs = 0;
  private wasAlive = true;
  private steps: (() => void)[] = [];
  private ticks: (() => void)[] = [];
  private hooked = 0;

  constructor(
    readonly board: Board,
    options: SimulationOptions,
    readonly trace?: (atUs: number, text: string) => void,
  ) {
    const sim = createSimulation(board, { ...options, breaches: 'collect', keepOutput: false });
    this.sim = sim;
    for (const table of board.tables.channels) {
      const rails = table.between?.map((index) => this.channels[index]);
      this.channels.push(new Channel(sim, table, rails));
    }
    this.inputs = (board.tables.inputs ?? []).map((table) => new Input(sim, table));
    this.ability = new Ability(sim);
    this.taps = new Taps(this);
    sim.onLine((line) => this.hear(line));
  }

  get nowUs(): number {
    return this.sim.nowUs;
  }

  /** A clock that stands still while the firmware cannot work. */
  get clearUs(): number {
    return this.ability.clearUs;
  }

  get unpluggedUs(): number {
    return this.sim.unplugged ? this.nowUs : this.pluggedUs;
  }

  /** The flash has failed so lately that what the firmware wants saved may not be. */
  get flashFailing(): boolean {
    return this.nowUs < this.taps.flashFailedUs + FLASH_RETRY_US;
  }

  channel(name: unknown): Channel | undefined {
    return this.channels.find((channel) => channel.name === name);
  }

  /** A test of the checks plants a fault by giving the firmware a `board` that is not the true one. */
  boot(board = this.board): void {
    this.sim.boot((hal) => {
      this.bornUs = this.nowUs;
      this.ability.booted();
      for (const check of this.checks) check.booting?.(hal.resetReason());
      startFirmware(this.taps.around(hal), board);
    });
  }

  note(text: string): void {
    this.trace?.(this.nowUs, text);
  }

  count(what: string): void {
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }

  /** Records the use of an allowance of docs/reliability.md. */
  allow(what: string): void {
    this.note(`allowed: ${what}`);
    this.count(`allowance ${what}`);
  }

  /** Ends the run after the present step. A throw from here would be caught by the firmware. */
  fail(check: string, message: string): void {
    this.violation ??= new Violation(check, this.nowUs, message);
  }

  /** The chip or its transfers are disturbed, and the firmware may need this long to recover. */
  trouble(chip: Chip, recoveryUs = REVIVAL_US): void {
    this.troubledUs.set(chip, this.nowUs);
    this.ability.hinder(recoveryUs);
    const pin = chip.description.writeProtectPin;
    for (const channel of this.channels) {
      // The pin stays low while any chip on it is away, which can leave a gain half written.
      const shares = pin !== undefined && channel.chip.description.writeProtectPin === pin;
      if (channel.chip === chip || channel.rails?.[1].chip === chip) channel.blind('its chip');
      else if (shares && channel.unit === 'milliamps') channel.blind('a chip on its pin');
    }
    for (const input of this.inputs) if (input.chip === chip) input.blind('its chip');
  }

  /** In safe state, which a reset passes through, a chip lets go of its trim and its outputs. */
  upset(chip: Chip, cause: string): void {
    const switched = this.board.outputs.flatMap((at) => (at.chip === chip.name ? at.rails : []));
    this.trouble(chip, this.ability.startUs);
    this.noteUpset(chip);
    for (const channel of this.channels) {
      const trimmed = channel.chip === chip && channel.table.trim;
      if (trimmed || switched.includes(channel.name)) channel.hurt(cause);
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

  /** Types a command. Only one is ever under way, so each `done` has a known cause. */
  type(text: string): Command {
    const command: Command = { words: text.split(' '), typedUs: this.nowUs, rows: [] };
    if (this.command || !this.sim.alive) throw new Error(`The console is not free for ${text}`);
    this.note(`> ${text}`);
    this.command = command;
    for (const check of this.checks) check.typed?.(command);
    this.sim.type(`${text}\n`);
    return command;
  }

  /** Runs until the ESP32 is up and no command is under way. */
  awaitConsole(maxMs: number): void {
    if (this.runUntil(() => this.sim.alive && !this.command, maxMs)) return;
    throw new Violation('console', this.nowUs, `no done for "${this.command?.words.join(' ')}"`);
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
    for (const step of this.steps) step();
    if (nowUs >= this.tickUs && alive) {
      this.tickUs = nowUs + TICK_US;
      this.ability.tick();
      for (const tick of this.ticks) tick();
    }
    return this.violation !== undefined;
  }

  private goDown(): void {
    this.note('the ESP32 is down');
    this.downUs = this.deafUs = this.nowUs;
    this.forgetful ||= this.flashFailing;
    this.ability.down();
    this.endCommand();
    for (const check of this.checks) check.down?.();
  }

  private endCommand(): void {
    const { command } = this;
    this.command = undefined;
    if (command) for (const check of this.checks) check.ended?.(command);
  }

  private hear(line: ConsoleLine): void {
    const { command } = this;
    const verb = command?.words[0];
    this.heardUs = this.nowUs;
    if (verb === 'events' || line.type === 'dropped') this.deafUs = this.nowUs;
    if (this.trace) this.note(`< ${JSON.stringify(line)}`);
    if (line.type === 'event' && verb !== 'events') {
      this.count(`event ${line.kind}`);
      const atUs = this.bornUs + 1000 * (line.uptimeMs as number);
      for (const check of this.checks) check.event?.(line, atUs);
    } else if (line.type === 'dropped' || (line.type === 'record' && verb !== 'faults')) {
      this.count(`line ${line.type}`);
    } else if (!command || (line.type === 'done' && line.command !== verb)) {
      this.fail('console', `nothing asked for ${JSON.stringify(line)}`);
    } else if (line.type === 'done') {
      this.count(`command ${verb} ${line.error ?? 'ok'}`);
      command.done = line;
      this.endCommand();
    } else {
      command.rows.push(line);
      for (const check of this.checks) check.row?.(command, line);
    }
  }
}
