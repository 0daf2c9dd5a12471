/**
 * The control task: decide, then act. It gathers the facts, has decide.ts say what is wanted, drives
 * the hardware to match, and only then hands the journal what happened.
 */
import type { Hal } from '../../hal/hal.js';
import type { Chip } from '../asc/chip.js';
import type { Settings } from '../config/settings.js';
import type { Edit } from '../config/writes.js';
import type { EventLog, Memory } from '../journal/journal.js';
import type { Monitor } from '../monitor/monitor.js';
import { uses } from '../protocol/features.js';
import type { EventFields, Outcome } from '../protocol/lines.js';
import type { Tables } from '../protocol/tables.js';
import { POLL_US } from '../protocol/timing.js';
import { PRIORITY_CONTROL } from '../scheduler/priorities.js';
import { WHEN_WOKEN, type Scheduler } from '../scheduler/scheduler.js';
import type { Vid } from '../vid/vid.js';
import { chipsOf, problemAmong } from './chip-facts.js';
import { decide, type Decision } from './decide/decide.js';
import type { Facts, Request } from './decide/facts.js';
import { createPlan, type Plan } from './decide/plan.js';
import { firstState } from './decide/state.js';
import { createInputs } from './inputs.js';
import { createOutputs } from './outputs.js';
import { recallControl, saveControl } from './saved.js';
import { createSetpoints } from './setpoints.js';

const TAKEN_RETRY_US = 500;

/** What operations.ts works with. */
export interface Desk {
  plan: Plan;
  facts: Readonly<Facts>;
  /** The last decision. */
  current(): Decision;
  /** Hands the next decision a request. Returns the way to ask whether it has been taken. */
  ask(request: Request): () => boolean;
}

/** The news that control takes from the layers below. */
export interface Control extends Desk {
  onChannel(index: number, sinceUs?: number): void;
  onChip(): void;
  onFrame(endsSweep: boolean): void;
  onWriting(chip: Chip, edits: Edit[]): void;
}

export interface ControlParts {
  hal: Pick<Hal, 'openPin' | 'openInput' | 'drivenLevel'>;
  tables: Tables;
  scheduler: Scheduler;
  monitor: Monitor;
  memory: Memory;
  events: EventLog;
  /** Left out on a board that writes no configuration, or has no trimmed rail. */
  settings?: Pick<Settings, 'errorOf' | 'isPending'>;
  vid?: Vid;
}

function isFallBack(event: EventFields): boolean {
  return event.kind === 'action' && event.state === 'vid';
}

