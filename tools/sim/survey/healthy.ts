/** Whether a board comes on when nothing is wrong with it: whole, and with each slot empty. */
import type { Board, BoardDomain } from '../../board/board.js';
import { eventSentence } from '../../words/events.js';
import type { Recording } from '../recording.js';
import { comeUp, isOn, whyNotOn, type Trouble } from './trial.js';

/** Our choice: about half a second of a PC's time, and 20 s or more of a board's. */
const LONGEST_START_WAKE_UPS = 60_000;

export interface Start {
  /** Why the board is not on, or did not stay so. */
  trouble?: Trouble;
  /** The simulation was ended after this long, with the board still on its way up. */
  unfinishedMs?: number;
}

export function tryHealthyStart(board: Board): Start {
  const { recording, ended } = comeUp(board, { wakeUps: LONGEST_START_WAKE_UPS });
  if (ended === 'spent') return { unfinishedMs: recording.simulation.nowUs / 1000 };
  const cut = recording.events.find(({ line }) => line.kind === 'latch' || line.kind === 'retry');
  return ended === 'on' && !cut ? {} : { trouble: whyNotOn(recording) };
}

export interface EmptySlot {
  slot: string;
  /** The domains that stay off with the slot, as they should. */
  leftOut: string[];
  /** Why another domain stays off too, or what was raised for a part that is not there. */
  trouble?: string;
}

/** It is switched on by the slot's input, or by something in the slot, or needs a domain that is. */
function goesWith(slot: string, domain: BoardDomain, board: Board): boolean {
  const parts = [...board.rails, ...board.inputs];
  const isInSlot = (name?: string): boolean =>
    parts.some((part) => part.name === name && part.fitted?.includes(slot));
  const needed = board.domains.filter(({ name = '' }) => domain.needs.includes(name));
  return [domain, ...needed].some(
    ({ control, supply, steps }) =>
      control === slot ||
      isInSlot(control) ||
      isInSlot(supply) ||
      steps.some(({ inputs }) => inputs.includes(slot)),
  );
}

function alarmIn({ events }: Recording): string | undefined {
  const alarm = events.find(({ line }) => line.kind === 'alarm');
  return alarm && eventSentence(alarm.line);
}

export function tryEmptySlot(board: Board, slot: string): EmptySlot {
  const domains = board.domains.filter((domain) => !goesWith(slot, domain, board));
  const { recording, ended } = comeUp(board, { empty: slot, domains });
  const leftOut = board.domains.filter((it) => !domains.includes(it) && !isOn(recording, it));
  return {
    slot,
    leftOut: leftOut.map(({ name = 'the sequence' }) => name),
    trouble: ended === 'on' ? alarmIn(recording) : whyNotOn(recording, domains).cause,
  };
}
