/** The ADC (Figures 10 and 53) and the moving averages of the currents (Figure 54). */
import type { Timer } from '../clock.js';
import { hexByte } from '../hex.js';
import type { Signal } from '../signal.js';
import type { ChipContext } from './context.js';
import type { Monitor } from './monitor.js';
import { HIMON, HVMON, IMON1, VCCA } from './map.js';

/** Longest time from an I2C request to its result (ADC Characteristics). */
const CONVERSION_US = 200;
/** Our choice of how much of that time a request waits its turn. */
const PENDING_US = 120;
const FULL_SCALE = 1023;
const MILLIVOLTS_PER_COUNT = 2;
const SUPPLY_MILLIVOLTS = 3300;

const ATTEN = 0x80;
const PENDING = 4;
const ACTIVE = 2;
const DONE = 1;

/** Table 75. */
function inputOf(mux: number): number | undefined {
  const select = mux & ~ATTEN;
  if (select <= HVMON) return select;
  return select === 0x0c ? VCCA : select === 0x10 ? IMON1 : select === 0x13 ? HIMON : undefined;
}

/** Ten bits behind an attenuator, multiplied back to 2 mV a count. */
export function convert(millivolts: number, attenuation: number): number {
  const raw = Math.round(millivolts / attenuation / MILLIVOLTS_PER_COUNT);
  return Math.max(0, Math.min(FULL_SCALE, raw)) * attenuation;
}

interface Surroundings extends ChipContext {
  readonly monitors: Monitor[];
  readonly adcInSafeState: boolean;
}

export class Adc {
  mux = 0;
  averageControl = 0;
  averageSelect = 0;
  conversions = 0;
  /** The chip's own supply, if the board names it. */
  vcca: Signal | undefined;
  private result = 0;
  private done = false;
  private requestedUs: number | undefined;
  /** IMON1, then HIMON. Undefined until the first sample. */
  private averages: (number | undefined)[] = [];
  private readonly conversion: Timer;
  private readonly averaging: Timer;

  constructor(private readonly chip: Surroundings) {
    this.conversion = chip.world.clock.timer(() => this.finish());
    this.averaging = chip.world.clock.timer(() => this.average());
  }

  reset(): void {
    this.mux = this.result = this.averageControl = this.averageSelect = 0;
    this.done = false;
    this.requestedUs = undefined;
    this.averages = [];
    this.conversion.stop();
    this.averaging.stop();
  }

  select(mux: number): void {
    if (inputOf(mux) === undefined) this.chip.breach('bad-multiplexer', `ADC_MUX ${hexByte(mux)}`);
    this.mux = mux & 0x9f;
    this.requestedUs = this.chip.world.clock.nowUs;
    this.conversion.start(CONVERSION_US);
  }

  /** ADC_VALUE_LOW. While a request is pending, the last result and its DONE are still there. */
  get low(): number {
    const finished = this.chip.readings.activeStaysSet ? DONE | ACTIVE : DONE;
    let status = this.done ? finished : 0;
    if (this.requestedUs !== undefined) {
      const waiting = this.chip.world.clock.nowUs - this.requestedUs < PENDING_US;
      status = waiting || !this.working ? status | PENDING : ACTIVE;
    }
    return ((this.result & 0x1f) << 3) | status;
  }

  get high(): number {
    return this.result >> 5;
  }

  get selectedAverage(): number {
    return Math.round(this.averages[this.averageSelect === 3 ? 1 : 0] ?? 0);
  }

  controlAveraging(value: number): void {
    // Figure 54, from bit 0: the interval, IMON1_AVG_EN, two zeros, HIMON_AVG_EN.
    this.averageControl = value & 0x27;
    this.average();
  }

  private get working(): boolean {
    return !this.chip.inSafeState || this.chip.adcInSafeState;
  }

  private finish(): void {
    if (!this.working) return this.conversion.start(CONVERSION_US);
    const input = inputOf(this.mux);
    this.result = input === undefined ? 0 : this.measure(input, (this.mux & ATTEN) !== 0);
    this.done = true;
    this.requestedUs = undefined;
    this.conversions++;
  }

  private measure(input: number, attenuated: boolean): number {
    if (input === VCCA)
      return convert(this.vcca?.sample() ?? SUPPLY_MILLIVOLTS, attenuated ? 3 : 1);
    const monitor = this.chip.monitors[input];
    const millivolts = monitor.sample();
    if (input < HVMON) return convert(millivolts, attenuated ? 3 : 1);
    if (input === HVMON) return convert(millivolts, attenuated ? 8 : 4);
    return convert(millivolts * monitor.gain, 1);
  }

  private average(): void {
    const enabled = [this.averageControl & 0x04, this.averageControl & 0x20];
    for (let channel = 0; channel < 2; channel++) {
      if (!enabled[channel]) this.averages[channel] = undefined;
      else if (this.working) {
        const sample = this.measure(IMON1 + channel, false);
        this.averages[channel] = sample / 8 + ((this.averages[channel] ?? sample) * 7) / 8;
      }
    }
    // Table 76.
    if (enabled[0] || enabled[1]) this.averaging.start(1000 << (this.averageControl & 3));
    else this.averaging.stop();
  }
}
