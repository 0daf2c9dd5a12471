/** Plays a story: the storm, the rest that the board comes to by itself, its recovery, and a probe. */
import type { Board } from '../../tools/board/board.js';
import { summarise, type Result, type Summary } from './batches.js';
import { addChecks } from './checks/index.js';
import { Dice } from './dice.js';
import { boardText, designOf } from './draft.js';
import { fillMemories, hardwareOf } from './hardware.js';
import { Violation, explain } from './hooks.js';
import { canType } from './operator.js';
import { probe, recover, reviveApp } from './recovery.js';
import { showTransfers, tracer, type Range, type Replay } from './replay.js';
import { rest } from './rest.js';
import { Rig } from './rig.js';
import { Storm, Strike, type Incident } from './storm.js';
import { FAULTS, drawStory, type Story } from './story.js';

export interface Outcome extends Result {
  /** The check that failed. */
  check?: string;
  /** The board as the run left it, and what came of each fault. */
  storm: Storm;
}

/** A replay goes on for so long after its failure, to show what the firmware says of it. */
const AFTERMATH_MS = 300;

/** The keys whose boards are counted. */
const DRAWN = /\b(onLost|onWarning|fitted|scale|enable|nominal: -|currents(?=: \[)|app(?=:))/g;

function begin(storm: Storm, incident: Incident): void {
  const { command, fault } = incident;
  const strike = new Strike(storm, incident);
  if (fault) return strike.begin(FAULTS[fault]);
  if (incident.byApp) storm.rig.app?.errands.push(command!);
  else if (canType(storm.rig, command!)) storm.rig.terminal.type(command!);
}

/** With `image`, the ESP32 runs another board file than the checks read. */
export function play(story: Story, replay?: Replay, image?: Board): Outcome {
  const { draft, hardwareSeed, incidents, endMs, restart } = story;
  const design = designOf(draft);
  const dice = hardwareSeed === undefined ? undefined : new Dice(hardwareSeed);
  const options = hardwareOf(design, dice);
  replay?.print(boardText(draft));
  replay?.print(JSON.stringify(options, (key, is) => (key === 'image' ? is.length : is)));
  const rig = new Rig(design, options, replay && tracer(replay));
  rig.image = image ?? rig.image;
  if (dice) fillMemories(rig, dice);
  if (replay?.transfersMs) showTransfers(rig, replay.transfersMs);
  const expected = addChecks(rig);
  const storm = new Storm(rig);
  const { tally, sim } = rig;
  for (const key of new Set(boardText(draft).match(DRAWN))) rig.count(`board with ${key}`);
  const outcome: Outcome = { name: '', recoveryMs: 0, simulatedMs: 0, tally, storm };
  for (const incident of incidents)
    sim.after(incident.atMs, () => storm.over || begin(storm, incident));
  try {
    rig.boot();
    rig.run(endMs);
    storm.end();
    if (restart) {
      sim.after(restart.atMs, () => begin(storm, restart));
      rig.run(restart.atMs + 1);
    }
    reviveApp(rig);
    rig.run(story.quietMs);
    rest(rig, expected);
    outcome.recoveryMs = recover(rig);
    rig.terminal.ask('faults');
    probe(rig, new Dice(story.probeSeed));
  } catch (error) {
    outcome.failure = explain(error);
    outcome.check = error instanceof Violation ? error.check : 'campaign';
  }
  outcome.simulatedMs = rig.nowUs / 1000;
  if (replay && outcome.failure) {
    rig.note(`the check ${outcome.check} fails`);
    sim.run(AFTERMATH_MS);
  }
  return outcome;
}

export function runSeed(seed: number, replay?: Replay): Outcome {
  const outcome = play(drawStory(seed), replay);
  outcome.name = `seed ${seed}`;
  outcome.failure &&= `${outcome.failure}\n  npm run campaign -- --seed ${seed} --shrink`;
  return outcome;
}

export function runBatch([first, last]: Range): Summary {
  function* runs(): Generator<Outcome> {
    for (let seed = first; seed <= last; seed++) yield runSeed(seed);
  }
  return summarise(runs());
}
