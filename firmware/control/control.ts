/**
 * Runs control's machines: the faults first, then the domains, the other outputs and the saving. The
 * task `control` does that on any news, and the task `outputs` holds the outputs every 50 ms. An
 * exception is reported, and neither of them waits it out.
 */
import type { Chip } from '../asc/chip.js';
import type { Edit } from '../config/writes.js';
import type { EventLog } from '../journal/journal.js';
import { uses } from '../protocol/features.js';
import type { EventFields } from '../protocol/lines.js';
import { POSTPONED } from '../protocol/outcome.js';
import { POLL_US } from '../protocol/timing.js';
import { CRITICAL_US, PRIORITY_CONTROL } from '../scheduler/priorities.js';
import { AT_ONCE, WHEN_WOKEN, type Scheduler } from '../scheduler/scheduler.js';
import { press } from './commands.js';
import { isWarningDue, mayBeResting } from './faults.js';
import { describeInput, isActive, isFaulty, notePresence } from './inputs.js';
import { reviewChips, sampleChips, watchPins } from './inputs.js';
import { ALL_STEPS, NEXT_FRAME, ON_CHANGE, isLate, save } from './model.js';
import type { Control, ControlParts, Input, Machine } from './model.js';
import { hold, isBack, prepareRouting } from './outputs.js';
import { plan } from './plan.js';
import { restore } from './restore.js';
import { store } from './saved.js';

/** The control task shows the watchdog this often that it still runs. */
const ALIVE_US = 1_000_000;
// News, as bits. Control goes ahead of all other work until the end of the pass that takes urgent news.
const FRAME = 1;
const CHANGE = 2;
const URGENT = 4;

/** The news that control takes from the layers below. */
export interface Listener {
  onChannel(index: number, sinceUs?: number): void;
  onChip(): void;
  onFrame(endsSweep: boolean): void;
  onWriting(chip: Chip, edits: Edit[]): void;
}

function readBack({ control }: Machine): number {
  hold(control, false);
  return ON_CHANGE;
}

