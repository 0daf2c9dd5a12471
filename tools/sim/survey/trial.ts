/** One run of the real firmware on a fresh simulated board, with one fault in it. */
import { startFirmware } from '../../../firmware/index.js';
import { boardOverheads, createSimulation, type Simulation } from '../../../hal/sim/index.js';
import type { Board, BoardDomain } from '../../board/board.js';
import { eventSentence, powerSentence } from '../../words/events.js';
import { Recording } from '../recording.js';
import { standInApp } from '../stand-in.js';
import type { Fault } from './faults.js';

export type Phase = 'starting' | 'running';

export interface Trial {
  recording: Recording;
  /** When the fault was put in. */
  struckUs: number;
}

/** Our choices: for the firmware to read everything once, and for a start's last lines. */
const BOOT_MS = 100;
const SETTLE_MS = 100;
const SWEEPS = 6;
/** A temperature is averaged over as many as sixteen samples, 43 ms apart. */
const THERMAL_MS = 3000;
/** For the firmware to give up on a chip or a diode. */
const LOSS_MS = 1500;
/** `onUnreadable` does not act so soon after a boot, which a running board has behind it. */
const START_GRACE_MS = 1000;

/** Several sweeps, and at least `ms`. */
function patienceMs({ tables, sweepUs }: Board, ms: number): number {
  const periods = [
    tables.periodUs,
    sweepUs,
    ...tables.channels.map(({ periodUs }) => periodUs ?? 0),
  ];
  return Math.max(ms, (SWEEPS * Math.max(...periods)) / 1000);
}

const stepsOf = (board: Board): Board['domains'][number]['steps'] =>
  board.domains.flatMap(({ steps }) => steps);

/** The longest that the file lets a start take. */
const startMs = (board: Board): number =>
  stepsOf(board).reduce((ms, { deadlineMs, delayMs }) => ms + deadlineMs + delayMs, 0);

/** The outputs that are switched off when a fed input is lost. The app, which is not run, may have them on. */
export const appSwitches = ({ tables: { inputs = [], outputs = [] } }: Board): string[] =>
  inputs.flatMap(({ fed, onUnreadable: action }) =>
    fed && action?.act === 'output' && !action.level ? outputs[action.target ?? 0].name : [],
  );

/** The switches of loads and rails that no step turns on. A working board has them on. */
function loneSwitches({ board, schematic }: Simulation): string[] {
  const sequenced = stepsOf(board).flatMap(({ outputs }) => outputs);
  const switches = [...schematic.currents.values()].flatMap(({ output }) => output || []);
  return [...new Set([...switches, ...appSwitches(board)])].filter(
    (output) => !sequenced.includes(output),
  );
}

interface Conditions {
  /** Comes ahead of the firmware's first instruction. */
  prepare?: (simulation: Simulation) => void;
  /** The one slot that is not filled. */
  empty?: string;
}

/** Every slot is filled and every `control` asks for power, however the file has a script begin. */
function powerUp(board: Board, { prepare, empty }: Conditions = {}): Recording {
  const simulation = createSimulation(board, {
    breaches: 'collect',
    keepOutput: false,
    overheadUs: boardOverheads(board),
  });
  const { slots, inputs } = simulation.schematic;
  for (const name of [...slots, ...board.domains.flatMap(({ control }) => control ?? [])]) {
    if (name === empty) simulation.slot(name).pull();
    else if (inputs.get(name)?.active === false) simulation.input(name).seat(true, 0);
  }
  const recording = new Recording(simulation);
  prepare?.(simulation);
  simulation.boot((hal) => startFirmware(hal, board, standInApp(simulation)));
  const commands = loneSwitches(simulation).map((output) => `output ${output} on\n`);
  const manual = board.domains.filter(({ automatic }) => !automatic);
  // `power on` for the whole board is refused if any domain is held off, as an empty slot's may be.
  if (empty) commands.push(...manual.map(({ name = '' }) => `power ${name} on\n`));
  else if (manual.length > 0) commands.push('power on\n');
  simulation.after(patienceMs(board, BOOT_MS), () => simulation.type(commands.join('')));
  return recording;
}

export function stateOf(recording: Recording, { name }: BoardDomain): string {
  const subject = name === undefined ? 'power' : `power ${name}`;
  return recording.reported(subject).at(recording.simulation.nowUs);
}

export const isOn = (recording: Recording, domain: BoardDomain): boolean =>
  stateOf(recording, domain) === 'on';

interface Attempt extends Conditions {
  /** Those that are waited for. Left out: all. */
  domains?: BoardDomain[];
  /** The most of the firmware's steps to simulate. */
  wakeUps?: number;
}

/** Powers a board up with no fault, until it has been on for a moment or has had all its time. */
export function comeUp(
  board: Board,
  { domains = board.domains, wakeUps = Infinity, empty }: Attempt = {},
): { recording: Recording; ended: 'on' | 'off' | 'spent' } {
  const recording = powerUp(board, { empty });
  const { simulation } = recording;
  let hasFailed = false;
  simulation.onLine(({ kind, state, domain }) => {
    const concerns = domains.some(({ name }) => name === domain);
    hasFailed ||= kind === 'power' && state === 'failed' && concerns;
  });
  const isOver = (): boolean => hasFailed || simulation.stats.wakeUps >= wakeUps;
  const isUp = (): boolean => domains.every((domain) => isOn(recording, domain));
  simulation.runUntil(isOver, patienceMs(board, BOOT_MS));
  simulation.runUntil(() => isOver() || isUp(), startMs(board) + patienceMs(board, LOSS_MS));
  if (isUp()) simulation.runUntil(isOver, patienceMs(board, SETTLE_MS));
  const ended = hasFailed ? 'off' : isUp() ? 'on' : isOver() ? 'spent' : 'off';
  return { recording, ended };
}

