/** The real firmware on a simulated board, with checks that watch its every step. */
import { startFirmware } from '../../firmware/index.js';
import type { Bus, BusConfig, BusStatus, Hal } from '../../hal/hal.js';
import { createSimulation } from '../../hal/sim/index.js';
import type { BusFault, Chip, ConsoleLine, Simulation } from '../../hal/sim/index.js';
import type {
  FlashFault,
  FlashOperation,
  Request,
  SimulationOptions,
} from '../../hal/sim/index.js';
import type { Board } from '../../tools/board/board.js';
import { Channel } from './truth.js';

/** Clear time within which the firmware sees that a chip was reset. */
export const NOTICED_US = 150_000;
/** Clear time from the last fault of a chip or its bus: the longest back-off, and a bring-up. */
export const REVIVAL_US = 2_500_000;
/** The firmware tries a flash that has failed again within this time. */
const FLASH_RETRY_US = 2_000_000;

export interface Command {
  words: string[];
  typedUs: number;
  rows: ConsoleLine[];
  /** Left out while it runs, and for good if the ESP32 went down first. */
  done?: ConsoleLine;
}

/** One of the firmware's transfers, as it ended. */
export interface Exchange {
  chip: Chip;
  bytes: Uint8Array;
  into?: Uint8Array;
  status: BusStatus;
  fault?: BusFault;
}

/** One invariant. Its hooks call `rig.fail`. */
export interface Check {
  /** After each wake-up of the firmware, and after one that a power cut ended. */
  step?(): void;
  transfer?(exchange: Exchange): void;
  /** An event as it is first printed, with the time at which it happened. */
  event?(line: ConsoleLine, atUs: number): void;
  typed?(command: Command): void;
  row?(command: Command, line: ConsoleLine): void;
  /** The command has its `done`, or never will. */
  ended?(command: Command): void;
  /** The ESP32 has gone down. */
  down?(): void;
  /** A chip has been reset, by itself or with the board's power. */
  reset?(chip: Chip): void;
  /** The firmware is about to erase the flash page at this offset. */
  erasingPage?(offset: number): void;
  /** What is not yet as it must be once the faults have stopped. */
  unsettled?(): string | undefined;
}

export class Violation extends Error {
  constructor(
    readonly check: string,
    atUs: number,
    message: string,
  ) {
    super(`${check} at ${(atUs / 1000).toFixed(3)} ms: ${message}`);
  }
}

export class Rig {
  readonly sim: Simulation;
  readonly channels: Channel[];
  readonly checks: Check[] = [];
  /** Runs ahead of each of the firmware's transfers, and may name a fault. */
  meddle: ((request: Request, chip: Chip) => BusFault | undefined) | undefined;
  /** The same for each write and erase of the flash. */
  spoilFlash: (() => FlashFault | undefined) | undefined;
  command: Command | undefined;
  /** When each chip's transfers were last spoilt, or the chip itself was disturbed. */
  readonly troubledUs = new Map<Chip, number>();
  /** When each chip last entered safe state, as it does in a reset. */
  readonly upsetUs = new Map<Chip, number>();
  /** The chips whose recording the second master has switched off. */
  readonly openedByMaster = new Set<Chip>();
  /** When the ESP32 last went down, and last started. */
  downUs = -Infinity;
  bornUs = 0;
  /** Time in which the firmware could not work: time-outs, page erases aside, and late timers. */
  stalledUs = 0;
  /** When the flash last refused a write or an erase. */
  flashFailedUs = -Infinity;
  /** The ESP32 went down while its flash was failing, so what it had to remember may be lost. */
  forgetful = false;
  /** How often each kind of fault, outcome and allowance came up. */
  readonly tally: Record<string, number> = {};
  private violation: Violation | undefined;
  private wakeUps = 0;
  private wasAlive = true;
  private fault: BusFault | undefined;

  constructor(
    readonly board: Board,
    options: SimulationOptions,
    readonly trace?: (atUs: number, text: string) => void,
  ) {
    this.sim = createSimulation(board, { ...options, breaches: 'collect', keepOutput: false });
    this.channels = board.tables.channels.map((table) => new Channel(this.sim, table));
    this.sim.onLine((line) => this.hear(line));
    this.sim.flash.onOperation = (operation) => this.tapFlash(operation);
    for (const chip of this.sim.chips) {
      const reset = chip.reset.bind(chip);
      chip.reset = (options) => {
        reset(options);
        for (const check of this.checks) check.reset?.(chip);
      };
    }
  }

