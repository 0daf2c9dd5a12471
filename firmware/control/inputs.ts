/** The board's inputs, debounced: ESP32 pins, and the chips' GPIOs through the monitor record. */
import type { Chip } from '../asc/chip.js';
import { isGpioInput, peekMonitor } from '../asc/monitor.js';
import { MONITOR_INPUT_BYTE } from '../asc/registers.js';
import { PIN_SAMPLE_US } from '../protocol/timing.js';
import { PRIORITY_INPUTS } from '../scheduler/priorities.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { Control, Input } from './model.js';

/** Bit 0 of monitor byte 1 (Table 78). */
const FIRST_GPIO = 4;
/** Reads in a row that fail before a chip's inputs are unknown. */
const MISSES = 3;

/** An input has a new state. It `rose` if it is active now, and was last known to be inactive. */
export type InputListener = (input: Input, rose: boolean, wasLost: boolean) => void;

/** Reading it has failed for sure. */
export function isLost(input: Input): boolean {
  return input.misses >= MISSES || (input.table.chip === undefined && !input.pin);
}

/** Left out while it cannot be read. */
export function isActive(input: Input): boolean | undefined {
  return isLost(input) ? undefined : input.level;
}

/** A change counts once two samples, `debounce` apart, and all between them agree. */
function sample(
  control: Control,
  input: Input,
  high: boolean,
  nowUs: number,
  listener: InputListener,
): void {
  const table = input.table;
  const level = high === !table.activeLow;
  const wasLost = input.misses >= MISSES;
  input.sampledUs = nowUs;
  if (!wasLost) input.misses = 0;
  if (level === input.level && !wasLost) input.bounce = undefined;
  else if (!input.bounce || level !== input.bounce.level) input.bounce = { level, sinceUs: nowUs };
  if (!input.bounce || nowUs < input.bounce.sinceUs + (table.debounceUs || (input.pin ? 0 : 1)))
    return;
  const before = input.level;
  input.level = level;
  input.bounce = undefined;
  input.misses = 0;
  // The first state of a life is no news, unless it is a fault.
  if (before !== undefined || wasLost || (level && table.onFault))
    control.report({ kind: 'input', name: table.name, state: level ? 'active' : 'inactive' });
  listener(input, level && before === false, wasLost);
}

/** Counts reads that have failed. */
function miss(control: Control, input: Input, misses: number, listener: InputListener): void {
  const wasLost = input.misses >= MISSES;
  input.misses = Math.min(input.misses + misses, MISSES);
  if (input.misses < MISSES) return;
  input.bounce = undefined;
  if (wasLost) return;
  control.report({ kind: 'input', name: input.table.name, state: 'unknown' });
  listener(input, false, false);
}

function readChip(control: Control, chip: Chip): number {
  // The read replaces one of the marks by which a reset is told.
  return control.monitor.presence.verify(chip) ? peekMonitor(chip, MONITOR_INPUT_BYTE) : -1;
}

/** Reads the chips' inputs, at the end of a sweep. True while one of them bounces. */
export function sampleChips(control: Control, listener: InputListener): boolean {
  let bouncing = false;
  for (let number = 0, chip; (chip = control.monitor.chips[number]); number++) {
    let bits: number | undefined;
    for (let i = 0, input; (input = control.inputs[i]); i++) {
      const line = input.table.line;
      if (input.table.chip !== number || chip.state !== 'ready') continue;
      if (bits === undefined) bits = readChip(control, chip);
      if (bits < 0 || !isGpioInput(chip, line)) miss(control, input, 1, listener);
      else
        sample(
          control,
          input,
          !!((bits >> (line - FIRST_GPIO)) & 1),
          control.clock.uptimeUs(),
          listener,
        );
      bouncing = bouncing || !!input.bounce;
    }
  }
  return bouncing;
}

/** Makes the inputs of a chip that is out of service unknown. */
export function reviewChips(control: Control, listener: InputListener): void {
  control.inputs.forEach((input) => {
    if (input.table.chip === undefined) return;
    const chip = control.monitor.chips[input.table.chip];
    const starting = input.level === undefined && !control.monitor.service.hasFailed(chip);
    if (chip.state !== 'ready' && !starting) miss(control, input, MISSES, listener);
  });
}

/** Has the ESP32's pins read ahead of every step, and sees to it that there is a step each millisecond. */
export function watchPins(control: Control, scheduler: Scheduler, listener: InputListener): void {
  const pins = control.inputs.filter((input) => input.pin);
  /** When the background was first kept waiting in the present run of that, and until when. */
  let clearFromUs = 0;
  let clearUntilUs = 0;

  /** Keeps long steps out of the way of a fault that is about to be confirmed. */
  function clearTheWay(endUs: number): void {
    const nowUs = scheduler.nowUs;
    if (nowUs > clearUntilUs + CLEARANCE_SPAN_US) clearFromUs = nowUs;
    if (nowUs < endUs - CLEARANCE_US || nowUs > clearFromUs + CLEARANCE_SPAN_US) return;
    scheduler.keepClear((clearUntilUs = endUs));
  }

  function samplePins(): void {
    for (let i = 0, input; (input = pins[i]); i++) {
      if (input.pin) sample(control, input, input.pin.read(), scheduler.nowUs, listener);
      if (input.bounce && input.bounce.level && input.table.onFault)
        clearTheWay(input.bounce.sinceUs + input.table.debounceUs);
    }
  }

  if (!pins.length) return;
  const step = (): number => scheduler.nowUs + PIN_SAMPLE_US;
  scheduler.add({ name: 'inputs', priority: PRIORITY_INPUTS, deadlineUs: 0, step });
  scheduler.beforeEachStep(samplePins);
}
