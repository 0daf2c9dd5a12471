/** The HAL for one life of the ESP32. */
import type { Bus, BusConfig, Hal } from '../hal.js';
import { SimBus } from './bus.js';
import type { Esp32 } from './esp32.js';
import type { Life } from './life.js';

/** The least time from a request to its wake-up. */
const LEAST_DELAY_US = 5;
/** I2C Port Timing Specifications. */
const MAX_BUS_HZ = 400_000;

function openBus(esp32: Esp32, life: Life, config: BusConfig): Bus {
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
  return {
    write: (address, bytes) => bus.transfer(life, address, bytes),
    writeRead: (address, bytes, into) => bus.transfer(life, address, bytes, into),
    recover: () => bus.recover(life),
  };
}

function delayUs(esp32: Esp32, askedUs: number): number {
  const { latenessUs = 0, resolutionUs = 0 } = esp32.timer;
  if (!Number.isFinite(askedUs)) esp32.world.referee.report('bad-timer', `wakeAfter(${askedUs})`);
  const us = askedUs > LEAST_DELAY_US ? askedUs : LEAST_DELAY_US;
  const rounded = resolutionUs ? Math.ceil(us / resolutionUs) * resolutionUs : us;
  return latenessUs ? rounded + esp32.world.random.next() * latenessUs : rounded;
}

export function createHal(esp32: Esp32, life: Life, reason: string, originUs: number): Hal {
  const { flash, hardware, serial } = esp32;
  const clock = esp32.world.clock;
  const bornUs = clock.nowUs;
  return {
    nowUs: () => originUs + Math.floor(clock.nowUs - bornUs),
    wakeAfter(us, run) {
      if (!life.alive) return;
      esp32.wakeAtUs = clock.nowUs + delayUs(esp32, us);
      esp32.onWake = run;
    },
    openBus: (config) => openBus(esp32, life, config),
    openPin(pin, initial) {
      const write = (high: boolean): void => {
        if (life.alive) hardware.setPin(pin, high, true);
      };
      write(initial);
      return { write };
    },
    flash: {
      pageBytes: flash.pageBytes,
      pageCount: flash.pageCount,
      read: (offset, into) => flash.read(life, offset, into),
      write: (offset, bytes) => flash.write(life, offset, bytes),
      erase: (page) => flash.erase(life, page),
    },
    send: (text) => (life.alive ? serial.send(text) : 0),
    onReceive(listener) {
      if (life.alive) esp32.onInput = listener;
    },
    feedWatchdog() {
      if (life.alive) esp32.feedWatchdog();
    },
    resetReason: () => reason,
  };
}
