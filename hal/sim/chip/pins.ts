/** The GPIO and HVOUT pins, and the output control block (Figures 15 to 22). */
import type { ChipContext } from './context.js';
import type { Monitor } from './monitor.js';
import * as map from './map.js';

/** The pins in the order of bytes 1 and 2 of a record, from the lowest bit. There is no GPIO7. */
const RECORD_ORDER = [
  ...['HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4', 'GPIO1', 'GPIO2', 'GPIO3'],
  ...['GPIO4', 'GPIO5', 'GPIO6', '', 'GPIO8', 'GPIO9', 'GPIO10'],
];
const GPIO1_PLACE = RECORD_ORDER.indexOf('GPIO1');
/** Table 61, codes 0xC to 0xF: the monitor, and the register and shift of its HCM_CTRL. */
const HYSTERETIC = [
  [map.HIMON, map.OCB_HYSTERETIC, 0],
  [map.IMON1, map.OCB_HYSTERETIC, 3],
  [4, map.OCB_HYSTERETIC + 1, 0],
  [5, map.OCB_HYSTERETIC + 1, 3],
];

interface Surroundings extends ChipContext {
  readonly monitors: Monitor[];
}

export class Pins {
  /** OUTPUT_CONTROL_BLOCK. */
  control = 0;
  /** The level of each pin, as bits in the order of a record. */
  levels = 0;
  /** Called when any level changes. */
  readonly watchers: (() => void)[] = [];
  /** The pins that something outside pulls high, and those that the FPGA asks high. */
  readonly external = new Set<string>();
  readonly fromFpga = new Set<string>();
  /** The FPGA enables the hysteretic control modules. */
  hysteretic = false;
  /** The ESP32's pin is driven high, or floats high on its pull resistor. */
  writeProtectHigh = false;
  writeProtectPulled = false;

  constructor(private readonly chip: Surroundings) {}

  /** Whether GPIO1 sinks current, or might at any moment. */
  get gpio1IsOutput(): boolean {
    return this.chip.inSafeState || !this.isInput(1);
  }

  get gpio1High(): boolean {
    return ((this.levels >> GPIO1_PLACE) & 1) === 1;
  }

  level(pin: string): boolean {
    return ((this.levels >> Pins.place(pin)) & 1) === 1;
  }

  static place(pin: string): number {
    const place = pin ? RECORD_ORDER.indexOf(pin) : -1;
    if (place < 0) throw new Error(`The chip has no pin named ${JSON.stringify(pin)}`);
    return place;
  }

  update(): void {
    let levels = 0;
    RECORD_ORDER.forEach((pin, place) => {
      if (pin && this.resolve(pin)) levels |= 1 << place;
    });
    if (levels === this.levels) return;
    this.levels = levels;
    for (const watcher of this.watchers) watcher();
  }

  /** Table 65. */
  private isInput(gpio: number): boolean {
    const register = this.chip.registers.live[map.GPIO_CONFIG + ((gpio - 1) >> 2)];
    return ((register >> (2 * ((gpio - 1) & 3))) & 1) === 1;
  }

  private resolve(pin: string): boolean {
    const fromEsp32 = pin === 'GPIO1' && (this.writeProtectHigh || this.writeProtectPulled);
    const outside = fromEsp32 || this.external.has(pin);
    // Table 11.
    if (this.chip.inSafeState) return outside && (pin === 'GPIO8' || pin === 'GPIO9');
    const gpio = pin.startsWith('GPIO');
    if (gpio && this.isInput(Number(pin.slice(4)))) return outside;
    const line = map.OUTPUTS.indexOf(pin);
    const live = this.chip.registers.live;
    const routed = line >= 0 && (gpio || live[map.HVOUT_CONFIG + 2 * (line - 2)] & 0x80);
    if (!routed) return this.fromFpga.has(pin);
    const source = (live[map.OCB_SOURCES + (line >> 1)] >> (4 * (line & 1))) & 0x0f;
    return this.source(source, line) !== (((live[map.OCB_INVERT] >> line) & 1) === 1);
  }

  /** Table 61. */
  private source(code: number, line: number): boolean {
    const { monitors, readings, registers } = this.chip;
    if (code === 0) return this.fromFpga.has(map.OUTPUTS[line]);
    if (code === 1) return ((this.control >> line) & 1) === 1;
    if (code < 8) return code !== 4 && this.resolve(`GPIO${code + 3}`);
    if (code < 10) {
      const himon = (code === 8) !== Boolean(readings.fastSourcesReversed);
      return monitors[himon ? map.HIMON : map.IMON1].fast.high;
    }
    if (code < 12) return monitors[code === 10 ? 3 : 8].outputA;
    const [monitor, address, shift] = HYSTERETIC[code - 12];
    if (this.hysteretic) return !monitors[monitor].outputA;
    return this.fromFpga.has(map.OUTPUTS[(registers.live[address] >> shift) & 7]);
  }
}
