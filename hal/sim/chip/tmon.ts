/** The three temperature monitors (Figure 11, Tables 43 to 50), which share one converter. */
import type { Timer } from '../clock.js';
import type { Temperature } from '../sensors.js';
import type { ChipContext } from './context.js';
import { TMONS, TMON_CONFIG, TMON_REGISTERS, readIdeality, signed } from './map.js';

/** Table 9: time for one channel. */
const CONVERSION_US = 14_200;
/** Readings are in quarters of a degree (Table 79). */
const AFTER_RESET = -64 * 4;
const LIMIT = 160 * 4;
const HIGHEST = 1023;
const INTERNAL = 2;
const ZERO_CELSIUS_KELVIN = 273.15;
const UNNAMED_DIE_MILLICELSIUS = 35_000;
/** Table 49. The fourth code is not defined. */
const COEFFICIENTS = [1, 8, 16, 16];

interface Alarm {
  above: boolean;
  count: number;
  high: boolean;
}

interface Channel {
  sensor?: Temperature;
  /** The ideality code that suits the diode on the board. */
  trueIdeality: number;
  average?: number;
  reading: number;
  /** Held when the high byte is read. */
  latchedLow: number;
  alarms: Alarm[];
}

export class Tmon {
  readonly channels: Channel[];
  private turn = 0;
  private readonly conversion: Timer;

  constructor(
    private readonly chip: ChipContext,
    design: Uint8Array,
  ) {
    this.conversion = chip.world.clock.timer(() => this.next());
    this.channels = TMONS.map((_, index) => ({
      trueIdeality: readIdeality(design, index),
      reading: AFTER_RESET,
      latchedLow: 0,
      alarms: [],
    }));
  }

  reset(): void {
    this.channels.forEach((channel, index) => {
      channel.latchedLow = 0;
      this.restart(index);
    });
  }

  /** Follows any write to the channel's configuration: both comparators drop until its next sample. */
  reconfigure(index: number): void {
    const { alarms, sensor } = this.channels[index];
    this.restart(index);
    alarms.forEach(({ high }, side) => {
      if (high && sensor) this.chip.flipped(TMONS[index], side ? 'B' : 'A', false, sensor);
    });
  }

  private restart(index: number): void {
    const channel = this.channels[index];
    channel.average = undefined;
    channel.reading = AFTER_RESET;
    channel.alarms = [0, 1].map(() => ({ above: false, count: 0, high: false }));
    this.conversion.start(CONVERSION_US);
  }

  /** As if the chip had been running for a while. */
  settle(): void {
    this.channels.forEach((_, index) => this.enabled(index) && this.measure(index, true));
  }

  readHigh(index: number): number {
    const channel = this.channels[index];
    channel.latchedLow = (channel.reading & 7) << 5;
    return (channel.reading >> 3) & 0xff;
  }

  /** B above A, as every record has them. */
  bits(index: number): number {
    const [a, b] = this.channels[index].alarms;
    return (b.high ? 2 : 0) | (a.high ? 1 : 0);
  }

  /** TMON_STAT_A for side 0, TMON_STAT_B for side 1. */
  status(side: number): number {
    return this.channels.reduce((sum, { alarms }, index) => sum | (+alarms[side].high << index), 0);
  }

  private config(index: number, register: number): number {
    return this.chip.registers.live[TMON_CONFIG + TMON_REGISTERS * index + register];
  }

  private enabled(index: number): boolean {
    return (this.config(index, 1) & 3) !== 0;
  }

  private next(): void {
    for (let tried = 0; tried < TMONS.length; tried++) {
      this.turn = (this.turn + 1) % TMONS.length;
      if (!this.enabled(this.turn)) continue;
      this.conversion.start(CONVERSION_US);
      return this.measure(this.turn, false);
    }
  }

  private measure(index: number, settled: boolean): void {
    const channel = this.channels[index];
    const wired = channel.sensor?.fitted ? channel.sensor.diode : 'open';
    const diode = index === INTERNAL ? 'ok' : wired;
    let sample: number;
    if (diode === 'ok') {
      sample = this.quarters(index);
      const coefficient = COEFFICIENTS[(this.config(index, 5) >> 3) & 3];
      const before = channel.average ?? sample;
      channel.average = before + (sample - before) / coefficient;
      const rounded = Math.round(channel.average);
      channel.reading = rounded > LIMIT ? HIGHEST : Math.max(rounded, -HIGHEST);
    } else {
      // Table 8: with FLT clear, an open diode reads hot. Table 48 says the opposite.
      const flt = (this.config(index, 5) & 0x20) !== 0;
      const reversed = flt !== Boolean(this.chip.readings.diodeSignsReversed);
      channel.reading = sample = (diode === 'open') !== reversed ? HIGHEST : -HIGHEST;
      channel.average = undefined;
    }
    this.compare(index, 0, sample / 4, settled);
    this.compare(index, 1, sample / 4, settled);
  }

  /** A wrong ideality factor gives an error in proportion to the temperature in kelvin. */
  private quarters(index: number): number {
    const { sensor, trueIdeality } = this.channels[index];
    const kelvin = (sensor?.sample() ?? UNNAMED_DIE_MILLICELSIUS) / 1000 + ZERO_CELSIUS_KELVIN;
    const seen = (kelvin * readIdeality(this.chip.registers.live, index)) / trueIdeality;
    const offset = signed((this.config(index, 2) << 1) | (this.config(index, 3) & 1), 9);
    return Math.round((seen - ZERO_CELSIUS_KELVIN) * 4) + offset;
  }

  private compare(index: number, side: number, celsius: number, settled: boolean): void {
    const code = side
      ? ((this.config(index, 4) >> 2) << 3) | (this.config(index, 5) & 7)
      : ((this.config(index, 3) >> 1) << 2) | (this.config(index, 4) & 3);
    const hysteresis = signed(this.config(index, 7 + side), 7);
    const depth = ((this.config(index, 6) >> (side ? 0 : 4)) & 0x0f) + 1;
    const { sensor, alarms } = this.channels[index];
    const alarm = alarms[side];
    // Negative hysteresis delays the fall (Figure 13), positive the rise (Figure 14).
    const shift = alarm.above ? Math.min(hysteresis, 0) : Math.max(hysteresis, 0);
    alarm.above = celsius > signed(code, 9) + shift;
    const step = (alarm.above ? 1 : -1) * (settled ? depth : 1);
    alarm.count = Math.max(0, Math.min(depth, alarm.count + step));
    const high = alarm.count === depth || (alarm.high && alarm.count > 0);
    if (high === alarm.high) return;
    alarm.high = high;
    if (!settled && sensor) this.chip.flipped(TMONS[index], side ? 'B' : 'A', high, sensor);
  }
}
