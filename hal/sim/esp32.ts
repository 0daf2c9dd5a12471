/** The microcontroller: its lives, its one timer, its watchdog, and the loss of its power. */
import type { Chip } from './chip/chip.js';
import { toMicroseconds } from './clock.js';
import { createHal, type SimHal } from './fake-hal.js';
import { SimFlash } from './flash.js';
import type { Hardware } from './hardware.js';
import type { Life } from './life.js';
import type { SimulationOptions, TimerOptions } from './options.js';
import { Serial } from './serial.js';
import type { World } from './world.js';

const WATCHDOG_MS = 10_000;
/** Our choice. A real boot takes longer, which only makes a test slower. */
const RESTART_MS = 50;
/** As in the Moddable image's partition. */
const BOARD_PAGES = 64;

/**
 * These end in ESP-IDF's `esp_restart_noos`, which resets the processor and leaves the pins driven.
 * Any other reason stands for a reset of the whole chip.
 */
const PROCESSOR_RESETS = ['software', 'panic', 'watchdog'];

export interface Outage {
  /** The chips and supplies lose power too. */
  wholeBoard?: boolean;
  /** How long the power stays off. With Infinity, until `restart()`. */
  offMs?: number;
  /** The reset reason that the next life is given. It also decides whether the pins float. */
  reason?: string;
}

export interface PowerCut extends Outage {
  /** Which bus or flash operation from now: 1 is the next. */
  operation: number;
  /** Inside that operation, not ahead of it: at a random point, or at this part (0 to 1) of it. */
  during?: boolean | number;
}

export interface Stats {
  boots: number;
  wakeUps: number;
  /** The longest wake-up, leaving out flash erases, and the most erasing in any one. */
  longestWakeUs: number;
  longestEraseUs: number;
  /** Bus and flash operations, as `cutPower` counts them. */
  operations: number;
  powerCuts: number;
  watchdogBites: number;
}

export class Esp32 {
  readonly flash: SimFlash;
  readonly boardFlash: SimFlash;
  readonly serial: Serial;
  readonly timer: TimerOptions;
  readonly stats: Stats = {
    boots: 0,
    wakeUps: 0,
    longestWakeUs: 0,
    longestEraseUs: 0,
    operations: 0,
    powerCuts: 0,
    watchdogBites: 0,
  };
  hal: SimHal;
  life: Life;
  start: ((hal: SimHal) => void) | undefined;
  wakeAtUs = Infinity;
  onWake: (() => void) | undefined;
  onInput: ((text: string) => void) | undefined;
  /** The HAL's mark, in memory that only a reset of the whole chip clears. */
  isInApp = false;
  /** Firmware code is on the stack. */
  executing = false;
  /** While it is down: when the power returns, and when the firmware then starts. */
  powerAtUs = Infinity;
  bootAtUs = Infinity;
  plannedCut: PowerCut | undefined;
  private cutAtOperation = 0;
  private biteAtUs = Infinity;
  private reason = 'power-on';
  private readonly guarded: Chip[];

  constructor(
    readonly world: World,
    readonly hardware: Hardware,
    readonly options: SimulationOptions,
  ) {
    this.flash = new SimFlash(world, options.flash);
    this.boardFlash = new SimFlash(world, { pageCount: BOARD_PAGES, ...options.boardFlash });
    this.serial = new Serial(world.clock, options.keepOutput ?? true);
    this.timer = { ...options.timer };
    this.guarded = [...hardware.chips.values()].filter(
      (chip) => chip.description.writeProtectPin !== undefined,
    );
    this.life = this.newLife();
    this.hal = createHal(this, this.life, this.reason);
  }

  /** When `act` next has something to do. */
  get nextUs(): number {
    if (!this.life.alive) return Math.min(this.powerAtUs, this.bootAtUs);
    return Math.min(this.wakeAtUs, this.biteAtUs, this.inputAtUs);
  }

