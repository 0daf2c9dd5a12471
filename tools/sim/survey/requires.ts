/** Tries each `requires` against every single fault, stop and lost chip, by the simulator's true voltages. */
import { pairs, sort } from 'd3-array';
import type { Simulation } from '../../../hal/sim/index.js';
import type { Board, BoardRail } from '../../board/board.js';
import { faultsOf, type Fault } from './faults.js';
import { longestWaitMs, runHealthy, stopMs, strike, strikeAtSwitch, type Trial } from './trial.js';

/** When a cause strikes. The second and the last are as the enable of the rail that requires switches. */
const MOMENTS = ['starting', 'rising', 'running', 'falling'] as const;
export type Moment = (typeof MOMENTS)[number];

export interface Break {
  /** Such as `gate under-voltage` or `u1 reset`. */
  cause: string;
  moment: Moment;
  /** The longest unbroken time for which the rail was charged and what it requires was not up. */
  ms: number;
  /** It was still so when the trial ended. */
  lasting: boolean;
}

export interface Requirement {
  rail: string;
  requires: string;
  trials: number;
  /** The worst moment of each cause that breaks it, longest first. */
  breaks: Break[];
}

/** Shares of nominal that stand in for a missing `offBelow` or lower limit, as in the firmware. */
const OFF_SHARE = 0.1;
const ON_SHARE = 0.5;
/** The bits of ChannelTable.relative. */
const FOLLOWS_UNDER = 1;
const FOLLOWS_OVER = 8;
const UNPLUG_MS = 200;
const SLICE_MS = 50;
/** For a chip or the ESP32 to be back, and for a rail that the file gives no time to fall. */
const AFTERMATH_MS = 500;

/** What happens to the whole board or to one chip, beside the faults of its channels. */
function upsetsOf({ chips, buses }: Board): Fault[] {
  const upset = (name: string, kind: string, act: (it: Simulation) => void): Fault => ({
    name,
    kind,
    // From a timer, since the firmware may be in the middle of a transfer.
    strike: (simulation) => void simulation.after(0, () => act(simulation)),
  });
  return [
    upset('power', 'off', (it) => it.type('power off\n')),
    upset('input', 'unplugged', (it) => it.unplug(UNPLUG_MS)),
    upset('ESP32', 'restart', (it) => it.restart('watchdog')),
    upset('ESP32', 'brown-out', (it) => it.restart('brown-out')),
    ...buses.map(({ name }) => upset(name, 'stuck', (it) => it.bus(name).stick(Infinity))),
    ...chips.flatMap(({ name }) => [
      { ...upset(name, 'gone', (it) => it.chip(name).vanish()), chip: name },
      upset(name, 'reset', (it) => it.chip(name).reset()),
      upset(name, 'in safe state', (it) => it.chip(name).enterSafeState()),
    ]),
  ];
}

/** A reading that is lost with its chip is tried once, as that chip. */
function causesOf(board: Board): Fault[] {
  const faults = faultsOf(runHealthy(board).simulation);
  return [...faults.filter(({ chip }) => chip === undefined), ...upsetsOf(board)];
}

/** The sizes of voltage between which a rail is up. Limits that follow a setpoint allow for any in its range. */
function bandOf(board: Board, rail: BoardRail): [number, number] {
  const { nominalMillivolts, underMillivolts = 0, overMillivolts = Infinity, trim } = rail;
  const [nominal, under, over] = [nominalMillivolts, underMillivolts, overMillivolts].map(Math.abs);
  const { relative = 0 } = board.tables.channels.find(({ name }) => name === rail.name)!;
  const low = trim && relative & FOLLOWS_UNDER ? trim.minMillivolts / nominal : 1;
  const high = trim && relative & FOLLOWS_OVER ? trim.maxMillivolts / nominal : 1;
  return [Math.max(under * low, ON_SHARE * nominal), over * high];
}

const offBelowOf = (rail: BoardRail): number =>
  rail.offBelowMillivolts ?? OFF_SHARE * rail.nominalMillivolts;

/**
 * The traces are straight between their corners, so nothing changes between two crossings. A rail whose
 * outputs disagree is taken at its worst.
 */
