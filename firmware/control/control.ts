/**
 * Control's two tasks. `protection` trips on faults and holds the outputs, and nothing that goes wrong
 * keeps it from its next turn. `control` runs the domains and the other outputs, and saves their state.
 */
import type { Chip } from '../asc/chip.js';
import type { Edit } from '../config/writes.js';
import type { EventLog } from '../journal/journal.js';
import { uses } from '../protocol/features.js';
import type { EventFields } from '../protocol/lines.js';
import { POSTPONED } from '../protocol/outcome.js';
import { POLL_US } from '../protocol/timing.js';
import { CRITICAL_US, PRIORITY_CONTROL } from '../scheduler/priorities.js';
import { AT_ONCE, type Scheduler, type Task } from '../scheduler/scheduler.js';
import { NEXT_FRAME, ON_CHANGE, runAgenda, type Agenda, type Scheduled } from './agenda.js';
import { prepareRouting } from './bank.js';
import { judgeStep } from './enables.js';
import { runFault } from './faults.js';
import { reviewChips, sampleChips, watchPins } from './inputs.js';
import type { Control, ControlParts, Domain, Fault, Input, Switch } from './model.js';
import { hold } from './outputs.js';
import { plan } from './plan.js';
import { takeEdge } from './requests.js';
import { restore } from './restore.js';
import { store } from './saved.js';
import { guardDrains, runDomain } from './sequencer.js';
import { runSwitch } from './switches.js';

/** Between tries at a bus that another master has. */
const TAKEN_RETRY_US = 500;
/** The control task shows the watchdog this often that it still runs. */
const ALIVE_US = 1_000_000;
/** A channel that flaps under a latch must not wear the flash: its level is saved so often at first, and then at this pace. */
const LEVEL_SAVES = 8;
const LEVEL_SAVE_US = 600_000_000;

/** The news that control takes from the layers below. */
export interface ControlListener {
  onChannel(index: number, sinceUs?: number): void;
  onChip(): void;
  onFrame(endsSweep: boolean): void;
  onWriting(chip: Chip, edits: Edit[]): void;
}

function isBouncingOnChip(input: Input): boolean {
  return !!input.bounce && !input.pin;
}

