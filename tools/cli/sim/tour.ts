/** The tour: console commands chosen to suit the board. All that it shows comes from the firmware. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Board, BoardRail } from '../../board/board.js';
import { HOUR_MS } from '../arguments.js';
import { print } from '../ask.js';
import type { Block } from '../render/view.js';
import { plural } from '../../words/values.js';
import type { Session } from './session.js';

interface Chapter {
  title: string;
  commands: string[];
}

/** On a terminal, so that the eye can follow. */
const CHAPTER_PAUSE_MS = 1500;

/** Of the way down to the limit, so that the move suits a board whose limits stay put. */
const MOVE_SHARE = 0.4;

/** Well below the limit, and below a comparator that is set just outside it. */
const SAG_SHARE = 0.88;

/** Time for each attempt to come up and fail, beyond the board's own delay. */
const ATTEMPT_MS = 500;

const asVolts = (millivolts: number): string => `${(millivolts / 1000).toFixed(2)}V`;

const actionOf = (board: Board, rail: BoardRail): Board['tables']['channels'][number]['onFault'] =>
  board.tables.channels.find(({ name }) => name === rail.name)?.onFault;

/** The rail with most to show: one that powers the board down, or else one that stays put. */
function victimOf(board: Board): BoardRail | undefined {
  const rails = board.rails.filter((rail) => rail.underMillivolts !== undefined);
  return (
    rails.find((rail) => actionOf(board, rail)?.act === 'power-down') ??
    rails.find((rail) => !rail.trim) ??
    rails[0]
  );
}

const sag = (rail: BoardRail): string =>
  `force ${rail.name} ${asVolts(rail.underMillivolts! * SAG_SHARE)}`;

function vidChapters({ rails }: Board): Chapter[] {
  const rail = rails.find((each) => each.trim);
  if (!rail?.trim) return [];
  const lowest = Math.max(rail.trim.minMillivolts, rail.underMillivolts ?? 0);
  const target = Math.round(
    rail.nominalMillivolts - MOVE_SHARE * (rail.nominalMillivolts - lowest),
  );
  return [
    {
      title: 'A VID move, confirmed on the measured rail.',
      commands: [`vid ${rail.name} ${target / 1000}V`, `status ${rail.name}`],
    },
  ];
}

function faultChapters(board: Board, rail: BoardRail): Chapter[] {
  const action = actionOf(board, rail);
  if (action?.act !== 'power-down') {
    return [
      { title: `${rail.name} sags and recovers.`, commands: [sag(rail), `release ${rail.name}`] },
      { title: "The chips' own fault records, decoded into rail names.", commands: ['faults'] },
      {
        title: 'The ESP32 restarts. The journal in flash loses nothing.',
        commands: ['restart', 'events', 'faults'],
      },
    ];
  }
  const waitMs = Math.min(action.retries * (action.retryDelayMs + ATTEMPT_MS), HOUR_MS);
  return [
    {
      title: `${rail.name} fails for good. The board powers down in reverse order.`,
      commands: [sag(rail), 'supplies'],
    },
    {
      title: action.retries > 0 ? 'It tries again, then gives up and latches.' : 'It latches.',
      commands: [`wait ${waitMs / 1000}s`, 'power'],
    },
    { title: "The chips' own fault records, decoded into rail names.", commands: ['faults'] },
    {
      title: 'The ESP32 restarts. The latch holds, so the board stays off.',
      commands: ['restart', 'power'],
    },
    {
      title: 'Mend the supply, clear the latch and power up.',
      commands: [`release ${rail.name}`, 'clear', 'power on'],
    },
  ];
}

function chaptersOf(board: Board): Chapter[] {
  const [sequence] = board.domains;
  const victim = victimOf(board);
  const powerUp = board.domains.every(({ automatic }) => automatic)
    ? {
        title: 'The board has powered itself up, in order, with no host.',
        commands: ['events', 'supplies'],
      }
    : { title: 'The board powers up in order.', commands: ['power on', 'supplies'] };
  return [
    ...(sequence ? [powerUp] : []),
    { title: 'Every rail, current and temperature against its limits.', commands: ['status'] },
    ...vidChapters(board),
    ...(victim ? faultChapters(board, victim) : []),
  ];
}

/** Returns whether every command worked. */
export async function playTour(session: Session, paced: boolean): Promise<boolean> {
  const { board } = session.simulation;
  print(
    { text: `Railkeeper on the board "${board.name}"`, colour: 'bold' },
    `The real firmware, with ${plural(board.chips.length, 'simulated L-ASC10 chip')} and supplies.`,
  );
  let ok = true;
  for (const [index, { title, commands }] of chaptersOf(board).entries()) {
    if (paced && index > 0) await sleep(CHAPTER_PAUSE_MS);
    print('', { text: `${index + 1}. ${title}`, colour: 'bold' });
    for (const command of commands) {
      ok = (await session.play(command)) && ok;
    }
  }
  return ok;
}

/** What to try at the prompt. */
export function hints(board: Board): Block[] {
  const victim = victimOf(board);
  const ideas = [
    ...(victim ? [sag(victim), 'snapshots'] : []),
    `chip ${board.chips[0].name} gone`,
    'doctor',
  ];
  return [
    { text: 'The console is yours, and the board now runs in real time.', colour: 'bold' },
    `Try: ${ideas.join(' | ')} | help | quit`,
  ];
}