function longestBreak(
  { recording, struckUs }: Trial,
  drain: BoardRail,
  gate: BoardRail,
): Pick<Break, 'ms' | 'lasting'> {
  const { board, nowUs } = recording.simulation;
  const [charge, bias] = [drain, gate].map(({ name }) => recording.channels.get(name)!);
  const [low, high] = bandOf(board, gate);
  const sign = Math.sign(gate.nominalMillivolts);
  const edges = new Set([
    struckUs,
    nowUs,
    ...charge.crossings(offBelowOf(drain), struckUs, nowUs),
    ...[low, high].flatMap((limit) => bias.crossings(sign * limit, struckUs, nowUs)),
    ...[drain, gate].flatMap(({ name }) => recording.undecidedChanges(name, struckUs, nowUs)),
  ]);
  let [runUs, longestUs] = [0, 0];
  for (const [fromUs, toUs] of pairs(sort(edges))) {
    const us = (fromUs + toUs) / 2;
    const charged = Math.abs(charge.at(us)) > Math.abs(offBelowOf(drain));
    const biased = sign * bias.at(us) >= low && sign * bias.at(us) <= high;
    const broken =
      (charged || recording.isUndecided(drain.name, us)) &&
      (!biased || recording.isUndecided(gate.name, us));
    runUs = broken ? runUs + toUs - fromUs : 0;
    longestUs = Math.max(longestUs, runUs);
  }
  return { ms: Math.ceil(longestUs / 100) / 10, lasting: runUs > 0 };
}

function enablesOf({ outputs }: Board, rail: BoardRail): string[] {
  return outputs.filter(({ rails }) => rails.includes(rail.name)).map(({ name }) => name);
}

function begin(board: Board, drain: BoardRail, cause: Fault, moment: Moment): Trial {
  if (moment === 'starting' || moment === 'running') return strike(board, cause, moment);
  return strikeAtSwitch(board, cause, enablesOf(board, drain), moment === 'rising');
}

/** Runs until the rail has been switched off and has discharged, or the board has had all its time. */
function play(board: Board, drain: BoardRail, cause: Fault, moment: Moment): Trial {
  const trial = begin(board, drain, cause, moment);
  const { simulation } = trial.recording;
  const rail = simulation.rail(drain.name);
  const fallMs = stopMs(board) + rail.decayMs + AFTERMATH_MS;
  const phase = moment === 'running' ? 'running' : 'starting';
  const endUs = trial.struckUs + 1000 * (longestWaitMs(board, cause, phase) + fallMs);
  const isOver = (): boolean => rail.starts > 0 && !rail.enabled && rail.millivolts === 0;
  do simulation.run(SLICE_MS);
  while (simulation.nowUs < endUs && !isOver());
  return trial;
}

const byLength = (a: Break, b: Break): number => +b.lasting - +a.lasting || b.ms - a.ms;

/** Yields after each cause, so that a caller can show progress. */
export function* tryRequirements(board: Board): Generator<string, Requirement[]> {
  const drains = board.rails.filter(({ requires }) => requires?.length);
  const causes = drains.length > 0 ? causesOf(board) : [];
  const results: Requirement[] = [];
  for (const drain of drains) {
    const gates = board.rails.filter(({ name }) => drain.requires!.includes(name));
    // An enable that is on until the firmware has read its chip breaks it with no fault at all.
    const boot = { recording: runHealthy(board), struckUs: 0 };
    const worst = gates.map((gate): Break[] => [
      { cause: 'power applied', moment: 'starting', ...longestBreak(boot, drain, gate) },
    ]);
    for (const fault of causes) {
      const cause = `${fault.name} ${fault.kind}`;
      const runs = MOMENTS.map((moment) => ({ moment, run: play(board, drain, fault, moment) }));
      gates.forEach((gate, at) => {
        const all = runs.map(({ moment, run }) => ({
          cause,
          moment,
          ...longestBreak(run, drain, gate),
        }));
        worst[at].push(all.sort(byLength)[0]);
      });
      yield `${drain.name}: ${cause}`;
    }
    gates.forEach(({ name }, at) => {
      const breaks = worst[at].filter(({ ms }) => ms > 0).sort(byLength);
      results.push({
        rail: drain.name,
        requires: name,
        trials: 1 + causes.length * MOMENTS.length,
        breaks,
      });
    });
  }
  return results;
}
