/** Cuts the power at every bus and flash operation of one piece of work, with all checks on. */
import type { ConsoleLine, PowerCut, SimulationOptions } from '../../hal/sim/index.js';
import { addChecks } from './checks/index.js';
import type { Design } from './draft.js';
import { Violation } from './hooks.js';
import { recover } from './recovery.js';
import { awaitRest, rest } from './rest.js';
import { Rig } from './rig.js';

export interface Work {
  design: Design;
  options?: SimulationOptions;
  /** What the board went through before the firmware first started. */
  history?(rig: Rig): void;
  /** Brings the firmware to where the work can begin. */
  prepare?(rig: Rig): void;
  begin(rig: Rig): void;
  /** Made before the work begins. It has to come true, which shows that the work took place. */
  finished(rig: Rig): () => unknown;
  /** Runs once the chips have power again, and the ESP32 is still starting. */
  whileDown?(rig: Rig): void;
  /** Runs once the checks have had time to judge the firmware's new start, and ends its faults. */
  mend?(rig: Rig): void;
  /** In place of PLACES. */
  places?: (false | number)[];
}

/** Ahead of an operation, and at two points in it: in a setpoint's write, between its two bytes. */
const PLACES = [false, 0.4, 0.75];
const OFF_MS = 20;
/** Long enough for a chip to fill its log while the ESP32 starts. */
const RESTART_MS = 300;
const START_MS = 150;
/** Until a chip's temperature alarms are as they were, and so the bytes of its records too. */
const SETTLE_MS = 60;
/** A fault of the work lasts this long into the new start. */
const LASTING_MS = 600;
const WORK_MS = 3000;
/** What follows the work's visible end, such as the journal's last note, is cut as well. */
const TAIL_MS = 10;

function start(work: Work, seed: number) {
  const rig = new Rig(work.design, { seed, restartMs: RESTART_MS, ...work.options });
  const printed: ConsoleLine[] = [];
  work.history?.(rig);
  const expected = addChecks(rig);
  rig.checks.push({
    event: (line) => void (line.repeat || line.stored === false || printed.push(line)),
  });
  rig.boot();
  rig.run(START_MS);
  work.prepare?.(rig);
  return { rig, expected, printed };
}

/** The bus and flash operations of the work, when nothing cuts it. */
export function countOperations(work: Work): number {
  const { rig } = start(work, 1);
  const before = rig.sim.stats.operations;
  const finished = work.finished(rig);
  work.begin(rig);
  if (!rig.runUntil(() => !!finished(), WORK_MS)) throw new Error('The work never took place');
  rig.run(TAIL_MS);
  return rig.sim.stats.operations - before;
}

function checkEvents(rig: Rig, printed: ConsoleLine[]): void {
  const before = [...printed];
  const listed = new Set(rig.terminal.ask('events').rows.map((row) => JSON.stringify(row)));
  const lost = before.find((line) => !listed.has(JSON.stringify(line)));
  if (lost)
    throw new Violation('events', rig.nowUs, `${JSON.stringify(lost)} is not in the journal`);
}

function cutOnce(work: Work, cut: PowerCut): Rig {
  const { rig, expected, printed } = start(work, cut.operation);
  const { sim } = rig;
  sim.cutPower(cut);
  work.begin(rig);
  if (!rig.runUntil(() => !sim.alive, WORK_MS)) throw new Error('The cut never came');
  rig.run(OFF_MS + SETTLE_MS);
  work.whileDown?.(rig);
  if (work.mend) {
    awaitRest(rig, expected, LASTING_MS);
    work.mend(rig);
    rest(rig, expected);
  }
  recover(rig);
  // Nothing that was put right may come undone, or be done twice, at the next start.
  sim.after(0, () => sim.restart());
  rig.run(1);
  recover(rig);
  rig.terminal.ask('faults');
  checkEvents(rig, printed);
  return rig;
}

/** Returns what went wrong at each cut, and the allowances that any of them used. */
export function cutEverywhere(work: Work, wholeBoard: boolean) {
  const failures: string[] = [];
  const allowances = new Set<string>();
  const operations = countOperations(work);
  for (let operation = 1; operation <= operations; operation++) {
    for (const during of work.places ?? PLACES) {
      try {
        const { tally } = cutOnce(work, { operation, during, wholeBoard, offMs: OFF_MS });
        for (const what of Object.keys(tally)) {
          if (what.startsWith('allowance ')) allowances.add(what.replace('allowance ', ''));
        }
      } catch (error) {
        if (!(error instanceof Violation)) throw error;
        failures.push(`cut ${during ? 'in' : 'ahead of'} operation ${operation}: ${error.message}`);
      }
    }
  }
  return { operations, failures, allowances: [...allowances] };
}