export function createControl(
  parts: ControlParts,
  scheduler: Scheduler,
  events: EventLog,
): Control & Listener {
  const { tables, monitor } = parts;
  const outbox: EventFields[] = [];
  /** A pass over the machines may take several steps: where it is, and the news for it and the next. */
  let cursor = 0;
  let taken = 0;
  let news = 0;
  /** The earliest time that a machine waits for; and the first one that waits for a frame. */
  let dueUs = AT_ONCE;
  let awaitsFrame = -1;
  let isPostponed = false;
  let endFastSampling: (() => void) | undefined;

  function wake(bit: number, isUrgent?: boolean): void {
    news |= isUrgent ? bit | URGENT : bit;
    // In its own step the task has no time yet, and says itself when to go on.
    if (task.dueUs !== WHEN_WOKEN) scheduler.wake(task);
    if (isUrgent) scheduler.makeUrgent(task);
  }

  function run(machine: Machine): void {
    machine.dueUs = scheduler.nowUs + POLL_US;
    try {
      machine.dueUs = machine.run(machine);
    } catch (error) {
      control.caught(error);
    }
  }

  /** Has the scan's frames come faster while anything waits for a sample. */
  function setPace(): void {
    let waits = awaitsFrame >= 0;
    if (waits) monitor.refreshTemperatures();
    for (let i = 0, input; !waits && (input = control.inputs[i]); i++)
      waits = !!input.bounce && !input.pin;
    if (!waits && endFastSampling) endFastSampling();
    endFastSampling = waits ? endFastSampling || monitor.scan.sampleFast() : undefined;
  }

  function runPass(): void {
    const nowUs = scheduler.nowUs;
    if (!cursor && !news && nowUs < dueUs) return;
    if (!cursor) {
      taken = news;
      news = 0;
      dueUs = WHEN_WOKEN;
      awaitsFrame = -1;
    }
    for (let machine, late = false; (machine = machines[cursor]); cursor++) {
      if (machine.dueUs === WHEN_WOKEN) continue;
      if ((taken | news) & CHANGE || (machine.dueUs < 0 ? taken : machine.dueUs <= nowUs)) {
        if (late) return;
        run(machine);
        late = isLate(control);
      }
      if (machine.dueUs !== NEXT_FRAME) dueUs = Math.min(dueUs, machine.dueUs);
      else if (awaitsFrame < 0) awaitsFrame = cursor;
    }
    cursor = taken = 0;
    setPace();
    for (let event; (event = outbox.shift());) events.report(event);
  }

  function step(): number {
    if (control.saved === 'unread' && parts.memory.isMounted()) restore(control);
    else runPass();
    if ((taken | news) & URGENT) scheduler.makeUrgent(task);
    if (isPostponed) {
      isPostponed = false;
      throw POSTPONED;
    }
    return cursor || news ? AT_ONCE : Math.min(dueUs, scheduler.nowUs + ALIVE_US);
  }

  function holdOutputs(): number {
    hold(control, true);
    // The scan may have no frames, as while every chip is away.
    if (awaitsFrame >= 0) wake(FRAME);
    return scheduler.nowUs + POLL_US;
  }

  /** News of a channel or an input. With an alarm its faults act here and now, and a pass follows at once. */
  function review({ faults }: Pick<Input, 'faults'>, isAlarm: boolean): void {
    for (let i = 0, fault; (fault = faults[i]); i++) {
      fault.dueUs = AT_ONCE;
      if (isAlarm && !mayBeResting(fault)) run(fault);
    }
    if (isAlarm) cursor = 0;
    wake(CHANGE, isAlarm);
  }

  function onChannel(index: number, sinceUs?: number): void {
    const channel = control.channels[index];
    if (!channel) return;
    if (channel.faults[0] && sinceUs !== undefined) channel.faults[0].goodUs = sinceUs;
    review(
      channel,
      sinceUs !== undefined || (uses(tables, 'warnings') && channel.faults.some(isWarningDue)),
    );
  }

  function onInput(input: Input, before?: boolean, wasLost?: boolean): void {
    if (!uses(tables, 'inputs')) return;
    const active = isActive(input);
    const isAlarm = isFaulty(input, active);
    // The first state of a life is no news, unless it is a fault.
    if (before !== undefined || wasLost || active === undefined || isAlarm)
      control.report(Object.assign({ kind: 'input' }, describeInput(control, input)));
    review(input, isAlarm);
    if (uses(tables, 'fitted')) notePresence(control, input);
    // A part that is pulled loses its enables before its chip is given up.
    if (uses(tables, 'fitted') && before && active === false) wake(CHANGE, true);
    const index = control.inputs.indexOf(input);
    control.domains.forEach((domain) => {
      const rose = active && before === false;
      if (domain.table.button === index && rose && !wasLost) press(domain, input.table.name);
      if (domain.table.control !== index) return;
      if (rose && domain.asked === 0) domain.asked = ALL_STEPS;
      save(domain, !active);
    });
  }

  const control: Control & Listener = Object.assign({}, parts, {
    faults: [],
    inForce: [],
    domains: [],
    banks: [],
    outputs: [],
    switches: [],
    inputs: [],
    channels: [],
    saved: 'unread' as const,
    changed: (isUrgent?: boolean) => wake(CHANGE, isUrgent),
    report: (event: EventFields) => outbox.push(event),
    caught(error: unknown): void {
      if (error === POSTPONED) wake(CHANGE, (isPostponed = true));
      else if (scheduler.noteThrow(task, error)) wake(CHANGE);
    },
    onChannel,
    onInput,
    onChip(): void {
      if (uses(tables, 'inputs')) reviewChips(control);
      control.faults.forEach((fault) => fault.kind === 'unreadable' && (fault.dueUs = AT_ONCE));
      wake(CHANGE, control.banks.some(isBack));
    },
    onFrame(endsSweep: boolean): void {
      if (awaitsFrame >= 0 || cursor)
        wake(FRAME, awaitsFrame >= 0 && awaitsFrame < control.faults.length);
      if (uses(tables, 'inputs') && endsSweep) sampleChips(control);
      if (uses(tables, 'inputs') && endsSweep && !cursor) setPace();
    },
    onWriting: (chip: Chip, edits: Edit[]) =>
      control.banks.forEach((bank) => bank.chip === chip && prepareRouting(bank, edits)),
  });
  plan(control);
  // Domains that need others come first, so that a stop reaches its first output in one pass.
  const machines = ([] as Machine[]).concat(
    control.faults,
    control.domains.slice().reverse(),
    control.switches,
    [readBack, store].map((work) => ({ dueUs: ON_CHANGE, run: work, control })),
  );
  const spec = { priority: PRIORITY_CONTROL, deadlineUs: 0, watchUs: CRITICAL_US };
  const task = scheduler.add(Object.assign({ name: 'control', step }, spec));
  if (uses(tables, 'outputs'))
    scheduler.add(Object.assign({ name: 'outputs', step: holdOutputs }, spec));
  const pins = control.inputs.filter((input) => input.pin);
  if (uses(tables, 'inputs') && pins.length) watchPins(control, pins, scheduler);
  return control;
}