export function createControl(
  parts: ControlParts,
  scheduler: Scheduler,
  events: EventLog,
): Control & ControlListener {
  const { tables, monitor, memory } = parts;
  const outbox: { event: EventFields; goodUs?: number }[] = [];
  /** When the outputs are next held to their levels. */
  let holdUs = 0;
  /** An exception that has yet to be thrown by the control task. */
  let thrown: unknown;
  /** Control goes ahead of all other work until its pass is over. */
  let urgent = false;
  let levelSaves = 0;
  let endHurry: (() => void) | undefined;

  function wake(agenda: Agenda, task: Task, news: number): void {
    if (agenda.news !== ON_CHANGE) agenda.news = news;
    scheduler.wake(task);
  }

  function changed(isUrgent?: boolean): void {
    wake(faults, protection, ON_CHANGE);
    wake(sequence, sequencing, ON_CHANGE);
    urgent = urgent || !!isUrgent;
    if (isUrgent) scheduler.urge(sequencing);
  }

  function report(event: EventFields, goodUs?: number): void {
    outbox.push({ event, goodUs });
    scheduler.wake(sequencing);
  }

  function caught(error: unknown): void {
    if (error === POSTPONED) {
      holdUs = Math.min(holdUs, scheduler.uptimeUs() + TAKEN_RETRY_US);
      scheduler.urge(protection);
      if (protection.dueUs > holdUs) scheduler.wake(protection);
    } else {
      thrown = error;
      scheduler.wake(sequencing);
    }
  }

  /** Has the faults of a channel or an input looked at, or with neither all of them. */
  function review(channel: number, input: Input | undefined, goodUs?: number): void {
    for (let i = 0, fault; (fault = control.faults[i]); i++) {
      if (channel >= 0 ? fault.channel !== channel : input && fault.input !== input) continue;
      fault.dueUs = AT_ONCE;
      if (goodUs !== undefined && fault.kind === 'fault') fault.goodUs = goodUs;
      const isSaved =
        channel >= 0 &&
        (fault.state === 'latched' || fault.state === 'retrying') &&
        control.saved !== 'unread';
      if (isSaved && levelSaves < LEVEL_SAVES + scheduler.nowUs / LEVEL_SAVE_US) {
        levelSaves++;
        control.saved = 'changed';
      }
      if (goodUs !== undefined || (input && input.level)) scheduler.urge(protection);
    }
  }

  function onInput(input: Input, rose: boolean, wasLost: boolean): void {
    if (rose) takeEdge(control, input, wasLost);
    review(-1, input);
    changed(
      !input.level &&
        control.domains.some(({ table }) => control.inputs[table.control as number] === input),
    );
  }

  /** Has the scan's frames come faster while anything waits for a sample. */
  function attend(): void {
    const waits = faults.needsFrames || sequence.needsFrames;
    if (waits) monitor.refreshTemperatures();
    if (waits || control.inputs.some(isBouncingOnChip)) endHurry = endHurry || monitor.scan.hurry();
    else if (endHurry) {
      endHurry();
      endHurry = undefined;
    }
  }

  function nextOf(agenda: Agenda): number {
    return agenda.news ? AT_ONCE : agenda.dueUs;
  }

  function protect(): number {
    const nowUs = scheduler.nowUs;
    const stirred = !!faults.news || nowUs >= faults.dueUs;
    if (stirred) runAgenda(faults, scheduler, caught);
    // The routine look at the outputs does not go ahead of a stop.
    const routine = nowUs >= holdUs + (urgent && !thrown ? POLL_US : 0);
    if (routine) holdUs = nowUs + POLL_US;
    try {
      hold(control, routine);
      if (uses(tables, 'requires') && stirred && faults.dueUs !== AT_ONCE)
        control.domains.forEach((domain) => guardDrains(control, domain));
    } catch (error) {
      caught(error);
    }
    if (stirred) attend();
    if (routine) onFrame(false);
    if (stirred && faults.dueUs === AT_ONCE) scheduler.urge(protection);
    return Math.min(nextOf(faults), Math.max(holdUs, nowUs + 1));
  }

  function sequenceStep(): number {
    const error = thrown;
    if (control.saved === 'unread' && memory.isMounted()) restore(control);
    runAgenda(sequence, scheduler, caught);
    hold(control, false);
    urgent = urgent && sequence.dueUs === AT_ONCE && !outbox.length;
    if (urgent) scheduler.urge(sequencing);
    for (let item; (item = outbox.shift()); events.report(item.event)) {
      if (item.goodUs !== undefined)
        item.event.tookMs = Math.ceil((scheduler.uptimeUs() - item.goodUs) / 1000);
    }
    attend();
    if (error === undefined) return Math.min(nextOf(sequence), scheduler.nowUs + ALIVE_US);
    thrown = undefined;
    throw error;
  }

  function onFrame(endsSweep: boolean): void {
    if (sequence.needsFrames) wake(sequence, sequencing, NEXT_FRAME);
    if (faults.needsFrames) {
      wake(faults, protection, NEXT_FRAME);
      scheduler.urge(protection);
    }
    if (uses(tables, 'inputs') && endsSweep && (sampleChips(control, onInput) || endHurry))
      attend();
  }

  function onChannel(index: number, sinceUs?: number): void {
    const alarm = sinceUs !== undefined;
    review(index, undefined, sinceUs);
    changed(alarm && control.domains.some((domain) => domain.table.supply === index));
    if (uses(tables, 'requires') && alarm) scheduler.urge(protection);
  }

  function onChip(): void {
    if (uses(tables, 'inputs')) reviewChips(control, onInput);
    review(-1, undefined);
    changed();
  }

  const control: Control & ControlListener = Object.assign(
    {
      faults: [],
      domains: [],
      outputs: [],
      banks: [],
      inputs: [],
      inForce: [],
      switches: [],
      saved: 'unread' as const,
    },
    parts,
    { report, changed, caught, onChannel, onChip, onFrame },
    {
      onWriting: (chip: Chip, edits: Edit[]) =>
        control.banks.forEach((bank) => bank.chip === chip && prepareRouting(bank, edits)),
    },
  );
  plan(control);
  control.domains.forEach((domain) =>
    domain.table.steps.forEach((step) => judgeStep(control, domain, step, false)),
  );

  // Those that need others come first, so that a stop reaches its first output in one pass. The saving comes last.
  const items = (control.domains.slice().reverse() as Scheduled[]).concat(control.switches, [
    { dueUs: ON_CHANGE },
  ]);

  function runItem(item: Scheduled, at: number): number {
    if (uses(tables, 'power') && at < control.domains.length)
      return runDomain(control, item as Domain);
    if (at < items.length - 1) return runSwitch(control, item as Switch);
    return control.saved === 'unread' ? ON_CHANGE : store(control);
  }

  const faults: Agenda = {
    items: control.faults,
    run: (item) => runFault(control, item as Fault),
    dueUs: AT_ONCE,
    needsFrames: false,
  };
  const sequence: Agenda = { items, run: runItem, dueUs: AT_ONCE, needsFrames: false };
  const spec = { priority: PRIORITY_CONTROL, deadlineUs: 0, watchUs: CRITICAL_US };
  const protection = scheduler.add(Object.assign({ name: 'protection', step: protect }, spec));
  const sequencing = scheduler.add(Object.assign({ name: 'control', step: sequenceStep }, spec));
  if (uses(tables, 'inputs')) watchPins(control, scheduler, onInput);
  return control;
}
