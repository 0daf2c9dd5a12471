/** The first half of a reaction time: from a value passing a limit to its channel having a new level. */
import { APP_DEADLINE_US } from '../../../firmware/protocol/app.js';
import type { ChannelTable } from '../../../firmware/protocol/tables.js';
import {
  CONFIRMATIONS,
  POLL_US,
  SCAN_SHARE,
  TEMPERATURE_TURNS,
} from '../../../firmware/protocol/timing.js';
import { ATTENUATOR_BIT } from '../../asc/adc.js';
import { PRESENCE, SECOND_LOOK, SELECT, reads, together, type Costs } from './costs.js';
import type { Timeline } from './timeline.js';

// ChannelTable.mux.
const FIRST_CURRENT = 0x10;
export const FIRST_TEMPERATURE = 0x20;
/** Between a sensor's samples, with all three enabled (Table 9). */
export const SENSOR_UPDATE_US = 43_000;
/** A sensor's average is within 1 % of a step after this many times its coefficient in samples. */
const SETTLING_FACTOR = 4.6;
/** TMONx_Config5, whose bits 4:3 choose the coefficient (Tables 43 and 47). */
const AVERAGING_REGISTERS = [0x3d, 0x46, 0x4f];
const COEFFICIENTS = [1, 8, 16, 16];
/** Tasks that can each have a long step ahead of a chip's poll. */
const RIVALS = 4;

export const isTemperature = ({ between, mux }: ChannelTable): boolean =>
  !between && (mux & ~ATTENUATOR_BIT) >= FIRST_TEMPERATURE;

export class Seeing {
  constructor(
    private readonly costs: Costs,
    private readonly timeline: Timeline,
  ) {}

  /** From a limit being passed to the channel having its new level. */
  seenUs(table: ChannelTable, index: number): number {
    const railUs = this.railSeenUs(table, index);
    if (table.fed)
      return railUs + (CONFIRMATIONS - 1) * this.feedUs(table) + this.nextFeedUs(table);
    if (isTemperature(table)) return this.temperatureUs(table);
    return table.between ? this.spreadUs(table.between) : railUs + this.alarmUs(index);
  }

  /** A low current counts only from its first sample after one that shows its rail still up. */
  private railSeenUs({ rail, under, warnUnder }: ChannelTable, index: number): number {
    if (rail === undefined || (under ?? warnUnder) === undefined) return 0;
    const gapUs = (channel: number): number => {
      const table = this.costs.tables.channels[channel];
      return table.fed ? this.nextFeedUs(table) : this.timeline.cycleUs(channel);
    };
    return gapUs(rail) + gapUs(index);
  }

  /** The longest that a background task waits for its turn. Only one of the steps ahead of it is the app's. */
  private get turnUs(): number {
    const { blockUs, ownBlockUs } = this.costs;
    const aheadUs = RIVALS * ownBlockUs + (this.costs.tables.app ? blockUs : 0);
    return aheadUs * (1 + SCAN_SHARE) + this.timeline.stepUs;
  }

  /** The same for the app's own task, when its last step was short. */
  private get appTurnUs(): number {
    const aheadUs = RIVALS * this.costs.ownBlockUs;
    return APP_DEADLINE_US + aheadUs * (1 + SCAN_SHARE) + this.timeline.stepUs;
  }

  /** From the start of a call that feeds a value to the step that judges it. The scan earns the call's time back first. */
  get judgedUs(): number {
    return this.costs.blockUs * (1 + SCAN_SHARE) + this.appTurnUs;
  }

  /** The app's timers keep their period, unless a turn takes longer than that. */
  private feedUs({ periodUs }: ChannelTable): number {
    return Math.max(periodUs!, this.appTurnUs);
  }

  /** Until the call that feeds the next sample, and the step after it that judges the sample. */
  nextFeedUs(table: ChannelTable): number {
    return this.feedUs(table) + this.appTurnUs + this.judgedUs;
  }

  /** From one poll of a chip to the next. */
  get pollUs(): number {
    const { turnUs } = this;
    return Math.max(POLL_US + turnUs, this.costs.tables.chips.length * turnUs);
  }

  /** From the first bad sample: two more at once, a look at the chip, and the alarm. */
  confirmUs({ chip, mux, trim }: ChannelTable): number {
    const { sampleUs, alarmUs } = this.costs.runtime;
    const isCurrent = (mux & ~ATTENUATOR_BIT) >= FIRST_CURRENT;
    // A rail that clips is first read again with the attenuator.
    const rereads = CONFIRMATIONS - (isCurrent || mux & ATTENUATOR_BIT ? 1 : 0);
    const look = trim || isCurrent ? together(PRESENCE, reads(2, 2)) : PRESENCE;
    return rereads * this.costs.rereadUs(chip) + this.costs.on(chip, look) + sampleUs + alarmUs;
  }

  /** The next sample, its confirmation, and the rest of that step. */
  private alarmUs(index: number): number {
    const selectsUs =
      2 * Math.max(...this.costs.tables.chips.map((_, each) => this.costs.on(each, SELECT)));
    const restOfStepUs = Math.max(selectsUs, this.timeline.inputsUs);
    const table = this.costs.tables.channels[index];
    const confirmUs = this.confirmUs(table) + this.costs.on(table.chip, SECOND_LOOK);
    return this.timeline.cycleUs(index) + confirmUs + restOfStepUs;
  }

  /** A pair of samples that speeds the scan up, and then three that are each bracketed by the one before. */
  private spreadUs(rails: number[]): number {
    const fastUs = Math.max(...rails.map((rail) => this.timeline.cycleUs(rail, true)));
    const firstUs = rails.reduce(
      (us, rail) => us + this.alarmUs(rail) - this.timeline.cycleUs(rail),
      0,
    );
    return (
      Math.max(...rails.map((rail) => this.timeline.cycleUs(rail))) +
      firstUs +
      CONFIRMATIONS * fastUs +
      this.timeline.frameUs
    );
  }

  temperatureUs({ chip, mux }: Pick<ChannelTable, 'chip' | 'mux'>): number {
    const register = AVERAGING_REGISTERS[mux - FIRST_TEMPERATURE].toString(16);
    const named = this.costs.tables.chips[chip].settings
      ?.match(/.{6}/g)
      ?.find((edit) => edit.startsWith(register));
    const coefficient = COEFFICIENTS[named ? (parseInt(named.slice(4), 16) >> 3) & 3 : 0];
    const sensorUs =
      SENSOR_UPDATE_US * (coefficient > 1 ? Math.ceil(SETTLING_FACTOR * coefficient) : 1);
    const firstUs = Math.min(
      TEMPERATURE_TURNS * this.pollUs,
      2 * TEMPERATURE_TURNS * POLL_US + this.pollUs,
    );
    return sensorUs + firstUs + (CONFIRMATIONS - 1) * (SENSOR_UPDATE_US + this.pollUs);
  }
}
