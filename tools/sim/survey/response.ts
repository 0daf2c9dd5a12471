/** What a board did about a fault. Its outputs and setpoints are the simulator's truth, not its word. */
import { min } from 'd3-array';
import type { ActionTable } from '../../../firmware/protocol/tables.js';
import type { Board } from '../../board/board.js';
import { volts } from '../../words/values.js';
import type { Recording, TimedEvent } from '../recording.js';
import type { Fault } from './faults.js';
import { appSwitches, type Trial } from './trial.js';

export interface Response {
  /** `acted`: an output or setpoint changed, or a start was held off. `reported`: there was only an event. */
  verdict: 'acted' | 'reported' | 'unanswered';
  did: string;
  /** From the start of the fault to the first write, or else to the event. */
  afterMs?: number;
}

interface Write {
  us: number;
  output?: string;
  text: string;
}

const SETPOINT_STEP_MILLIVOLTS = 2;

/** The events that tell someone of a fault, and what we call each. */
const NOTICES = new Map([
  ['alarm', 'alarm'],
  ['warning', 'warning'],
  ['unreadable', 'reported'],
  ['chip', 'reported'],
  ['input', 'reported'],
  ['power', 'failed start'],
]);

/** When the true value passed its limit, or when the outputs that the fault waits for were on. */
function onsetUs({ recording, struckUs }: Trial, { name, move, after }: Fault): number {
  if (after) {
    const onUs = after.map(
      (it) => recording.outputs.get(it)!.points.find(({ value }) => value)?.us,
    );
    return Math.max(struckUs, ...onUs.map((us) => us ?? 0));
  }
  const trace = recording.channels.get(name);
  if (!move || !trace) return struckUs;
  if ((trace.at(struckUs) - move.limit) * (move.value - move.limit) > 0) return struckUs;
  return trace.crossings(move.limit, struckUs, recording.simulation.nowUs)[0] ?? struckUs;
}

/** A channel on its way to a fault passes its warning first. That action does not answer the fault. */
function milderAction({ tables }: Board, { name, key }: Fault): ActionTable | undefined {
  const { onWarning, onFault } = tables.channels.find((it) => it.name === name) ?? {};
  if (key !== 'onFault' || !onWarning || !onFault) return undefined;
  const fields = ['act', 'target', 'level'] as const;
  return fields.every((field) => onWarning[field] === onFault[field]) ? undefined : onWarning;
}

/** The writes that answer a fault: a healthy board does not make them. Turning a step or a load on is no answer. */
export function writesOf({ recording, struckUs }: Trial, fault: Fault): Write[] {
  const { simulation } = recording;
  const { board, schematic, nowUs } = simulation;
  const { outputs = [], channels } = board.tables;
  const { act, target = -1, level = 0 } = milderAction(board, fault) ?? {};
  const usuallyOn = [
    ...board.domains.flatMap(({ steps }) => steps.flatMap(({ outputs }) => outputs)),
    ...[...schematic.currents.values()].map(({ output }) => output),
    ...appSwitches(board),
  ];
  const switched = [...recording.outputs].flatMap(([output, trace]) => {
    if (fault.gone?.includes(output)) return [];
    const isMild = (on: boolean): boolean =>
      act === 'output' && outputs[target].name === output && +on === level;
    const change = trace
      .between(struckUs, nowUs)
      .find(({ value }) => (!value || !usuallyOn.includes(output)) && !isMild(value));
    return change
      ? { us: change.us, output, text: `${output} ${change.value ? 'on' : 'off'}` }
      : [];
  });
  const moved = board.rails.flatMap(({ name, chip, input, trim, divider, nominalMillivolts }) => {
    const isMild = (millivolts: number): boolean =>
      act === 'vid' &&
      channels[target].name === name &&
      Math.abs(millivolts * divider - nominalMillivolts) <=
        Math.abs(level - nominalMillivolts) + SETPOINT_STEP_MILLIVOLTS * divider;
    // A chip that is pulled or fitted takes up the setpoint in its EEPROM, which is no write either.
    const history =
      trim && simulation.rail(name).fitted ? simulation.chip(chip).setpointHistory : [];
    const first = history.find(
      (it) => it.atUs > struckUs && input === `VMON${it.trim}` && !isMild(it.millivolts),
    );
    const text = (): string => `${name} to ${volts(simulation.setpointMillivolts(name))}`;
    return first ? { us: first.atUs, text: text() } : [];
  });
  return [...switched, ...moved].sort((a, b) => a.us - b.us);
}

