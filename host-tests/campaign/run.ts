/** One seed: a random board, a storm of faults and commands, and a quiet time. */
import { compileBoard } from '../../tools/board/compile.js';
import { summarise, type Result, type Summary } from './batches.js';
import { randomBoardFile } from './boards.js';
import { addChecks } from './checks/index.js';
import { Dice } from './dice.js';
import { BOARD_FAULTS, BOARD_HARMS } from './faults/board.js';
import { MASTER_FAULTS, MASTER_HARMS } from './faults/master.js';
import { PLATFORM_FAULTS } from './faults/platform.js';
import { POWER_HARMS, SUPPLY_FAULTS } from './faults/power.js';
import { randomHardware } from './hardware.js';
import { operate } from './operator.js';
import { RECOVERY_MS, ask, probe, recover } from './recovery.js';
import { explain } from './hooks.js';
import { Rig } from './rig.js';
import { showTransfers, tracer, type Range, type Replay } from './replay.js';
import { Storm, type Fault } from './storm.js';

const pick = (faults: Record<string, Fault>, ...names: string[]): Record<string, Fault> =>
  Object.fromEntries(names.map((name) => [name, faults[name]]));

const HARMLESS = { ...PLATFORM_FAULTS, ...MASTER_FAULTS, ...BOARD_FAULTS };
export const FAULTS = {
  ...HARMLESS,
  ...MASTER_HARMS,
  ...BOARD_HARMS,
  ...SUPPLY_FAULTS,
  ...POWER_HARMS,
};
const OUTAGES = {
  ...SUPPLY_FAULTS,
  ...pick(FAULTS, 'ESP32 reset', 'ESP32 power cut', 'board power cut', 'failing flash'),
};

/**
 * The kinds of storm, each as often as it is listed. Those for `power` leave the bus well, so the
 * firmware is able most of the time, and owes its actions by the printed bound.
 */
const STORMS = [
  { faults: HARMLESS, healthy: true, power: false, most: 24 },
  { faults: HARMLESS, healthy: true, power: false, most: 24 },
  { faults: FAULTS, healthy: false, power: false, most: 24 },
  { faults: FAULTS, healthy: false, power: false, most: 24 },
  { faults: OUTAGES, healthy: true, power: true, most: 6 },
  ...[4, 8, 16].map((most) => ({
    faults: { ...OUTAGES, ...POWER_HARMS, ...pick(FAULTS, 'chip reset', 'diode fails') },
    healthy: false,
    power: true,
    most,
  })),
];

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
function planStorm(storm: Storm, kind: (typeof STORMS)[number], lastsMs: number): void {
  const { dice } = storm;
  const kinds = dice.shuffled(Object.entries(kind.faults));
  const chosen = kinds.slice(0, dice.pick([1, 2, 3, 4, 6, kinds.length]));
  if (kind.power && !kind.healthy)
    chosen.push(...Object.entries(pick(FAULTS, 'channel out of limits')));
  for (let left = dice.between(Math.ceil(kind.most / 6), kind.most); left > 0; left--) {
    storm.plan(...dice.pick(chosen), lastsMs, dice.chance(kind.power ? 1 : 0.2));
  }
  for (let left = dice.between(0, kind.power ? 1 : 3); left > 0; left--) {
    storm.plan('fault records', BOARD_FAULTS['fault records'], lastsMs);
  }
}

export function runSeed(seed: number, replay?: Replay): Result {
  const dice = new Dice(seed).fork();
  const kind = dice.pick(STORMS);
  const text = randomBoardFile(dice.fork(), kind.power);
  replay?.print(text);
  const board = compileBoard(text);
  const options = randomHardware(dice.fork(), board, kind.healthy);
  replay?.print(JSON.stringify(options, (key, is) => (key === 'image' ? is.length : is)));
  const rig = new Rig(board, options, replay && tracer(replay));
  fillMemories(rig, dice.fork());
  if (replay?.transfersMs) showTransfers(rig, replay.transfersMs);
  addChecks(rig);

  const storm = new Storm(rig, dice.fork());
  const stormMs = dice.between(1000, 3000);
  const result: Result = { name: `seed ${seed}`, recoveryMs: 0, simulatedMs: 0, tally: rig.tally };
  planStorm(storm, kind, stormMs);
  try {
    rig.boot();
    operate(rig, dice.fork(), stormMs, kind.power ? 20 : 2);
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
    result.failure = `${explain(error)}\n  npm run campaign -- --seed ${seed} --verbose`;
  }
  result.simulatedMs = rig.nowUs / 1000;
  return result;
}

export function runBatch([first, last]: Range): Summary {
  return summarise(Array.from({ length: last - first + 1 }, (_, at) => runSeed(first + at)));
}