  /** Does the one thing that has been due longest. */
  act(): void {
    const dueUs = this.nextUs;
    if (dueUs === this.powerAtUs) {
      this.powerAtUs = Infinity;
      this.hardware.power(true);
    } else if (dueUs === this.bootAtUs) {
      this.bootAtUs = Infinity;
      this.life = this.newLife();
      this.hal = createHal(this, this.life, this.reason);
      this.boot();
    } else if (dueUs === this.biteAtUs) {
      this.stats.watchdogBites++;
      this.goDown({ reason: 'watchdog' });
    } else if (dueUs === this.wakeAtUs) {
      this.wakeAtUs = Infinity;
      this.stats.wakeUps++;
      this.execute(this.onWake);
    } else {
      const text = this.serial.takeInput();
      this.execute(() => this.onInput?.(text));
    }
  }

  boot(): void {
    if (!this.start) return;
    this.stats.boots++;
    this.feedWatchdog();
    this.execute(() => this.start?.(this.hal), false);
  }

  feedWatchdog(): void {
    this.biteAtUs = this.world.clock.nowUs + (this.options.watchdogMs ?? WATCHDOG_MS) * 1000;
  }

  goDown({ wholeBoard = false, offMs = 0, reason = 'power-on' }: Outage): void {
    const offUs = offMs === Infinity ? offMs : toMicroseconds(offMs, 'offMs');
    this.life.alive = false;
    this.reason = reason;
    this.wakeAtUs = this.biteAtUs = Infinity;
    this.onWake = this.onInput = undefined;
    this.powerAtUs = this.world.clock.nowUs + offUs;
    this.bootAtUs = this.powerAtUs + (this.options.restartMs ?? RESTART_MS) * 1000;
    if (wholeBoard) this.hardware.power(false);
    this.hardware.resetPins(wholeBoard || !PROCESSOR_RESETS.includes(reason));
    if (wholeBoard || !PROCESSOR_RESETS.includes(reason)) this.isInApp = false;
    this.serial.reset();
  }

  planCut(cut: PowerCut): void {
    if (!Number.isInteger(cut.operation) || cut.operation < 1) {
      throw new Error(`A power cut's operation counts from 1, not ${cut.operation}`);
    }
    this.plannedCut = cut;
    this.cutAtOperation = this.stats.operations + cut.operation;
  }

  private get erasingUs(): number {
    return this.flash.erasingUs + this.boardFlash.erasingUs;
  }

  private get inputAtUs(): number {
    return this.onInput ? this.serial.nextInputUs : Infinity;
  }

  private newLife(): Life {
    let striking: PowerCut = { operation: 0 };
    const life: Life = {
      alive: true,
      beginOperation: () => {
        if (!life.alive) return undefined;
        if (++this.stats.operations !== this.cutAtOperation || !this.plannedCut) return undefined;
        striking = this.plannedCut;
        this.plannedCut = undefined;
        const { during = false } = striking;
        if (during !== false) return during === true ? this.world.random.next() : during;
        life.cut();
        return undefined;
      },
      cut: () => {
        if (!life.alive) return;
        this.stats.powerCuts++;
        this.goDown(striking);
      },
    };
    return life;
  }

  /** Runs firmware code, and judges what it leaves behind. Start-up is not timed. */
  private execute(code: (() => void) | undefined, timed = true): void {
    const { clock, referee } = this.world;
    const { life, stats } = this;
    const startUs = (referee.wakeStartUs = clock.nowUs);
    const erasedBeforeUs = this.erasingUs;
    this.executing = true;
    try {
      code?.();
    } catch (error) {
      // Code that runs on after its power has gone never ran at all.
      if (life.alive) throw error;
    } finally {
      this.executing = false;
      // After a crash, the firmware can see nothing more until it has started again.
      if (life.alive) referee.wakeStartUs = Infinity;
    }
    if (timed) {
      const eraseUs = this.erasingUs - erasedBeforeUs;
      stats.longestEraseUs = Math.max(stats.longestEraseUs, eraseUs);
      stats.longestWakeUs = Math.max(stats.longestWakeUs, clock.nowUs - startUs - eraseUs);
    }
    // A crash leaves the pin as it was. It is the next start that must close it.
    if (!life.alive) return;
    for (const chip of this.guarded) {
      if (!chip.pins.writeProtectHigh) continue;
      referee.report('write-protect-left-open', 'the pin is high after a wake-up', chip.name);
    }
  }
}
