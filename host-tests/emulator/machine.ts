/**
 * An emulated ESP32-C3 that runs a linked image, in the place of the simulation's own firmware.
 * The simulation's clock follows the chip's, and `sim` is used as ever: `run`, `command`, `rail`.
 */
import { createSimulation } from '../../hal/sim/index.js';
import type { SimHal, Simulation, SimulationOptions } from '../../hal/sim/index.js';
import { loadCore, Panel, Request, type Answerer } from './addon.js';
import { I2cLines } from './i2c.js';
import type { Image } from './image.js';

/** A 32-byte line over two data wires at 80 MHz is 152 clocks of the flash, at 160 MHz twice that. */
export const MISS_CYCLES = 304;
const CYCLES_PER_US = 160;
/** How long the chip runs between two looks of the simulation. */
const SLICE_US = 250;
/** A slice does not end while write-protect is open, since the simulation takes that for a breach. */
const LONGEST_OPEN_US = 20_000;
/** As in manifests/moddable/partitions.csv. */
const JOURNAL_OFFSET = 0x31_0000;
const BOARDS_OFFSET = 0x32_0000;
const PINS = 22;
const POWER_ON = 1;
const A1 = 11;

export interface MachineOptions extends SimulationOptions {
  /** Charge for each miss of the flash cache. Without it, every instruction takes one cycle. */
  cache?: boolean;
}

export class Machine {
  readonly sim: Simulation;
  readonly i2c: I2cLines;
  /** Each reset of the chip, with RTC_CNTL_RESET_CAUSE_PROCPU. */
  readonly resets: { atUs: number; cause: number }[] = [];
  /** All that the chip has sent, the ROM's words too. */
  text = '';
  private readonly core = loadCore();
  private readonly panel = new Float64Array(this.core.panel);
  private readonly breakpoints = new Map<number, (returnAddress: number) => void>();
  private onSample: ((address: number) => void) | undefined;
  private hal!: SimHal;
  private unsent = '';
  private driven = 0;
  private high = 0;
  /** The simulation's time less the chip's. */
  private offsetUs = 0;

  constructor(
    readonly image: Image,
    options: MachineOptions = {},
  ) {
    this.sim = createSimulation(image.board, { restartMs: 0, ...options });
    this.i2c = new I2cLines(this.sim.bus(), () => this.sim.nowUs);
    new Uint8Array(this.core.rom).set(image.rom);
    new Uint8Array(this.core.watched).fill(0);
    const flash = new Uint8Array(this.core.flash).fill(0xff);
    flash.set(image.flash);
    flash.set(this.sim.flash.bytes, JOURNAL_OFFSET);
    flash.set(this.sim.boardFlash.bytes, BOARDS_OFFSET);
    this.panel.fill(0);
    this.panel[Panel.MissTicks] = options.cache ? MISS_CYCLES : 0;
    this.panel[Panel.EraseUs] = this.sim.flash.eraseMs * 1000;
    this.sim.boot((hal) => this.powerOn(hal));
  }

  get counts(): { instructions: number; misses: number; erases: number; lostCharacters: number } {
    const { panel } = this;
    return {
      instructions: panel[Panel.Instructions],
      misses: panel[Panel.Misses],
      erases: panel[Panel.Erases],
      lostCharacters: panel[Panel.LostCharacters],
    };
  }

  /** The journal's partition as it is now. */
  get journal(): Uint8Array {
    return new Uint8Array(this.core.flash, JOURNAL_OFFSET, this.sim.flash.bytes.length).slice();
  }

  /** The same for applied board files. */
  get boardFiles(): Uint8Array {
    return new Uint8Array(this.core.flash, BOARDS_OFFSET, this.sim.boardFlash.bytes.length).slice();
  }

  /** The core's registers, x0 to x31. */
  get registers(): Uint32Array {
    return new Uint32Array(this.core.registers);
  }

  peek(address: number): number {
    return this.core.peek(address);
  }

  /** Has the program call a C function that never returns, such as `esp_restart`. */
  divert(name: string): void {
    this.core.jump(this.image.addressOf(name));
  }

  /** Hears of each call of a C function that is not recursive, when it returns. */
  onCall(name: string, listener: (us: number, secondArgument: number) => void): void {
    this.breakAt(this.image.addressOf(name), (returnAddress) => {
      const [startUs, secondArgument] = [this.sim.nowUs, this.registers[A1]];
      this.breakAt(returnAddress, () => {
        this.breakpoints.delete(returnAddress);
        listener(this.sim.nowUs - startUs, secondArgument);
      });
    });
  }

