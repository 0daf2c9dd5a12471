/**
 * The longest time from a value passing a fault limit to the first write that protects, for one
 * fault at a time on a healthy bus. docs/protection-internals.md says what goes into it.
 */
import { FED_STALE_PERIODS, FED_STALE_US } from '../../../firmware/protocol/app.js';
import type {
  ActionTable,
  ChannelTable,
  InputTable,
  Tables,
} from '../../../firmware/protocol/tables.js';
import {
  CONFIRMATIONS,
  PIN_SAMPLE_US,
  URGENT_CLEARANCE_US,
} from '../../../firmware/protocol/timing.js';
import type { McuName } from '../mcus.js';
import { Acting } from './acting.js';
import { Costs, SECOND_LOOK } from './costs.js';
import { BUS_TIME, moddableRuntime, type Runtime } from './runtimes.js';
import { FIRST_TEMPERATURE, SENSOR_UPDATE_US, Seeing, isTemperature } from './seeing.js';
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

/** Such as "core" or "asic onWarning". No name has a space in it. */
export function labelOf({ name, key }: Pick<Reaction, 'name' | 'key'>): string {
  return key ? `${name} ${key}` : name;
}

class Bounds {
  private readonly costs: Costs;
  private readonly timeline: Timeline;
  private readonly seeing: Seeing;
  private readonly acting: Acting;

  constructor(
    private readonly tables: Tables,
    runtime: Runtime,
  ) {
    this.costs = new Costs(tables, runtime);
    this.timeline = new Timeline(this.costs);
    this.seeing = new Seeing(this.costs, this.timeline);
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
    const confirmUs = Math.max(0, ...scanned.map((each) => this.seeing.confirmUs(each)));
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
      if (onFault ?? onUnreadable) add(name, this.ofChannel(each, index));
      if (onWarning) add(labelOf({ name, key: 'onWarning' }), this.ofWarning(each, index));
    }
    for (const each of inputs.filter(isProtective))
      add(labelOf({ name: each.name, key: each.onLost && 'onLost' }), this.ofInput(each));
    return found;
  }

  /** A warning is confirmed as a fault is, and acted on in the same step. */
  private ofWarning(table: ChannelTable, index: number): number {
    return this.seeing.seenUs(table, index) + this.acting.firstWriteUs(table.onWarning!);
  }

  private ofChannel(table: ChannelTable, index: number): number {
    if (!table.onFault) return this.ofLostReading(table.onUnreadable!, table);
    const seenUs = this.seeing.seenUs(table, index);
    if (!table.faultDelayMs) return seenUs + this.acting.firstWriteUs(table.onFault);
    if (table.fed)
      return (
        seenUs +
        1000 * table.faultDelayMs +
        this.seeing.nextFeedUs(table) +
        this.timeline.sweepUs(true) +
        this.acting.firstWriteUs(table.onFault)
      );
    // The fault must still be there in a sample from after the delay, which is judged when its frame ends.
    const rails = table.between ?? [index];
    const nextUs = isTemperature(table)
      ? SENSOR_UPDATE_US + this.seeing.pollUs + this.timeline.sweepUs(true)
      : Math.max(...rails.map((rail) => this.timeline.cycleUs(rail, true))) + this.timeline.frameUs;
    return seenUs + 1000 * table.faultDelayMs + nextUs + this.acting.firstWriteUs(table.onFault);
  }

  private ofInput({ chip, debounceUs, onFault, onLost, onUnreadable, fed }: InputTable): number {
    const action = onFault ?? onLost;
    if (!action) return this.ofLostReading(onUnreadable!);
    if (fed) return this.seeing.judgedUs + this.acting.firstWriteUs(action);
    const { blockUs } = this.costs;
    const { stepUs } = this.timeline;
    const sampleUs = this.costs.waitUs(PIN_SAMPLE_US);
    const seenUs =
      chip === undefined
        ? Math.max(sampleUs, blockUs, stepUs) +
          Math.max(sampleUs, blockUs - URGENT_CLEARANCE_US, stepUs)
        : this.timeline.sweepUs() + this.timeline.sweepUs(true);
    const lookUs = chip === undefined ? 0 : this.costs.on(chip, SECOND_LOOK);
    return seenUs + lookUs + debounceUs + this.acting.firstWriteUs(action);
  }

  /** For a channel with no `onFault`, the time runs from the loss of its reading. A sensor's is the slowest to tell. */
  private ofLostReading(action: ActionTable, table?: ChannelTable): number {
    const toldUs = table?.fed
      ? FED_STALE_PERIODS * table.periodUs! + FED_STALE_US + this.seeing.judgedUs
      : this.seeing.temperatureUs({ chip: 0, mux: FIRST_TEMPERATURE }) +
        CONFIRMATIONS * this.timeline.sweepUs();
    return (
      toldUs +
      1000 * (action.afterMs ?? 0) +
      2 * this.seeing.pollUs +
      this.acting.firstWriteUs(action)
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
