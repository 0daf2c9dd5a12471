/** The board's inputs, debounced: ESP32 pins, and the chips' GPIOs through the monitor record. */
import { isGpioInput, peekMonitor } from '../asc/monitor.js';
import { MONITOR_INPUT_BYTE } from '../asc/registers.js';
import { mayUse } from '../protocol/features.js';
import type { InputLine } from '../protocol/lines.js';
import { PIN_SAMPLE_US, URGENT_CLEARANCE_US } from '../protocol/timing.js';
import { PRIORITY_INPUTS } from '../scheduler/priorities.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { Control, Input } from './model.js';

/** Bit 0 of monitor byte 1 (Table 78). */
const FIRST_GPIO = 4;
/** Reads in a row that fail before a chip's inputs are unknown. */
const MISSES = 3;
/** An input that has kept no level for so long after its first sample, and its debounce, is unknown. */
const SETTLE_US = 500_000;

/** Reading it has failed for sure. */
export function isLost(input: Input): boolean {
  return input.misses >= MISSES || (input.table.chip === undefined && !input.pin);
}

/** Left out while it cannot be read. */
export function isActive(input: Input): boolean | undefined {
  return isLost(input) ? undefined : input.level;
}

/** True if its level is from after that time. What an app has fed stands until it feeds another. */
export function isFresh(input: Input, sinceUs: number): boolean {
  if (mayUse('app') && input.table.fed) return true;
  return !input.bounce && input.sampledUs >= sinceUs;
}

/** Rule 18: its chip has the GPIO as an output, and no settings that are on their way can change that. */
export function isMismatched({ monitor, settings }: Control, { table }: Input): boolean {
  const chip = table.chip !== undefined && monitor.chips[table.chip];
  if (!chip || chip.state !== 'ready' || isGpioInput(chip, table.line)) return false;
  return !settings || !settings.isPending(chip) || !!settings.errorOf(chip);
}

function miss(control: Control, input: Input, misses: number): void {
  if (mayUse('fitted') && input.table.fitted && !input.fitted) return;
  const wasLost = input.misses >= MISSES;
  input.misses = Math.min(input.misses + misses, MISSES);
  if (input.misses === MISSES) input.bounce = undefined;
  if (input.misses === MISSES && !wasLost) control.onInput(input, input.level);
}

/** A change counts once two samples, `debounce` apart, and all between them agree. */
function sample(control: Control, input: Input, high: boolean, nowUs: number): void {
  if (mayUse('fitted') && input.table.fitted && !input.fitted) return;
  const level = high === !input.table.activeLow;
  const before = input.level;
  const wasLost = input.misses >= MISSES;
  if (before !== undefined || !input.sampledUs) input.sampledUs = nowUs;
  else if (
    !wasLost &&
    input.bounce &&
    level !== input.bounce.level &&
    nowUs > input.sampledUs + input.table.debounceUs + SETTLE_US
  )
    return miss(control, input, MISSES);
  if (!wasLost) input.misses = 0;
  if (level === before && !wasLost) input.bounce = undefined;
  else if (!input.bounce || level !== input.bounce.level)
    input.bounce = { level, untilUs: nowUs + (input.table.debounceUs || (input.pin ? 0 : 1)) };
  if (!input.bounce || nowUs < input.bounce.untilUs) return;
  input.level = level;
  input.sampledUs = nowUs;
  input.bounce = undefined;
  input.misses = 0;
  control.onInput(input, before, wasLost);
}

/** What the app feeds has no debounce, so it stands for both of the samples that a change takes. */
export function feedInput(control: Control, input: Input, active: boolean | undefined): void {
  if (active === undefined) return miss(control, input, MISSES);
  sample(control, input, active, control.clock.nowUs - 1);
  sample(control, input, active, control.clock.nowUs);
}

/**
 * Rule 22: passes on an input's news to what it may be the `fitted` of. An input that is not there counts as inactive.
 * One that was never read leaves its parts to be judged, as if they were there.
 */
export function notePresence(control: Control, input: Input): void {
  const { monitor, inputs } = control;
  monitor.setFitted(inputs.indexOf(input), input.level !== false);
  inputs.forEach((each) => {
    const before = each.level;
    const fitted = each.table.fitted && monitor.isFitted(each.table);
    if (fitted === each.fitted) return;
    Object.assign(each, {
      fitted,
      level: fitted ? undefined : false,
      misses: 0,
      sampledUs: 0,
      bounce: undefined,
    });
    if (!fitted) control.onInput(each, before || undefined);
  });
}

/** An input's state, as a line or an event gives it. */
export function describeInput(control: Control, input: Input): Omit<InputLine, 'type'> {
  const { name, activeLow = false } = input.table;
  const active = isActive(input);
  const state = active === undefined ? 'unknown' : active ? 'active' : 'inactive';
  const doubt = isMismatched(control, input) ? 'mismatch' : undefined;
  return {
    name,
    state,
    activeLow,
    reason: mayUse('fitted') && input.fitted === false ? 'not-fitted' : doubt,
  };
}

/** True if an input at that level is at fault. */
export function isFaulty({ table, judged, fitted }: Input, level: boolean | undefined): boolean {
  if (mayUse('powerGoods') && table.onLost) {
    // A pin is sampled ahead of every step, so also between a cut and the pass that follows it.
    const isEnabled = !!judged && judged.enables.every(({ wanted }) => wanted !== false);
    return level === false && isEnabled && fitted !== false;
  }
  return !!level && !!table.onFault;
}

/** Reads the inputs of the chips that are in service. */
export function sampleChips(control: Control): void {
  const { monitor, inputs, clock } = control;
  for (let number = 0, chip; (chip = monitor.chips[number]); number++) {
    let bits: number | undefined;
    for (let i = 0, input; (input = inputs[i]); i++) {
      const line = input.table.line;
      if (input.table.chip !== number || chip.state !== 'ready') continue;
      // The read replaces one of the marks by which a reset is told.
      if (bits === undefined)
        bits = monitor.presence.verify(chip) ? peekMonitor(chip, MONITOR_INPUT_BYTE) : -1;
      if (bits < 0 || isMismatched(control, input)) miss(control, input, 1);
      else if (isGpioInput(chip, line))
        sample(control, input, !!((bits >> (line - FIRST_GPIO)) & 1), clock.uptimeUs());
    }
  }
}

/** Makes the inputs of a chip that is out of service unknown. */
export function reviewChips(control: Control): void {
  const { monitor, inputs } = control;
  inputs.forEach((input) => {
    const chip = input.table.chip === undefined ? undefined : monitor.chips[input.table.chip];
    if (!chip || chip.state === 'ready') return;
    if (input.level !== undefined || monitor.service.hasFailed(chip)) miss(control, input, MISSES);
  });
}

/** Has the ESP32's pins read ahead of every step. The task sees to it that there is one each millisecond. */
export function watchPins(control: Control, pins: Input[], scheduler: Scheduler): void {
  const step = (): number => scheduler.nowUs + PIN_SAMPLE_US;
  const task = scheduler.add({ name: 'inputs', priority: PRIORITY_INPUTS, deadlineUs: 0, step });
  scheduler.beforeEachStep(task, function (): void {
    for (let i = 0, input; (input = pins[i]); i++) {
      if (input.pin) sample(control, input, input.pin.read(), scheduler.nowUs);
      if (!input.bounce || !isFaulty(input, input.bounce.level)) continue;
      // This keeps long steps out of the way of a fault that is about to be confirmed.
      if (input.bounce.untilUs <= scheduler.nowUs + URGENT_CLEARANCE_US) scheduler.makeUrgent(task);
    }
  });
}