  /** Tells where the program is, every so many microseconds. With no listener, it stops that. */
  sample(everyUs: number, listener?: (address: number) => void): void {
    this.onSample = listener;
    this.panel[Panel.SampleTicks] = listener ? everyUs * CYCLES_PER_US : 0;
  }

  private breakAt(address: number, listener: (returnAddress: number) => void): void {
    new Uint8Array(this.core.watched)[address & 0xffff] = 1;
    this.breakpoints.set(address, listener);
  }

  private powerOn(hal: SimHal): void {
    this.hal = hal;
    this.driven = this.high = 0;
    this.core.reset(POWER_ON, () => 0);
    this.i2c.stop(false);
    this.offsetUs = this.sim.nowUs - this.panel[Panel.NowUs];
    hal.onReceive((text) => [...text].forEach((each) => this.core.type(each.charCodeAt(0))));
    const slice = (): void => {
      const lastUs = this.sim.nowUs + LONGEST_OPEN_US;
      do {
        this.core.run(SLICE_US, this.answer);
        this.catchUp();
      } while (this.writeProtectIsOpen && this.sim.nowUs < lastUs);
      this.send('');
      // The chip has watchdogs of its own.
      hal.feedWatchdog();
      hal.wakeAfter(0, slice);
    };
    hal.wakeAfter(0, slice);
  }

  private get writeProtectIsOpen(): boolean {
    return this.sim.chips.some(
      (chip) => chip.description.writeProtectPin !== undefined && chip.pins.writeProtectHigh,
    );
  }

  private catchUp(): void {
    const behindUs = this.panel[Panel.NowUs] + this.offsetUs - this.sim.nowUs;
    if (behindUs > 0) this.sim.spend(behindUs);
  }

  private send(text: string): void {
    this.text += text;
    this.unsent += text;
    if (this.unsent) this.unsent = this.unsent.slice(this.hal.send(this.unsent));
  }

  private drivePins(driven: number, high: number): void {
    const { sda, scl } = this.sim.bus().description;
    for (let pin = 0; pin < PINS; pin++) {
      if (!(((driven ^ this.driven) | (high ^ this.high)) & (1 << pin))) continue;
      const isDriven = Boolean(driven & (1 << pin));
      if (pin === scl && !isDriven) this.i2c.clock(1);
      if (pin === scl || pin === sda) continue;
      if (isDriven) this.hal.openPin(pin, Boolean(high & (1 << pin)));
      else this.hal.openInput(pin, 'none');
    }
    this.driven = driven;
    this.high = high;
  }

  private readPins(enabled: number, pulledUp: number): number {
    const { sda, scl } = this.sim.bus().description;
    let levels = 0;
    for (let pin = 0; pin < PINS; pin++) {
      let isHigh: boolean;
      if (this.driven & (1 << pin)) isHigh = Boolean(this.high & (1 << pin));
      else if (pin === sda || pin === scl) isHigh = this.i2c.held !== (pin === sda ? 'sda' : 'scl');
      else isHigh = this.hal.openInput(pin, pulledUp & (1 << pin) ? 'up' : 'down').read();
      if (isHigh) levels |= 1 << pin;
    }
    return levels & enabled;
  }

  private readonly answer: Answerer = (request, first, second) => {
    if (request === Request.Sampled) return this.onSample?.(first);
    this.catchUp();
    switch (request) {
      case Request.I2cStart:
        return this.i2c.start();
      case Request.I2cWrite:
        return Number(this.i2c.write(first));
      case Request.I2cRead:
        return this.i2c.read();
      case Request.I2cStop:
        return this.i2c.stop();
      case Request.I2cClocks:
        return this.i2c.clock(first);
      case Request.I2cHeld:
        return this.i2c.heldBits;
      case Request.PinsDriven:
        return this.drivePins(first, second);
      case Request.PinsRead:
        return this.readPins(first, second);
      case Request.UartSent:
        return this.send(String.fromCharCode(first));
      case Request.WasReset:
        this.resets.push({ atUs: this.sim.nowUs, cause: first });
        return this.i2c.stop(false);
      case Request.Reached:
        return this.breakpoints.get(first)?.(second);
    }
  };
}
