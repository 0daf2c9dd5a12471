/** One run of the real firmware on a fresh simulated board, with one fault in it. */
import { startFirmware } from '../../../firmware/index.js';
import { boardOverheads, createSimulation, type Simulation } from '../../../hal/sim/index.js';
import type { Board } from '../../board/board.js';
import { eventSentence } from '../../words/events.js';
import { Recording } from '../recording.js';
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

/** The switches of loads and rails that no step turns on. A working board has them on. */
function loneSwitches({ board, schematic }: Simulation): string[] {
  const sequenced = stepsOf(board).flatMap(({ outputs }) => outputs);
  const switches = [...schematic.currents.values()].flatMap(({ output }) => output || []);
  return [...new Set(switches)].filter((output) => !sequenced.includes(output));
}

/** `prepare` comes ahead of the firmware's first instruction. */
function powerUp(board: Board, prepare?: (simulation: Simulation) => void): Recording {
  const simulation = createSimulation(board, {
    breaches: 'collect',
    keepOutput: false,
    overheadUs: boardOverheads(board),
  });
  const recording = new Recording(simulation);
  prepare?.(simulation);
  simulation.boot((hal) => startFirmware(hal, board));
  const commands = loneSwitches(simulation).map((output) => `output ${output} on\n`);
  if (board.domains.some(({ automatic }) => !automatic)) commands.push('power on\n');
  simulation.after(patienceMs(board, BOOT_MS), () => simulation.type(commands.join('')));
  return recording;
}

/** Throws if the board does not come up. */
export function runHealthy(board: Board): Recording {
  const recording = powerUp(board);
  const { simulation } = recording;
  simulation.run(patienceMs(board, BOOT_MS));
  const isUp = (): boolean =>
    board.domains.every(({ name }) => {
      const subject = name === undefined ? 'power' : `power ${name}`;
      return recording.reported(subject).at(simulation.nowUs) === 'on';
    });
  if (!simulation.runUntil(isUp, startMs(board) + patienceMs(board, LOSS_MS))) {
    const failure = recording.events.find(({ line }) => line.state === 'failed');
    const { state, reason = state } = simulation.command('power').done;
    const cause = failure ? eventSentence(failure.line) : String(reason);
    throw new Error(`The simulated board does not start even with no fault: ${cause}.`);
  }
  simulation.run(patienceMs(board, SETTLE_MS));
  return recording;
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
  const recording = on ? powerUp(board, lieInWait) : runHealthy(board);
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
  const struckUs = recording.simulation.nowUs;
  fault.strike(recording.simulation);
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
