/** One seed: a random board, a storm of faults and commands, and a quiet time. */
import { compileBoard } from '../../tools/board/compile.js';
import { summarise, type Result, type Summary } from './batches.js';
import { randomBoardFile } from './boards.js';
import { addChecks } from './checks/index.js';
import { Dice } from './dice.js';
import { BOARD_FAULTS, BOARD_HARMS } from './faults/board.js';
import { MASTER_FAULTS, MASTER_HARMS } from './faults/master.js';
import { PLATFORM_FAULTS } from './faults/platform.js';
import { randomHardware } from './hardware.js';
import { operate } from './operator.js';
import { RECOVERY_MS, ask, probe, recover } from './recovery.js';
import { Rig, Violation } from './rig.js';
import { Storm } from './storm.js';

/** Faults around a board that stays healthy, and those that reach the board itself. */
const HARMLESS = { ...PLATFORM_FAULTS, ...MASTER_FAULTS, ...BOARD_FAULTS };
export const FAULTS = { ...HARMLESS, ...MASTER_HARMS, ...BOARD_HARMS };

export type Range = [first: number, last: number];

export interface Replay {
  print(text: string): void;
  /** Also print the transfers between these two times. */
  transfersMs?: Range;
}

/** Tags in some rows, or a log that is empty, nearly due for an erase, or full. */
function fillMemories(rig: Rig, dice: Dice): void {
  for (const { holdsTags, memory } of rig.sim.chips) {
    const identical = dice.chance(0.5);
    const rows = holdsTags ? dice.between(0, 6) : dice.pick([0, 0, 1, 5, 10, 11, 11, 16]);
    for (let row = 0; row < rows; row++) {
      const bytes = [identical ? 0 : dice.below(256), 0x80, 0, 0, 0x15, 0x55, 0x05];
      if (holdsTags) memory.row(dice.below(16)).set(bytes);
      else memory.preload(bytes);
    }
  }
}

/** Each seed has a few kinds of fault, so that no kind always hides behind another. */
function planStorm(storm: Storm, healthy: boolean, lastsMs: number): void {
  const { dice } = storm;
  const kinds = dice.shuffled(Object.entries(healthy ? HARMLESS : FAULTS));
  const chosen = kinds.slice(0, dice.pick([1, 2, 3, 4, 6, kinds.length]));
  for (let left = dice.between(4, 24); left > 0; left--) storm.plan(...dice.pick(chosen), lastsMs);
  for (let left = dice.between(0, 3); left > 0; left--) {
    storm.plan('fault records', BOARD_FAULTS['fault records'], lastsMs);
  }
}

function tracer({ print }: Replay): (atUs: number, text: string) => void {
  return (atUs, text) => print(`${(atUs / 1000).toFixed(3).padStart(10)} ${text}`);
}

function showTransfers(rig: Rig, [fromMs, toMs]: Range): void {
  const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
  rig.checks.push({
    transfer({ chip, bytes, into, status, fault }) {
      if (rig.nowUs < 1000 * fromMs || rig.nowUs > 1000 * toMs) return;
      const answer = status ? ` status ${status}` : into ? ` -> ${hex(into)}` : '';
      rig.note(`  ${chip.name} ${hex(bytes)}${answer}${fault ? ` (${fault})` : ''}`);
    },
  });
}

export function runSeed(seed: number, replay?: Replay): Result {
  const dice = new Dice(seed).fork();
  const healthy = dice.chance(0.5);
  const text = randomBoardFile(dice.fork());
  const board = compileBoard(text);
  const options = randomHardware(dice.fork(), board, healthy);
  replay?.print(
    `${text}\n${JSON.stringify(options, (key, is) => (key === 'image' ? is.length : is))}`,
  );
  const rig = new Rig(board, options, replay && tracer(replay));
  fillMemories(rig, dice.fork());
  if (replay?.transfersMs) showTransfers(rig, replay.transfersMs);
  addChecks(rig);

  const storm = new Storm(rig, dice.fork());
  const stormMs = dice.between(1000, 3000);
  const result: Result = { name: `seed ${seed}`, recoveryMs: 0, simulatedMs: 0, tally: rig.tally };
  planStorm(storm, healthy, stormMs);
  try {
    rig.boot();
    operate(rig, dice.fork(), stormMs);
    storm.end();
    result.recoveryMs = recover(rig);
    // Some runs stay for whatever is slow to go wrong, and some restart to see what was kept.
    if (dice.chance(0.05)) rig.run(RECOVERY_MS);
    if (dice.chance(0.3)) {
      rig.sim.after(0, () => rig.sim.restart());
      rig.run(1);
      recover(rig);
    }
    ask(rig, 'faults');
    probe(rig, dice.fork());
  } catch (error) {
    const problem = error instanceof Violation ? error.message : (error as Error).stack;
    result.failure = `${problem}\n  npm run campaign -- --seed ${seed} --verbose`;
  }
  result.simulatedMs = rig.nowUs / 1000;
  return result;
}

export function runBatch([first, last]: Range): Summary {
  return summarise(Array.from({ length: last - first + 1 }, (_, at) => runSeed(first + at)));
}