  get nowUs(): number {
    return this.sim.nowUs;
  }

  /** A clock that stands still while the firmware cannot work. */
  get clearUs(): number {
    return this.sim.nowUs - this.stalledUs - this.sim.flash.erasingUs;
  }

  channel(name: unknown): Channel | undefined {
    return this.channels.find((channel) => channel.name === name);
  }

  boot(): void {
    this.sim.boot((hal) => {
      this.bornUs = this.nowUs;
      startFirmware({ ...hal, openBus: (config) => this.tapBus(hal, config) }, this.board);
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

  trouble(chip: Chip): void {
    this.troubledUs.set(chip, this.nowUs);
    const pin = chip.description.writeProtectPin;
    for (const channel of this.channels) {
      // The pin stays low while any chip on it is away, which can leave a gain half written.
      const shares = pin !== undefined && channel.chip.description.writeProtectPin === pin;
      if (channel.chip === chip) channel.blinded ??= 'its chip';
      else if (shares && channel.unit === 'milliamps') channel.blinded ??= 'a chip on its pin';
    }
  }

  troubledSince(chip: Chip, sinceUs: number): boolean {
    return Math.max(this.downUs, this.troubledUs.get(chip) ?? -Infinity) >= sinceUs;
  }

  /** Whether the chip was reset or in safe state so lately that a poll may not have seen it. */
  unnoticed(chip: Chip, sinceUs: number): boolean {
    return (this.upsetUs.get(chip) ?? -Infinity) + NOTICED_US + this.nowUs - this.clearUs > sinceUs;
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
    const { alive, stats } = this.sim;
    const died = this.wasAlive && !alive;
    this.wasAlive = alive;
    if (died) this.goDown();
    if (stats.wakeUps !== this.wakeUps) {
      this.wakeUps = stats.wakeUps;
      for (const check of this.checks) check.step?.();
    }
    return this.violation !== undefined;
  }

  private goDown(): void {
    this.note('the ESP32 is down');
    this.downUs = this.nowUs;
    this.forgetful ||= this.nowUs < this.flashFailedUs + FLASH_RETRY_US;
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

  private tapFlash({ kind, offset }: FlashOperation): FlashFault | undefined {
    if (kind === 'read') return undefined;
    const { badPages, pageBytes } = this.sim.flash;
    const fault = badPages.has(Math.floor(offset / pageBytes)) ? 'silent' : this.spoilFlash?.();
    if (fault) this.flashFailedUs = this.nowUs;
    if (fault) this.count(`flash ${kind} ${fault}`);
    if (this.trace) this.note(`flash ${kind} at ${offset}${fault ? `: ${fault}` : ''}`);
    if (kind === 'erase') for (const check of this.checks) check.erasingPage?.(offset);
    return fault;
  }

  private tapBus(hal: Hal, config: BusConfig): Bus {
    const real = hal.openBus(config);
    const bus = this.sim.buses.find(({ description }) => description.sda === config.sda)!;
    const chips: Chip[] = [];
    for (const chip of bus.chips) chips[chip.address] = chip;
    const listeners = this.checks.filter((check) => check.transfer);
    bus.onTransfer = (request) => (this.fault = this.meddle?.(request, chips[request.address]));
    const transfer = (address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus => {
      const startUs = this.nowUs;
      const wasAlive = this.sim.alive;
      this.fault = undefined;
      const status = into ? real.writeRead(address, bytes, into) : real.write(address, bytes);
      if (!wasAlive) return status;
      const { fault } = this;
      const chip = chips[address];
      if (status === 2) this.stalledUs += this.nowUs - startUs;
      // A stuck bus takes all of its chips out of service.
      if (status || fault) for (const each of status === 2 ? bus.chips : [chip]) this.trouble(each);
      if (fault) this.count(`transfer ${fault}`);
      for (const check of listeners) check.transfer!({ chip, bytes, into, status, fault });
      return status;
    };
    return { write: transfer, writeRead: transfer, recover: () => real.recover() };
  }
}