export function createControl(parts: ControlParts): Control {
  const { hal, tables, scheduler, monitor, memory, events, settings, vid } = parts;
  const plan = createPlan(tables);
  const domainChips = plan.domains.map((domain) =>
    chipsOf(monitor, domain, plan.outputs, tables.inputs || []),
  );
  const outputs = createOutputs({ hal, plan, monitor });
  const setpoints = uses(tables, 'vid') && vid ? createSetpoints(vid, scheduler) : undefined;
  const inputs = uses(tables, 'inputs')
    ? createInputs({
        hal,
        tables: tables.inputs || [],
        monitor,
        scheduler,
        events,
        isConfiguring: (chip) => !!settings && settings.isPending(chip) && !settings.errorOf(chip),
        onChange: (table) => rouse(!!table.onFault),
      })
    : undefined;
  const facts: Facts = {
    nowUs: 0,
    channels: monitor.channels,
    limits: monitor.limits,
    hasFailed: monitor.hasFailed,
    inputs: inputs ? inputs.facts : [],
    outputs: outputs.facts,
    requests: [],
    isFlushed: false,
    isErasingAhead: memory.isErasingAhead,
    chipProblem: (domain) =>
      problemAmong(domainChips[domain], settings) ||
      (vid && misplaced(domain).map(vid.problemOf)[0]),
    isConfiguring: (domain) =>
      (!!settings && domainChips[domain].some(settings.isPending)) || misplaced(domain).length > 0,
    isInPlace: (rail) => !vid || vid.isInPlace(rail),
    homeOf: (rail) => (vid ? vid.homeOf(rail) : 0),
    isGivenBack: (rail) => !!setpoints && setpoints.isSettled(rail),
  };
  let decision: Decision = {
    state: firstState(plan),
    outputs: [],
    setpoints: [],
    judged: [],
    events: [],
    attention: { wakeUs: 0 },
  };
  /** Something has changed since the last decision; and it may need an output to be written at once. */
  let stirred = true;
  let alarmed = false;
  /** When to decide again without any news, and when to take the next routine look at the outputs. */
  let decideUs = 0;
  let lookUs = 0;
  let endFastSampling: (() => void) | undefined;
  /** The channels that have raised an alarm since the last decision, each with its last good sample's time. */
  let alarms: [string, number][] = [];
  /** The actions that could not be carried out, as they were last reported. */
  let failures: string[] = [];

  /** The rails of a domain that are off, and have yet to be given their setpoints. */
  function misplaced(domain: number): number[] {
    return plan.domains[domain].steps
      .reduce((rails: number[], step) => rails.concat(step.rails), [])
      .filter((rail) => monitor.channels.isMasked(rail) && !facts.isInPlace(rail));
  }

  function rouse(urgent?: boolean): void {
    stirred = true;
    scheduler.wake(task);
    if (!urgent) return;
    alarmed = true;
    scheduler.makeUrgent(task);
  }

  function supervise(): void {
    plan.domains.forEach((domain) =>
      domain.steps.forEach((step) =>
        step.rails.forEach((rail) =>
          monitor.judge.supervise(rail, decision.judged.indexOf(rail) >= 0),
        ),
      ),
    );
  }

  function reportFailures(): void {
    const before = failures;
    failures = [];

    function note(name?: string, problem?: Outcome): void {
      if (!name || !problem) return;
      const key = name + ' ' + problem.error;
      failures.push(key);
      if (before.indexOf(key) < 0)
        events.report({
          kind: 'action',
          name,
          state: 'failed',
          reason: problem.error,
          message: problem.message,
        });
    }

    decision.outputs.forEach((want, index) => note(want.culprit, outputs.facts[index].problem));
    decision.setpoints.forEach((want) => note(want.culprit, vid && vid.problemOf(want.rail)));
  }

  /** An action's event says how long it was from the last good sample to the write. */
  function report(event: EventFields): void {
    const alarm =
      event.kind === 'action' &&
      event.state !== 'vid' &&
      alarms.filter((each) => each[0] === event.name)[0];
    if (alarm) event.tookMs = Math.ceil((scheduler.uptimeUs() - alarm[1]) / 1000);
    events.report(event);
  }

  function attend(): void {
    if (decision.attention.hurry) {
      endFastSampling = endFastSampling || monitor.scan.sampleFast();
      monitor.refreshTemperatures();
    } else if (endFastSampling) {
      endFastSampling();
      endFastSampling = undefined;
    }
  }

  function decideAndAct(): void {
    const last = decision.state;
    facts.nowUs = scheduler.nowUs;
    facts.isFlushed = memory.isSaved();
    if (!facts.saved && memory.isMounted()) facts.saved = recallControl(memory, plan);
    if (facts.supplyWasLost === undefined) facts.supplyWasLost = monitor.wasSupplyLost();
    stirred = false;
    decision = decide(plan, last, facts);
    facts.requests = [];
    if (decision.state.restored) saveControl(memory, plan, last, decision.state);
    const driven = outputs.drive(decision.outputs);
    decideUs = Math.min(
      decision.attention.wakeUs,
      setpoints
        ? setpoints.drive(decision.setpoints, decision.events.some(isFallBack))
        : WHEN_WOKEN,
    );
    if (!driven) {
      decideUs = Math.min(decideUs, scheduler.uptimeUs() + TAKEN_RETRY_US);
      scheduler.makeUrgent(task);
    }
    supervise();
    decision.events.forEach(report);
    if (!decision.attention.urgent) alarms = [];
    reportFailures();
    attend();
  }

  function step(): number {
    const nowUs = scheduler.nowUs;
    // The routine look at the outputs does not go ahead of a fault.
    const routine = (nowUs >= lookUs || !!decision.attention.outputs) && !alarmed;
    alarmed = false;
    if (routine) lookUs = plan.outputs.length ? nowUs + POLL_US : WHEN_WOKEN;
    const moved = outputs.observe(routine);
    const canRestore = !decision.state.restored && memory.isMounted();
    if (moved || stirred || nowUs >= decideUs || canRestore) decideAndAct();
    return Math.min(decideUs, lookUs);
  }

  const task = scheduler.add({ name: 'control', priority: PRIORITY_CONTROL, deadlineUs: 0, step });
  supervise();

  return {
    plan,
    facts,
    current: () => decision,
    ask(request) {
      facts.requests.push(request);
      rouse();
      return () => facts.requests.indexOf(request) < 0;
    },
    onChannel(index, sinceUs) {
      const table = monitor.channels.tableOf(index);
      if (sinceUs !== undefined)
        alarms = alarms.filter((each) => each[0] !== table.name).concat([[table.name, sinceUs]]);
      rouse(
        sinceUs !== undefined &&
          (!!table.onFault || plan.domains.some((domain) => domain.supply === index)),
      );
    },
    onChip() {
      if (inputs) inputs.review();
      rouse();
    },
    onFrame(endsSweep) {
      if (decision.attention.eachFrame) rouse(decision.attention.urgent);
      if (inputs && endsSweep) inputs.sampleChips();
    },
    onWriting: outputs.prepareRouting,
  };
}
