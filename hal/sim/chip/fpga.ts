/** What the Lattice FPGA does to one chip over its own three-wire link. */
import type { Blocks } from './blocks.js';
import { HIMON } from './map.js';
import { monitorByte } from './measurement.js';
import { ROW_BYTES } from './memory.js';
import { Pins } from './pins.js';
import type { TrimCell } from './trim.js';

export class Fpga {
  /** Where a trigger puts its record. The register has a copy either way (Figure 65). */
  logMode: 'eeprom' | 'volatile' = 'eeprom';

  constructor(private readonly chip: Blocks) {}

  /** TRIMx_OE and TRIMx_CLTE together. With the output off, the supply runs untrimmed. */
  enableTrim(trim: number, enabled = true): void {
    Object.assign(this.cell(trim), { outputEnabled: enabled, loopEnabled: enabled });
    this.chip.trim.update();
  }

  /** TRIMx_CLTE alone. With the loop off, the DAC holds its last code. */
  enableLoop(trim: number, enabled = true): void {
    this.cell(trim).loopEnabled = enabled;
    this.chip.trim.update();
  }

  selectProfile(trim: number, profile: 0 | 1 | 2): void {
    if (![0, 1, 2].includes(profile)) throw new Error(`Profiles are 0, 1 and 2, not ${profile}`);
    this.cell(trim).profile = profile;
    this.chip.trim.update();
  }

  /** Triggers a fault record on this chip alone. Returns whether the chip took it. */
  trigger(userByte = 0): boolean {
    const imon1First = !this.chip.readings.recordHimonFirst;
    const frame = Uint8Array.from({ length: ROW_BYTES }, (_, place) =>
      place === 0 ? userByte : monitorByte(this.chip, place, imon1First),
    );
    return this.chip.memory.trigger(frame, this.logMode === 'volatile');
  }

  /** The FPGA's signal for a pin, which counts where the pin is routed to it. */
  drive(pin: string, high: boolean): void {
    Pins.place(pin);
    this.chip.pins.fromFpga[high ? 'add' : 'delete'](pin);
    this.chip.pins.update();
  }

  /** The codes of Table 38 for HIMON's comparator A. They count only while HI_T is set. */
  selectHimonTrip(threshold: number, gain: number): void {
    if (![threshold, gain].every((code) => [0, 1, 2, 3].includes(code))) {
      throw new Error(`HIMON's threshold and gain codes are 0 to 3, not ${threshold} and ${gain}`);
    }
    const monitor = this.chip.monitors[HIMON];
    monitor.fromFpga = { threshold, gain };
    monitor.configure(false);
  }

  enableHystereticControl(enabled = true): void {
    this.chip.pins.hysteretic = enabled;
    this.chip.pins.update();
  }

  private cell(trim: number): TrimCell {
    const cell = this.chip.trim.cells[trim - 1];
    if (!cell) throw new Error(`Trim outputs are numbered 1 to 4, not ${trim}`);
    return cell;
  }
}
