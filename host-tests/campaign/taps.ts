/** Where the rig listens to the firmware's transfers, pins and flash, and where faults get at them. */
import type { Bus, BusConfig, BusStatus, Hal, Pin } from '../../hal/hal.js';
import type { BusFault, Chip, FlashFault, FlashOperation } from '../../hal/sim/index.js';
import type { Request } from '../../hal/sim/index.js';
import { isCold } from './hooks.js';
import type { Rig } from './rig.js';

// Tables 18 and 73.
export const WRITE_MEAS_CTRL = 0x51;
export const READ_MEAS_CTRL = 0x52;
export const OUTPUT_CONTROL_BLOCK = 0x70;

/** A longer pause after a write ends a run of flash operations. */
const FLASH_PAUSE_US = 100_000;

/** docs/architecture.md: the pause after a try that has blocked. */
const PAUSE_PER_BLOCKED = 8;

export const THROWN = 'a passing failure of the driver';

export class Taps {
  /** Runs ahead of each of the firmware's transfers, and may name a fault. */
  meddle: ((request: Request, chip: Chip) => BusFault | undefined) | undefined;
  /** The same for each write and erase of the flash. */
  spoilFlash: (() => FlashFault | undefined) | undefined;
  /** When the flash was last given a write or an erase, and when it last refused one. */
  flashWrittenUs = 0;
  flashFailedUs = -Infinity;
  /** How many erases have failed since the flash last did as it was told. */
  failedErases = 0;
  /** The last moment of a run of flash operations that began with a boot or an erase. */
  private runUs = -Infinity;
  /** Nothing has been written since that boot or erase, so the flash is still being read. */
  private checking = false;
  /** When the firmware first wrote or erased its flash in this boot, having read the journal. */
  mountedUs = Infinity;
  /** Since when each pin has been driven, of those that do not float. */
  readonly drivenUs = new Map<number, number>();
  /** The firmware is writing this chip's OUTPUT_CONTROL_BLOCK, or this pin. */
  writing: Chip | number | undefined;
  /** The whole board has lost its power, and the firmware has not started since. */
  dark = false;
  /** The next write of an output throws, and when one last did. */
  throws = false;
  thrownUs = -Infinity;
  /** The chip or pin whose write that was. */
  thrownBy: Chip | number | undefined;
  /** How long time-outs have blocked the present wake-up, and whether the last transfer was one. */
  private blockedUs = 0;
  private timedOut = false;
  private fault: BusFault | undefined;

  constructor(private readonly rig: Rig) {
    rig.sim.flash.onOperation = (operation) => this.tapFlash(operation);
    for (const chip of rig.sim.chips) this.tapResets(chip);
  }

  /** Until when the journal was being read, or pages were being erased ahead. */
  get preparingUs(): number {
    return this.mountedUs === Infinity ? this.rig.nowUs : this.runUs;
  }

  /** The HAL as the firmware gets it. */
  around(hal: Hal): Hal {
    this.dark = false;
    this.mountedUs = Infinity;
    if (isCold(hal.resetReason())) this.drivenUs.clear();
    this.checking = true;
    return {
      ...hal,
      onReceive: (listener) =>
        hal.onReceive((text) => (this.rig.terminal.deliver(text), listener(text))),
      wakeAfter: (us, run) => hal.wakeAfter(us, this.tapWakeUp(us, run)),
      openBus: (config) => this.tapBus(hal, config),
      openPin: (pin, high) => this.tapPin(hal, pin, high),
    };
  }

  /** Books the time by which a late timer overruns, as it happens and not by its mean. */
  private tapWakeUp(us: number, run: () => void): () => void {
    const { sim, service } = this.rig;
    const { latenessUs, resolutionUs } = sim.timer;
    this.blockedUs = 0;
    if (!latenessUs) return run;
    const askedUs = Math.max(us, 1);
    const dueUs =
      sim.nowUs + (resolutionUs ? Math.ceil(askedUs / resolutionUs) * resolutionUs : askedUs);
    return () => {
      service.stall('late timer', Math.min(Math.max(sim.nowUs - dueUs, 0), latenessUs));
      run();
    };
  }

  private throw(target: Chip | number): never {
    this.thrownBy = target;
    this.throws = false;
    this.thrownUs = this.rig.nowUs;
    this.rig.note('the HAL throws');
    this.rig.service.interrupted();
    throw new Error(THROWN);
  }

