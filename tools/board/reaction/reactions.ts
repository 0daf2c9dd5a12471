/**
 * The longest time from a value passing a fault limit to the first write that protects, for one
 * fault at a time on a healthy bus. docs/protection-internals.md says what goes into it.
 */
import {
  APP_DEADLINE_US,
  FED_STALE_PERIODS,
  FED_STALE_US,
} from '../../../firmware/protocol/app.js';
import type {
  ActionTable,
  ChannelTable,
  InputTable,
  Tables,
} from '../../../firmware/protocol/tables.js';
import {
  CONFIRMATIONS,
  PIN_SAMPLE_US,
  POLL_US,
  SCAN_SHARE,
  TEMPERATURE_TURNS,
  URGENT_CLEARANCE_US,
} from '../../../firmware/protocol/timing.js';
import { ATTENUATOR_BIT } from '../../asc/adc.js';
import type { McuName } from '../mcus.js';
import { Acting } from './acting.js';
import { Costs, PRESENCE, SELECT, reads, together } from './costs.js';
import { BUS_TIME, moddableRuntime, type Runtime } from './runtimes.js';
import { Timeline } from './timeline.js';

export interface Reaction {
  name: string;
  /** The action that the times are for, unless that is `onFault` or, for want of one, `onUnreadable`. */
  key?: 'onWarning' | 'onLost';
  /** The bound in bus time, as in the simulator, where code takes no time. */
  worstMs: number;
  /** The bound under Moddable XS on the board's `mcu`: the figure to design to. */
  targetMs: number;
}

// ChannelTable.mux.
const FIRST_CURRENT = 0x10;
const FIRST_TEMPERATURE = 0x20;
/** Between a sensor's samples, with all three enabled (Table 9). */
const SENSOR_UPDATE_US = 43_000;
/** A sensor's average is within 1 % of a step after this many times its coefficient in samples. */
const SETTLING_FACTOR = 4.6;
/** TMONx_Config5, whose bits 4:3 choose the coefficient (Tables 43 and 47). */
const AVERAGING_REGISTERS = [0x3d, 0x46, 0x4f];
const COEFFICIENTS = [1, 8, 16, 16];
/** Tasks that can each have a long step ahead of a chip's poll. */
const RIVALS = 4;

const isTemperature = ({ between, mux }: ChannelTable): boolean =>
  !between && (mux & ~ATTENUATOR_BIT) >= FIRST_TEMPERATURE;

/** Such as "core" or "asic onWarning". No name has a space in it. */
export function labelOf({ name, key }: Pick<Reaction, 'name' | 'key'>): string {
  return key ? `${name} ${key}` : name;
}

class Bounds {
  private readonly costs: Costs;
  private readonly timeline: Timeline;
  private readonly acting: Acting;

  constructor(
    private readonly tables: Tables,
    runtime: Runtime,
  ) {
    this.costs = new Costs(tables, runtime);
    this.timeline = new Timeline(this.costs);
    this.acting = new Acting(this.costs, this.timeline);
  }

  /** The longest step that the bounds allow for, with a late timer and a garbage collection. */
  get longestStepUs(): number {
    const { blockUs, runtime } = this.costs;
    return (
      Math.max(blockUs, this.timeline.stepUs + runtime.alarmUs) +
      runtime.timerUs +
      runtime.collectionUs
    );
  }

  /** What can fall into any reaction: the garbage collections of one sweep, and other alarms. */
  private get upsetsUs(): number {
    const { collectionUs, collectionGapUs, otherAlarms, responseUs } = this.costs.runtime;
    const scanned = this.tables.channels.filter(
      (each) => !each.between && !each.fed && !isTemperature(each),
    );
    const collections = Math.ceil(this.timeline.sweepUs(true) / collectionGapUs);
    const confirmUs = Math.max(0, ...scanned.map((each) => this.confirmUs(each)));
    return collections * collectionUs + otherAlarms * (confirmUs + responseUs);
  }

