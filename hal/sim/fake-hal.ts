/** The HAL for one life of the ESP32. */
import type { Bus, BusConfig, BusStatus, Flash, Hal, InputPin, Pwm } from '../hal.js';
import { SimBus } from './bus.js';
import { RELEASED } from './chip/port.js';
import type { SimFlash } from './flash.js';
import type { Hardware } from './hardware.js';
import type { Life } from './life.js';
import type { SimulationOptions, TimerOptions } from './options.js';
import type { Serial } from './serial.js';
import type { World } from './world.js';

/** The least time from a request to its wake-up. */
const LEAST_DELAY_US = 5;
/** I2C Port Timing Specifications. */
const MAX_BUS_HZ = 400_000;
/** A MAC address from the locally administered range, which no ESP32 has. */
const UNIT_ID = '02:00:00:00:00:01';
/** A turn of a short loop of an app's, on the emulated ESP32-C3. */
const LOOK_US = 12;
const NO_BYTES = new Uint8Array(0);

export interface SimHalBus extends Bus {
  /** A START and a read, with no write ahead of it: for the stand-in of a platform's driver. */
  read(address: number, into: Uint8Array): BusStatus;
}

export interface SimHal extends Hal {
  openBus(config: BusConfig): SimHalBus;
  openInput(pin: number, pull: 'up' | 'down' | 'none'): InputPin;
  drivenLevel(pin: number): boolean | undefined;
  openPwm(pin: number, hz: number, percent: number): Pwm;
  unitId(): string;
  readonly boardFlash: Flash;
  restart(): void;
}

/** The parts of the microcontroller that a HAL reaches. */
interface Esp32 {
  readonly world: World;
  readonly hardware: Hardware;
  readonly options: SimulationOptions;
  readonly flash: SimFlash;
  readonly boardFlash: SimFlash;
  readonly serial: Serial;
  readonly timer: TimerOptions;
  isInApp: boolean;
  wakeAtUs: number;
  onWake: (() => void) | undefined;
  onInput: ((text: string) => void) | undefined;
  feedWatchdog(): void;
  goDown(outage: { reason: string }): void;
}

/** A controller with no repeated start. Its fall-back, in software, has one but sees no NACK. */
function stoppingBeforeRead(bus: SimHalBus): SimHalBus {
  let software = false;
  const heard = (status: BusStatus): BusStatus => (software && status === 1 ? 0 : status);
  return {
    ...bus,
    write: (address, bytes) => heard(bus.write(address, bytes)),
    writeRead: (address, bytes, into) =>
      software
        ? heard(bus.writeRead(address, bytes, into.fill(RELEASED)))
        : bus.write(address, bytes) || bus.read(address, into),
    fallBack: (on) => void (software = on),
  };
}

function openBus(esp32: Esp32, life: Life, config: BusConfig): SimHalBus {
  const { world, hardware } = esp32;
  const wired = [...hardware.buses.values()].find(
    ({ description }) => description.sda === config.sda && description.scl === config.scl,
  );
  // On any other pins, nobody answers.
  const bus = wired ?? new SimBus(world, { name: '', ...config }, 0);
  if (life.alive) {
    bus.bitUs = 1e6 / config.hz;
    if (config.hz > MAX_BUS_HZ) world.referee.report('bus-too-fast', `opened at ${config.hz} Hz`);
  }
  const opened: SimHalBus = {
    write: (address, bytes) => bus.transfer(life, address, bytes),
    writeRead: (address, bytes, into) => bus.transfer(life, address, bytes, into),
    read: (address, into) => bus.transfer(life, address, NO_BYTES, into),
    recover: () => bus.recover(life),
  };
  return esp32.options.stopsBeforeRead && !config.software ? stoppingBeforeRead(opened) : opened;
}

function openInput(
  { world, hardware }: Esp32,
  pin: number,
  pull: 'up' | 'down' | 'none',
): InputPin {
  const granted = [...hardware.buses.values()].filter((bus) => bus.description.grant === pin);
  return {
    read() {
      const high = hardware.pins.read(pin, pull);
      for (const bus of granted) bus.grantSeenUs = high ? world.clock.nowUs : -Infinity;
      return high;
    },
  };
}

function delayUs(esp32: Esp32, askedUs: number): number {
  const { latenessUs = 0, resolutionUs = 0 } = esp32.timer;
  if (!Number.isFinite(askedUs)) esp32.world.referee.report('bad-timer', `wakeAfter(${askedUs})`);
  const us = askedUs > LEAST_DELAY_US ? askedUs : LEAST_DELAY_US;
  const rounded = resolutionUs ? Math.ceil(us / resolutionUs) * resolutionUs : us;
  return latenessUs ? rounded + esp32.world.random.next() * latenessUs : rounded;
}

function openFlash(flash: SimFlash, life: Life): Flash {
  return {
    pageBytes: flash.pageBytes,
    pageCount: flash.pageCount,
    read: (offset, into) => flash.read(life, offset, into),
    write: (offset, bytes) => flash.write(life, offset, bytes),
    erase: (page) => flash.erase(life, page),
  };
}

export function createHal(esp32: Esp32, life: Life, reason: string): SimHal {
  const { hardware, serial } = esp32;
  const clock = esp32.world.clock;
  const originUs = esp32.options.clockOriginUs ?? 0;
  const bornUs = clock.nowUs;
  const lookUs = esp32.options.lookUs ?? LOOK_US;
  const wasInApp = esp32.isInApp;
  let isInApp = (esp32.isInApp = false);
  return {
    nowUs() {
      // Code takes no time here, so an app's endless loop would stop the clock that is to end it.
      if (isInApp && life.alive) clock.advance(lookUs);
      return originUs + Math.floor(clock.nowUs - bornUs);
    },
    markApp(inside) {
      isInApp = inside;
      if (life.alive) esp32.isInApp = inside;
    },
    wasInApp: () => wasInApp,
    openPwm(pin, hz, initial) {
      const write = (percent: number): void => {
        if (life.alive) hardware.pins.writePwm(pin, hz, percent);
      };
      write(initial);
      return { write };
    },
    wakeAfter(us, run) {
      if (!life.alive) return;
      esp32.wakeAtUs = clock.nowUs + delayUs(esp32, us);
      esp32.onWake = run;
    },
    openBus: (config) => openBus(esp32, life, config),
    openPin(pin, initial) {
      const write = (high: boolean): void => {
        if (life.alive) hardware.pins.write(pin, high);
      };
      write(initial);
      return { write };
    },
    openInput: (pin, pull) => openInput(esp32, pin, pull),
    drivenLevel: (pin) => hardware.pins.drivenLevel(pin),
    flash: openFlash(esp32.flash, life),
    boardFlash: openFlash(esp32.boardFlash, life),
    restart() {
      if (life.alive) esp32.goDown({ reason: 'software' });
    },
    send: (text) => (life.alive ? serial.send(text) : 0),
    onReceive(listener) {
      if (life.alive) esp32.onInput = listener;
    },
    feedWatchdog() {
      if (life.alive) esp32.feedWatchdog();
    },
    resetReason: () => reason,
    unitId: () => esp32.options.unitId ?? UNIT_ID,
  };
}