export interface Trouble {
  cause: string;
  /** The part at fault and its domain, where they are known. */
  name?: string;
  domain?: string;
}

/** The alarm that made protection act, or the step that failed, or else what holds a domain off. */
export function whyNotOn(
  recording: Recording,
  domains = recording.simulation.board.domains,
): Trouble {
  const { simulation } = recording;
  const lines = recording.events.map(({ line }) => line);
  const acted = ({ name }: { name?: string }): boolean =>
    lines.some((line) => line.name === name && ['action', 'latch', 'retry'].includes(line.kind));
  const first = lines.find(
    (line) =>
      line.state === 'failed' ||
      ((line.kind === 'alarm' || (line.kind === 'input' && line.state === 'active')) &&
        acted(line)),
  );
  if (first) {
    const { name, domain, step, message } = first;
    const cause = step && message ? `in step ${step}, ${message}` : eventSentence(first);
    return { cause, name, domain };
  }
  const domain = domains.find((each) => !isOn(recording, each))?.name;
  const { rows, done } = simulation.command('power');
  const row = rows.find(({ type, name }) => type === 'domain' && name === domain) ?? done;
  return { cause: powerSentence(row, domain ?? 'power'), domain };
}

/** Throws if the board does not come up. */
export function runHealthy(board: Board): Recording {
  const { recording, ended } = comeUp(board);
  if (ended === 'on') return recording;
  const { cause } = whyNotOn(recording);
  throw new Error(`The simulated board does not start even with no fault: ${cause}.`);
}

/** The longest that the file lets a stop take. */
export const stopMs = (board: Board): number =>
  stepsOf(board).reduce((ms, { offDeadlineMs, offDelayMs }) => ms + offDeadlineMs + offDelayMs, 0);

/**
 * A fault strikes as the first of some outputs turns on in the start, or turns off after `power off`.
 * With no outputs, it strikes at the boot.
 */
export function strikeAtSwitch(board: Board, fault: Fault, outputs: string[], on: boolean): Trial {
  let struckUs: number | undefined;
  const lieInWait = (simulation: Simulation): void => {
    const strike = (): void => {
      struckUs = simulation.nowUs;
      fault.strike(simulation);
    };
    if (outputs.length === 0) strike();
    simulation.onSwitch(
      (name, level) => level === on && struckUs === undefined && outputs.includes(name) && strike(),
    );
  };
  const recording = on ? powerUp(board, { prepare: lieInWait }) : runHealthy(board);
  const { simulation } = recording;
  if (!on) {
    lieInWait(simulation);
    simulation.type('power off\n');
  }
  const longestMs = (on ? startMs(board) : stopMs(board)) + 2 * patienceMs(board, LOSS_MS);
  simulation.runUntil(() => struckUs !== undefined, longestMs);
  return { recording, struckUs: struckUs ?? simulation.nowUs };
}

export function strike(board: Board, fault: Fault, phase: Phase): Trial {
  const sequenced = stepsOf(board).flatMap(({ outputs }) => outputs);
  if (phase === 'starting') return strikeAtSwitch(board, fault, sequenced, true);
  const recording = runHealthy(board);
  const { simulation } = recording;
  if (fault.key === 'onUnreadable')
    simulation.run(Math.max(0, START_GRACE_MS - simulation.nowUs / 1000));
  const struckUs = simulation.nowUs;
  fault.strike(simulation);
  return { recording, struckUs };
}

/** The longest that the board could take to answer, by its own file. */
export function longestWaitMs(board: Board, fault: Fault, phase: Phase): number {
  const { chips, channels, inputs = [] } = board.tables;
  const input = inputs.find(({ name }) => name === fault.name);
  const channel = channels.find(({ name }) => name === fault.name);
  const lost = fault.kind === 'lost reading';
  const thermal = fault.move?.unit === 'millicelsius';
  const noticeMs = patienceMs(board, lost ? LOSS_MS : thermal ? THERMAL_MS : SETTLE_MS);
  // With a chip, each of its channels and inputs is lost, and any of them may have an action.
  const losers = [...channels, ...inputs].filter(
    ({ name, chip = -1 }) =>
      name === fault.name || (fault.chip && chips[chip]?.name === fault.chip),
  );
  const afterMs = Math.max(0, ...losers.map(({ onUnreadable }) => onUnreadable?.afterMs ?? 0));
  const delayMs = lost ? afterMs : channel?.faultDelayMs;
  const debounceMs = (input?.debounceUs ?? 0) / 1000;
  const startingMs = phase === 'starting' ? startMs(board) + patienceMs(board, BOOT_MS) : 0;
  return noticeMs + (delayMs ?? 0) + debounceMs + startingMs;
}