  byName(): Map<string, number> {
    const { channels, inputs = [] } = this.tables;
    const upsetsUs = this.upsetsUs;
    const found = new Map<string, number>();
    const add = (name: string, us: number): unknown =>
      found.set(name, Math.ceil((us + upsetsUs) / 100) / 10);
    for (const [index, each] of channels.entries()) {
      const { name, onFault, onUnreadable, onWarning } = each;
      if (onFault ?? onUnreadable)
        add(name, this.ofChannel(each, index) + this.rivalUs(onFault, onWarning));
      if (onWarning) {
        const us = this.ofWarning(each, index) + this.rivalUs(onWarning, onFault);
        add(labelOf({ name, key: 'onWarning' }), us);
      }
    }
    for (const each of inputs.filter(isProtective))
      add(labelOf({ name: each.name, key: each.onLost && 'onLost' }), this.ofInput(each));
    return found;
  }

  /** One jump can pass both limits of a channel, and fall-backs of two rails take turns. */
  private rivalUs(own?: ActionTable, other?: ActionTable): number {
    const takeTurns = own?.act === 'vid' && other?.act === 'vid' && own.target !== other.target;
    return takeTurns ? this.acting.firstWriteUs(other) : 0;
  }

  /** From a limit being passed to the channel having its new level. */
  private seenUs(table: ChannelTable, index: number): number {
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
      const table = this.tables.channels[channel];
      return table.fed ? this.nextFeedUs(table) : this.timeline.cycleUs(channel);
    };
    return gapUs(rail) + gapUs(index);
  }

  /** A warning is confirmed as a fault is, and acted on in the same step. */
  private ofWarning(table: ChannelTable, index: number): number {
    return this.seenUs(table, index) + this.acting.firstWriteUs(table.onWarning!);
  }

  private ofChannel(table: ChannelTable, index: number): number {
    if (!table.onFault) return this.ofLostReading(table.onUnreadable!, table);
    const seenUs = this.seenUs(table, index);
    if (!table.faultDelayMs) return seenUs + this.acting.firstWriteUs(table.onFault);
    if (table.fed)
      return (
        seenUs +
        1000 * table.faultDelayMs +
        this.nextFeedUs(table) +
        this.timeline.sweepUs(true) +
        this.acting.firstWriteUs(table.onFault)
      );
    // The fault must still be there in a sample from after the delay, which is judged when its frame ends.
    const rails = table.between ?? [index];
    const nextUs = isTemperature(table)
      ? SENSOR_UPDATE_US + this.pollUs + this.timeline.sweepUs(true)
      : Math.max(...rails.map((rail) => this.timeline.cycleUs(rail, true))) + this.timeline.frameUs;
    return seenUs + 1000 * table.faultDelayMs + nextUs + this.acting.firstWriteUs(table.onFault);
  }

  private ofInput({ chip, debounceUs, onFault, onLost, onUnreadable, fed }: InputTable): number {
    const action = onFault ?? onLost;
    if (!action) return this.ofLostReading(onUnreadable!);
    if (fed) return this.judgedUs + this.acting.firstWriteUs(action);
    const { blockUs } = this.costs;
    const { stepUs } = this.timeline;
    const sampleUs = this.costs.waitUs(PIN_SAMPLE_US);
    const seenUs =
      chip === undefined
        ? Math.max(sampleUs, blockUs, stepUs) +
          Math.max(sampleUs, blockUs - URGENT_CLEARANCE_US, stepUs)
        : this.timeline.sweepUs() + this.timeline.sweepUs(true);
    return seenUs + debounceUs + this.acting.firstWriteUs(action);
  }

  /** The longest that a background task waits for its turn. Only one of the steps ahead of it is the app's. */
  private get turnUs(): number {
    const { blockUs, ownBlockUs } = this.costs;
    const aheadUs = RIVALS * ownBlockUs + (this.tables.app ? blockUs : 0);
    return aheadUs * (1 + SCAN_SHARE) + this.timeline.stepUs;
  }

  /** The same for the app's own task, when its last step was short. */
  private get appTurnUs(): number {
    const aheadUs = RIVALS * this.costs.ownBlockUs;
    return APP_DEADLINE_US + aheadUs * (1 + SCAN_SHARE) + this.timeline.stepUs;
  }

  /** From the start of a call that feeds a value to the step that judges it. The scan earns the call's time back first. */
  private get judgedUs(): number {
    return this.costs.blockUs * (1 + SCAN_SHARE) + this.appTurnUs;
  }

  /** The app's timers keep their period, unless a turn takes longer than that. */
  private feedUs({ periodUs }: ChannelTable): number {
    return Math.max(periodUs!, this.appTurnUs);
  }

  /** Until the call that feeds the next sample, and the step after it that judges the sample. */
  private nextFeedUs(table: ChannelTable): number {
    return this.feedUs(table) + this.appTurnUs + this.judgedUs;
  }

  /** From one poll of a chip to the next. */
  private get pollUs(): number {
    const { turnUs } = this;
    return Math.max(POLL_US + turnUs, this.tables.chips.length * turnUs);
  }

  /** From the first bad sample: two more at once, a look at the chip, and the alarm. */
  private confirmUs({ chip, mux, trim }: ChannelTable): number {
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
      2 * Math.max(...this.tables.chips.map((_, each) => this.costs.on(each, SELECT)));
    const restOfStepUs = Math.max(selectsUs, this.timeline.inputsUs);
    return (
      this.timeline.cycleUs(index) + this.confirmUs(this.tables.channels[index]) + restOfStepUs
    );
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

  private temperatureUs({ chip, mux }: Pick<ChannelTable, 'chip' | 'mux'>): number {
    const register = AVERAGING_REGISTERS[mux - FIRST_TEMPERATURE].toString(16);
    const named = this.tables.chips[chip].settings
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

  /** For a channel with no `onFault`, the time runs from the loss of its reading. A sensor's is the slowest to tell. */
  private ofLostReading(action: ActionTable, table?: ChannelTable): number {
    const toldUs = table?.fed
      ? FED_STALE_PERIODS * table.periodUs! + FED_STALE_US + this.judgedUs
      : this.temperatureUs({ chip: 0, mux: FIRST_TEMPERATURE }) +
        CONFIRMATIONS * this.timeline.sweepUs();
    return (
      toldUs + 1000 * (action.afterMs ?? 0) + 2 * this.pollUs + this.acting.firstWriteUs(action)
    );
  }
}

const isProtective = (each: Partial<ChannelTable & InputTable>): boolean =>
  !!(each.onFault ?? each.onUnreadable ?? each.onWarning ?? each.onLost);
const protects = ({ channels, inputs = [] }: Tables): boolean =>
  [...channels, ...inputs].some(isProtective);

/** By `labelOf`, for each channel and input that has an action, in the file's order. */
export function boundsMs(tables: Tables, runtime: Runtime): Map<string, number> {
  return protects(tables) ? new Bounds(tables, runtime).byName() : new Map();
}

/** The reaction times, and what `targetMs` takes for granted, for `doctor` to check on a real board. */
export function planReactions(
  tables: Tables,
  mcu: McuName,
): { reactions: Reaction[]; assumed?: Tables['assumed'] } {
  if (!protects(tables)) return { reactions: [] };
  const runtime = moddableRuntime(tables, mcu);
  const bounds = new Bounds(tables, runtime);
  const targets = bounds.byName();
  return {
    reactions: [...boundsMs(tables, BUS_TIME)].map(([label, worstMs]) => {
      const [name, key] = label.split(' ') as [string, Reaction['key']];
      return { name, key, worstMs, targetMs: Math.ceil(targets.get(label)!) };
    }),
    assumed: { stepUs: Math.ceil(bounds.longestStepUs), transferUs: runtime.transferUs },
  };
}
