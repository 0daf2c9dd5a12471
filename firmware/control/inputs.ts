/** The board's inputs, debounced: ESP32 pins, and the chips' GPIOs through the monitor record. */
import type { Hal, InputPin } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import { isGpioInput, peekMonitor } from '../asc/monitor.js';
import { MONITOR_INPUT_BYTE } from '../asc/registers.js';
import type { EventLog } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import type { InputTable } from '../protocol/tables.js';
import { PIN_SAMPLE_US, URGENT_CLEARANCE_US } from '../protocol/timing.js';
import { PRIORITY_INPUTS } from '../scheduler/priorities.js';
import { WHEN_WOKEN, type Scheduler } from '../scheduler/scheduler.js';
import type { InputFacts } from './decide/facts.js';

/** Bit 0 of monitor byte 1 (Table 78). */
const FIRST_GPIO = 4;
/** Reads in a row that fail before a chip's inputs are unknown. */
const MISSES = 3;

interface Input {
  table: InputTable;
  facts: InputFacts;
  pin?: InputPin;
  /** While it bounces: the level that it has been seen at, and since when. */
  seen?: boolean;
  seenUs: number;
  misses: number;
}

export interface Inputs {
  /** By input. */
  facts: InputFacts[];
  /** Reads the chips' inputs. Called at the end of each sweep. */
  sampleChips(): void;
  /** Makes the inputs of a chip that is out of service unknown. */
  review(): void;
}

export interface InputParts {
  hal: Pick<Hal, 'openInput'>;
  tables: InputTable[];
  monitor: Pick<Monitor, 'chips' | 'presence' | 'service' | 'scan'>;
  scheduler: Scheduler;
  events: EventLog;
  /** The chip's settings, which may make a GPIO an input, are about to be written. */
  isConfiguring(chip: Chip): boolean;
  /** An input has a new state. */
  onChange(table: InputTable): void;
}

export function createInputs(parts: InputParts): Inputs {
  const { monitor, scheduler, hal } = parts;
  const inputs = parts.tables.map((table): Input => {
    const pin =
      table.chip === undefined && hal.openInput
        ? hal.openInput(table.line, table.pull || 'none')
        : undefined;
    const failed = table.chip === undefined && !pin;
    const facts = {
      name: table.name,
      wasActive: false,
      failed,
      bouncing: false,
      sampledUs: 0,
      presses: 0,
    };
    return { table, facts, pin, seenUs: 0, misses: 0 };
  });
  const onPins = inputs.filter((input) => input.pin);
  const onChips = inputs.filter((input) => input.table.chip !== undefined);
  let endFastSampling: (() => void) | undefined;

  function change(input: Input, active: boolean | undefined, reason?: string): void {
    const facts = input.facts;
    // The first state of a life is no news, unless it is a fault.
    const first = facts.active === undefined && !facts.failed && !(active && input.table.onFault);
    if (active && facts.active === false) facts.presses++;
    facts.active = active;
    facts.failed = active === undefined;
    facts.reason = reason;
    if (active !== undefined) facts.wasActive = active;
    const state = active === undefined ? 'unknown' : active ? 'active' : 'inactive';
    if (!first || active === undefined)
      parts.events.report({ kind: 'input', name: facts.name, state, reason });
    parts.onChange(input.table);
  }

  /** A change counts once two samples, `debounce` apart, and all between them agree. */
  function sample(input: Input, high: boolean, nowUs: number): void {
    const facts = input.facts;
    const active = high === !input.table.activeLow;
    facts.sampledUs = nowUs;
    if (active === facts.active) facts.bouncing = false;
    else if (!facts.bouncing || active !== input.seen) {
      facts.bouncing = true;
      input.seen = active;
      input.seenUs = nowUs;
    }
    const twice = nowUs > input.seenUs || !!input.pin;
    if (!facts.bouncing || !twice || nowUs < input.seenUs + input.table.debounceUs) return;
    facts.bouncing = false;
    change(input, active);
  }

  function samplePins(): void {
    for (let i = 0, input; (input = onPins[i]); i++) {
      if (input.pin) sample(input, input.pin.read(), scheduler.nowUs);
      if (!input.facts.bouncing || !input.seen || !input.table.onFault) continue;
      // This keeps long steps out of the way of a fault that is about to be confirmed.
      const leftUs = input.seenUs + input.table.debounceUs - scheduler.nowUs;
      if (leftUs <= URGENT_CLEARANCE_US) scheduler.makeUrgent(task);
    }
  }

  function lose(input: Input, reason?: string): void {
    input.facts.bouncing = false;
    if (!input.facts.failed || (reason && !input.facts.reason)) change(input, undefined, reason);
  }

  function readChip(chip: Chip): number {
    // The read replaces one of the marks by which a reset is told.
    return chip.state === 'ready' && monitor.presence.verify(chip)
      ? peekMonitor(chip, MONITOR_INPUT_BYTE)
      : -1;
  }

  function sampleChips(): void {
    let bouncing = false;
    for (let number = 0; number < monitor.chips.length; number++) {
      let bits: number | undefined;
      for (let i = 0, input; (input = onChips[i]); i++) {
        if (input.table.chip !== number) continue;
        if (
          monitor.chips[number].state === 'ready' &&
          !isGpioInput(monitor.chips[number], input.table.line)
        ) {
          if (!parts.isConfiguring(monitor.chips[number])) lose(input, 'mismatch');
          continue;
        }
        if (bits === undefined) bits = readChip(monitor.chips[number]);
        if (bits >= 0)
          sample(input, !!((bits >> (input.table.line - FIRST_GPIO)) & 1), scheduler.uptimeUs());
        input.misses = bits < 0 && monitor.chips[number].state === 'ready' ? input.misses + 1 : 0;
        if (input.misses >= MISSES) lose(input);
        bouncing = bouncing || input.facts.bouncing;
      }
    }
    if (bouncing) endFastSampling = endFastSampling || monitor.scan.sampleFast();
    else if (endFastSampling) {
      endFastSampling();
      endFastSampling = undefined;
    }
  }

  function review(): void {
    onChips.forEach((input) => {
      const chip = monitor.chips[input.table.chip || 0];
      const starting = input.facts.active === undefined && !monitor.service.hasFailed(chip);
      if (chip.state !== 'ready' && !starting) lose(input);
    });
  }

  // The pins are read ahead of every step. This task only sees to it that there is one each millisecond.
  const task = scheduler.add({
    name: 'inputs',
    priority: PRIORITY_INPUTS,
    deadlineUs: 0,
    step: () => (onPins.length ? scheduler.nowUs + PIN_SAMPLE_US : WHEN_WOKEN),
  });
  if (onPins.length) scheduler.beforeEachStep(task, samplePins);

  return { facts: inputs.map((input) => input.facts), sampleChips, review };
}
