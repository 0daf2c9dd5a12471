/** Tries every fault on a board, while it starts and while it runs, and says what the board did. */
import type { ChannelTable, InputTable } from '../../../firmware/protocol/tables.js';
import type { Board } from '../../board/board.js';
import { eventSentence } from '../../words/events.js';
import { faultsOf, type Fault } from './faults.js';
import { fedFaults } from './fed.js';
import { tryEmptySlot, type EmptySlot } from './healthy.js';
import { responseOf, writesOf, type Response } from './response.js';
import {
  longestWaitMs,
  runHealthy,
  stateOf,
  stopMs,
  strike,
  type Phase,
  type Trial,
} from './trial.js';

export interface Finding {
  name: string;
  fault: string;
  /** What the channel was driven to, in its own unit. */
  value?: number;
  unit?: 'millivolts' | 'milliamps' | 'millicelsius';
  starting: Response;
  running: Response;
}

const SLICE_MS = 50;
/** After the first write: time for a fall-back's other steps. */
const MOVE_MS = 100;

/** Lets the board run until it has done all that it is going to do at first, or its time is up. */
function watch(trial: Trial, fault: Fault, longestMs: number): void {
  const { struckUs } = trial;
  const { simulation } = trial.recording;
  const { board } = simulation;
  const steps = board.domains.flatMap((domain) => domain.steps);
  const quietMs = Math.max(
    MOVE_MS,
    ...steps.map((it) => it.offDeadlineMs + it.offDelayMs + SLICE_MS),
  );
  for (;;) {
    const last = writesOf(trial, fault).at(-1);
    // The steps on a lost chip take their time in a stop, with no write to show for it.
    const stopping = board.domains.some((it) => stateOf(trial.recording, it) === 'stopping');
    const restMs = quietMs + (stopping ? stopMs(board) : 0);
    const endUs = last ? last.us + restMs * 1000 : struckUs + longestMs * 1000;
    if (simulation.nowUs >= endUs) return;
    simulation.run(SLICE_MS);
  }
}

function hasAction({ tables }: Board, { name, key }: Fault): boolean {
  const table: Partial<ChannelTable & InputTable> | undefined = [
    ...tables.channels,
    ...(tables.inputs ?? []),
  ].find((each) => each.name === name);
  return key !== undefined && table?.[key] !== undefined;
}

export interface Survey {
  faults: number;
  /** Each is worked out when it is asked for. */
  findings: Iterable<Finding>;
  emptySlots(): EmptySlot[];
}

/** Throws unless the board is well with no fault in it, since nothing could be told apart then. */
export function survey(board: Board): Survey {
  const healthy = runHealthy(board);
  const alarm = healthy.events.find(({ line }) => line.kind === 'alarm');
  if (alarm)
    throw new Error(
      `The simulated board has an alarm with no fault: ${eventSentence(alarm.line)}.`,
    );
  const faults = [...faultsOf(healthy.simulation), ...fedFaults(board)];
  /** All the channels of a chip are lost in one and the same run. */
  const losses = new Map<string, Trial>();

  function respond(fault: Fault, phase: Phase): Response {
    const key = `${fault.chip} ${phase}`;
    const trial = losses.get(key) ?? strike(board, fault, phase);
    if (fault.chip !== undefined) losses.set(key, trial);
    watch(trial, fault, longestWaitMs(board, fault, phase));
    return responseOf(trial, fault, hasAction(board, fault));
  }

  function* findings(): Generator<Finding> {
    for (const fault of faults) {
      const { name, kind, move } = fault;
      const [starting, running] = [respond(fault, 'starting'), respond(fault, 'running')];
      yield { name, fault: kind, value: move?.value, unit: move?.unit, starting, running };
    }
  }
  const { slots } = healthy.simulation.schematic;
  const emptySlots = (): EmptySlot[] => slots.map((slot) => tryEmptySlot(board, slot));
  return { faults: faults.length, findings: findings(), emptySlots };
}
