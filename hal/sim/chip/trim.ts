/** The four trim cells (Figures 26 to 28). */
import type { Timer } from '../clock.js';
import { DAC_STEP_MILLIVOLTS, type Rail } from '../rail.js';
import { convert } from './adc.js';
import type { ChipContext } from './context.js';
import type { Monitor } from './monitor.js';
import * as map from './map.js';

/** Tables 26 and 27. */
const UPDATE_US = [860, 1720, 13_800, 27_600];
const ZERO_MILLIVOLTS = [600, 800, 1000, 1250];

export interface SetpointChange {
  atUs: number;
  /** 1 to 4, as in TRIM1. */
  trim: number;
  /** The live profile-0 setpoint, at the pin. */
  millivolts: number;
}

export interface TrimCell {
  /** TRIMx_OE, TRIMx_CLTE and TRIMx_P0/P1, from the FPGA. */
  outputEnabled: boolean;
  loopEnabled: boolean;
  profile: number;
  /** The closed loop's DAC code, from -128 to 127. */
  dac: number;
  setpoint: number;
  rail?: Rail;
  /** The resistor network: which way the supply moves, and the pin voltage that leaves it be. */
  sense: number;
  neutralMillivolts: number;
}

function zeroMillivolts(image: Uint8Array, cell: number): number {
  return ZERO_MILLIVOLTS[(image[map.TRIM_DAC_BPZ] >> (2 * cell)) & 3];
}

interface Surroundings extends ChipContext {
  readonly monitors: Monitor[];
}

export class Trim {
  readonly cells: TrimCell[];
  readonly history: SetpointChange[] = [];
  private readonly cycle: Timer;

  /** The board's resistors suit the polarity and zero voltage in `design`. */
  constructor(
    private readonly chip: Surroundings,
    design: Uint8Array,
  ) {
    this.cycle = chip.world.clock.timer(() => this.step());
    this.cells = [0, 1, 2, 3].map((cell) => ({
      outputEnabled: false,
      loopEnabled: false,
      profile: 0,
      dac: 0,
      setpoint: map.readSetpoint(chip.registers.eeprom, cell),
      sense: map.trimConfig(design, cell) & map.POL ? -1 : 1,
      neutralMillivolts: zeroMillivolts(design, cell),
    }));
  }

  connect(cell: number, rail: Rail): void {
    this.cells[cell].rail = rail;
    rail.watchers.push(() => this.wake());
  }

  reset(): void {
    for (const cell of this.cells) cell.dac = 0;
  }

  /** Follows a change in the registers or in the FPGA's signals. */
  update(): void {
    this.cells.forEach((cell, index) => {
      const setpoint = map.readSetpoint(this.chip.registers.live, index);
      if (setpoint !== cell.setpoint) {
        const atUs = this.chip.world.clock.nowUs;
        this.history.push({ atUs, trim: index + 1, millivolts: 2 * setpoint });
        cell.setpoint = setpoint;
      }
      this.drive(cell, index);
    });
    this.wake();
  }

  /** The loop sleeps while it has nothing to correct, and resumes on its own beat. */
  private wake(): void {
    if (this.cycle.running) return;
    const periodUs = UPDATE_US[this.chip.registers.live[map.TRIM_CLT_RATE] & 3];
    this.cycle.start(periodUs - (Math.round(this.chip.world.clock.nowUs) % periodUs));
  }

  private drive(cell: TrimCell, index: number): void {
    if (!cell.outputEnabled || this.chip.inSafeState) return cell.rail?.trimBy(0);
    const live = this.chip.registers.live;
    let code = cell.dac;
    if (map.trimConfig(live, index) & map.BYP) {
      const byte = map.readSetpoint(live, index, cell.profile) & 0xff;
      code = this.chip.readings.manualOffsetBinary ? byte - 0x80 : map.signed(byte, 8);
    }
    const pin = zeroMillivolts(live, index) + code * DAC_STEP_MILLIVOLTS;
    cell.rail?.trimBy((pin - cell.neutralMillivolts) * cell.sense);
  }

  private step(): void {
    if (this.chip.inSafeState) return;
    this.cells.forEach((cell, index) => {
      const rail = cell.rail;
      if (!rail || !cell.outputEnabled || !cell.loopEnabled) return;
      if (rail.moving) this.wake();
      // A sensible FPGA design holds the loop until the supply is up.
      if (!rail.windsUp && (!rail.regulating || rail.starting)) return;
      const next = cell.dac + this.correction(cell, index, rail);
      const dac = Math.max(rail.dacRange[0], Math.min(rail.dacRange[1], next));
      if (dac === cell.dac) return;
      cell.dac = dac;
      this.drive(cell, index);
      this.wake();
    });
  }

  private correction(cell: TrimCell, index: number, rail: Rail): number {
    const live = this.chip.registers.live;
    const config = map.trimConfig(live, index);
    if (config & map.BYP) return 0;
    const { millivolts, path } = this.chip.monitors[index];
    const setpoint = map.readSetpoint(live, index, cell.profile);
    // Where no code gives the setpoint exactly, a real loop hunts between two. Ours rests.
    const halfStep = (Math.abs(rail.trimGain) * DAC_STEP_MILLIVOLTS * path.gain) / 2;
    const attenuation = config & map.ATT ? 3 : 1;
    const measured = convert(millivolts, attenuation);
    const near = Math.abs(millivolts - 2 * setpoint) <= Math.max(halfStep, attenuation);
    if (near && Math.abs(measured * 2 - millivolts) <= attenuation) return 0;
    return Math.sign(setpoint - measured) * (config & map.POL ? -1 : 1);
  }
}