  private tapResets(chip: Chip): void {
    const { rig } = this;
    const [reset, power] = [chip.reset.bind(chip), chip.power.bind(chip)];
    let withBoard = false;
    chip.power = (on) => {
      // A card's chip also gains and loses its power with the card.
      if (chip.description.fitted && !this.dark) return power(on);
      withBoard = this.dark = true;
      rig.darkUs = rig.nowUs;
      if (!on && chip === rig.sim.chips[0]) for (const check of rig.checks) check.blackout?.();
      power(on);
      withBoard = false;
    };
    chip.reset = (options) => {
      if (!withBoard) rig.upset(chip, 'chip reset');
      for (const channel of withBoard ? [] : rig.channels) {
        if (channel.chip !== chip || !channel.converter.shunted) continue;
        channel.regained.push({ clearUs: rig.clearUs, by: 'reset' });
      }
      reset(options);
      for (const check of rig.checks) check.reset?.(chip);
    };
  }

  private tapFlash({ kind, offset }: FlashOperation): FlashFault | undefined {
    const { rig } = this;
    rig.service.noteErases();
    const pauseUs = rig.nowUs - this.runUs - 1000 * rig.sim.flash.eraseMs;
    if (kind === 'erase' || this.checking || pauseUs < FLASH_PAUSE_US) this.runUs = rig.nowUs;
    if (kind === 'read') return undefined;
    this.checking = kind === 'erase';
    const { badPages, pageBytes } = rig.sim.flash;
    const fault = badPages.has(Math.floor(offset / pageBytes)) ? 'silent' : this.spoilFlash?.();
    this.flashWrittenUs = rig.nowUs;
    this.mountedUs = Math.min(this.mountedUs, rig.nowUs);
    if (fault) this.flashFailedUs = rig.sim.nowUs;
    this.failedErases = fault ? this.failedErases + +(kind === 'erase') : 0;
    if (fault) rig.count(`flash ${kind} ${fault}`);
    rig.note(`flash ${kind} at ${offset}${fault ? `: ${fault}` : ''}`);
    if (kind === 'erase') for (const check of rig.checks) check.erasingPage?.(offset);
    return fault;
  }

  private tapPin(hal: Hal, pin: number, high: boolean): Pin {
    this.writing = pin;
    const real = hal.openPin(pin, high);
    this.writing = undefined;
    if (!this.drivenUs.has(pin)) this.drivenUs.set(pin, this.rig.nowUs);
    return {
      write: (level) => {
        if (this.throws && this.rig.outputs.some(({ spec }) => spec.pin === pin)) this.throw(pin);
        this.writing = pin;
        real.write(level);
        this.writing = undefined;
      },
    };
  }

  /** Two time-outs in a row end a try, and the bus then rests for several times as long as that blocked. */
  private noteTimeOut(chips: Chip[], us: number): void {
    const { service, pace } = this.rig;
    service.stall('bus time-out', us);
    this.blockedUs += us;
    for (const chip of this.timedOut ? chips : [])
      service.hinder(chip, 'stuck bus', PAUSE_PER_BLOCKED * this.blockedUs + pace.startUs);
  }

  private tapBus(hal: Hal, config: BusConfig): Bus {
    const { rig } = this;
    const { sim } = rig;
    const real = hal.openBus(config);
    const bus = sim.buses.find(({ description }) => description.sda === config.sda)!;
    const chips: Chip[] = [];
    for (const chip of bus.chips) chips[chip.address] = chip;
    const listeners = rig.checks.flatMap(({ transfer }) => transfer ?? []);
    bus.onTransfer = (request) => {
      const chip = chips[request.address];
      return (this.fault = chip && this.meddle?.(request, chip));
    };
    const transfer = (address: number, bytes: Uint8Array, into?: Uint8Array): BusStatus => {
      const chip = chips[address];
      const { nowUs: startUs, alive: wasAlive } = sim;
      this.fault = undefined;
      if (bytes[0] === WRITE_MEAS_CTRL && bytes[1] === OUTPUT_CONTROL_BLOCK) {
        if (this.throws) this.throw(chip);
        this.writing = chip;
      }
      const status = into ? real.writeRead(address, bytes, into) : real.write(address, bytes);
      this.writing = undefined;
      if (!wasAlive) return status;
      const { fault } = this;
      if (status === 2) this.noteTimeOut(bus.chips, sim.nowUs - startUs);
      this.timedOut = status === 2;
      // The app's part is no chip, and harms them only by holding the bus.
      if (!chip && status !== 2) return status;
      // A stuck bus takes all of its chips out of service. A transfer that a cut ends is no fault.
      const failed = fault || (status && sim.alive) || bus.stuck;
      if (failed)
        for (const each of status === 2 ? bus.chips : [chip]) rig.trouble(each, 'failed transfer');
      if (fault) rig.count(`transfer ${fault}`);
      const exchange = { chip, bytes, into, status, fault };
      if (chip) for (const listener of listeners) listener(exchange);
      return status;
    };
    return { write: transfer, writeRead: transfer, recover: () => real.recover() };
  }
}