const neverOn = ({ outputs }: Recording, output: string): boolean =>
  !outputs.get(output)!.points.some(({ value }) => value);

/** Each domain with its own outputs. */
const domainsOf = ({ simulation }: Recording): { name?: string; own: string[] }[] =>
  simulation.board.domains.map(({ name, steps }) => ({
    name,
    own: steps.flatMap((step) => step.outputs),
  }));

/** A domain that is wholly off is named in place of its outputs. */
function describe(recording: Recording, writes: Write[], gone: string[] = []): string {
  const cut = (output: string): boolean => writes.some((write) => write.output === output);
  const domains = domainsOf(recording);
  const stopped = domains.filter(
    ({ own }) =>
      own.some(cut) && own.every((it) => cut(it) || gone.includes(it) || neverOn(recording, it)),
  );
  const rest = writes.filter(({ output = '' }) => !stopped.some(({ own }) => own.includes(output)));
  const whole = stopped.length === domains.length;
  const stops = stopped.length
    ? [whole ? 'power-down' : `${stopped.map(({ name }) => name).join(', ')} down`]
    : [];
  return [...stops, ...rest.map(({ text }) => text)].join(', ');
}

/** The domains that could have started, and were kept from it. */
function heldOff(recording: Recording, fault: Fault): string[] {
  const { board } = recording.simulation;
  if (recording.events.some(({ line }) => line.kind === 'power' && line.state === 'failed'))
    return [];
  const outOfReach = board.outputs.filter(({ chip }) => chip !== undefined && chip === fault.chip);
  return domainsOf(recording).flatMap(({ name = 'start', own }) => {
    const reachable = !outOfReach.some((output) => own.includes(output.name));
    return reachable && own.length > 0 && own.every((it) => neverOn(recording, it)) ? name : [];
  });
}

function noticeOf({ recording, struckUs }: Trial, fault: Fault): TimedEvent | undefined {
  const notices = recording.events.filter(({ us, line: { kind, name, state } }) => {
    const concerns =
      name === fault.name || (kind === 'chip' && name === fault.chip && state !== 'ready');
    return us >= struckUs && concerns && NOTICES.has(kind);
  });
  return notices.find(({ line }) => line.kind !== 'warning') ?? notices[0];
}

export function responseOf(trial: Trial, fault: Fault, hasAction: boolean): Response {
  const { recording } = trial;
  const fromUs = onsetUs(trial, fault);
  const since = (us: number): number => Math.max(0, Math.round((us - fromUs) / 100) / 10);
  const writes = writesOf(trial, fault);
  const firstUs = min(writes, ({ us }) => us);
  if (firstUs !== undefined) {
    return {
      verdict: 'acted',
      did: describe(recording, writes, fault.gone),
      afterMs: since(firstUs),
    };
  }
  const held = heldOff(recording, fault);
  if (held.length > 0) return { verdict: 'acted', did: `${held.join(', ')} held off` };
  const notice = noticeOf(trial, fault);
  if (!notice) return { verdict: 'unanswered', did: 'nothing' };
  const did = NOTICES.get(notice.line.kind)!;
  return hasAction
    ? { verdict: 'unanswered', did: `${did}, but its action changed nothing` }
    : {
        verdict: 'reported',
        did: did === 'reported' ? 'report only' : `${did} only`,
        afterMs: since(notice.us),
      };
}
