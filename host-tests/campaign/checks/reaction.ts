/**
 * Rules 1, 2 and 5, and the bound. A fault that any sample would show is owed its action, in every
 * power state: the first write within the printed bound, and the rest at the right pace.
 */
import type { Check } from '../hooks.js';
import type { Guard } from '../power/guards.js';
import type { Move, Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import { Channel } from '../truth/channel.js';
import { isWritable } from './configuration.js';

const CONFIRMATIONS = 3;
/** For each output of a stop at once: a write, its read-backs, and other tasks' turns in between. */
const SWITCH_TRANSFERS = 12;
/** A chip takes no setpoint while it writes a record, and the firmware waits out 16 in a row. */
const RECORD_US = 15_000;
const HINDERED_MOVE_US = 1_500_000;
/** Time to save that a retry has been used. */
const SAVE_US = 100_000;

const ms = (us: number): string => `${(us / 1000).toFixed(2)} ms`;

function watchGuard(rig: Rig, plant: Plant, guard: Guard): Check {
  const { ability, sim } = rig;
  const { action, cause, stops, subject } = guard;
  const output = action.act === 'output' ? plant.outputs[action.target!] : undefined;
  const rail = action.act === 'vid' ? rig.channels[action.target!] : undefined;
  const railStep = plant.domains
    .flatMap(({ steps }) => steps)
    .find((at) => at.rails.includes(rail!));
  const stopUs = Math.max(0, ...stops.map((domain) => domain.stopUs));
  const allStopUs = action.domain === undefined ? stops.length * stopUs : stopUs;
  const outputCount = stops.flatMap(({ outputs }) => outputs).length;
  const restUs = guard.immediate ? outputCount * SWITCH_TRANSFERS * ability.transferUs : allStopUs;
  const rivals = plant.guards.filter(
    ({ action: { act, target, level } }) =>
      act === 'output' && target === action.target && level! < action.level!,
  );
  /** The start of the fault in hand, whether it is owed anything, and whether that has begun. */
  let sinceUs = Infinity;
  let owed = false;
  let begun = false;
  let setpoints = 0;
  /** The rail has been above the action's ceiling, so that a move is the action and not a user's. */
  let wasAbove = false;
  /** The stop has to be finished, though the fault may have gone with its first output. */
  let finishing: { fromUs: number; limitUs: number } | undefined;
  /** When each action that surely used a retry, or latched, was taken. */
  let acted: number[] = [];
  /** When the last of them was, for as long as a restart could lose it. */
  let unsavedUs = Infinity;

  const isForgiven = (): boolean => rig.nowUs - acted.at(-1)! >= 1000 * action.forgiveAfterMs!;

  /** Whether the action has yet to take effect. */
  function isOutstanding(): boolean {
    if (output) return output.on !== !!action.level && !rivals.some(({ provoked }) => provoked);
    if (!rail) return stops.some(({ height }) => height);
    const movable = isWritable(rail.chip) && (railStep ? railStep.up : !sim.unplugged);
    return movable && rail.setpoint! > action.level! + rail.perCount;
  }

  /** A stop that is under way, and waits for a rail, is all that an ordered one is owed. */
  function isUnderWay(): boolean {
    return !guard.immediate && stops.some(({ stoppedUs }) => stoppedUs > sinceUs - allStopUs);
  }

  /** A lower limit rests until its rail's step is up, and from the beginning of a stop. */
  function applies(): boolean {
    if (cause !== 'under' || !guard.home) return true;
    const stoppedUs = Math.max(...guard.home.family.map((domain) => domain.stoppedUs));
    return guard.step!.up && rig.nowUs - stoppedUs > guard.home.stopUs;
  }

  /** The printed bound is for one fault at a time, on a healthy bus, with a timer that is exact. */
  function isAlone(): boolean {
    const fromUs = sinceUs - ability.lookUs;
    const atFault = (other: Channel): boolean => {
      const resting = other.unit === 'millivolts' && !other.rails && !sim.rail(other.name).enabled;
      const lastUs = Math.max(other.nearOver.lastUs, resting ? -Infinity : other.under.lastUs);
      return other.hurtUs > fromUs || (!!other.harm && lastUs > fromUs);
    };
    const others = plant.guards.filter((other) => other.subject !== subject);
    return (
      !sim.timer.resolutionUs &&
      ability.sinceUs <= sinceUs &&
      !rig.channels.some((other) => other !== subject && atFault(other)) &&
      !others.some((other) => other.sinceUs < Infinity && !(other.subject instanceof Channel))
    );
  }

  function limit(): { us: number; strict: boolean } {
    const busy = !!rail && (rail.chip.records.at(-1)?.atUs ?? -Infinity) + RECORD_US > sinceUs;
    const hindered = busy || (!!rail && rail.chip.memory.recording);
    const strict = guard.boundUs !== undefined && !hindered && isAlone();
    const patienceUs = guard.patienceUs + (rail ? HINDERED_MOVE_US : 0);
    return { us: strict ? guard.boundUs! : patienceUs, strict };
  }

  function judgeWait(workedUs: number): void {
    if (workedUs <= (guard.boundUs ?? guard.patienceUs)) return;
    const { us, strict } = limit();
    if (workedUs <= us) return;
    const late = `${guard.name} has waited ${ms(workedUs)} for its ${action.act}`;
    rig.fail(strict ? 'bound' : 'owed-action', `${late}, and the limit is ${ms(us)}`);
  }

  /** Whether the firmware has had the samples that make it act. */
  function isConfirmed(): boolean {
    if (!(subject instanceof Channel) || subject.table.faultDelayMs) return false;
    const samples = subject.between(Math.max(sinceUs, ability.sinceUs), rig.nowUs);
    return subject.unit !== 'millicelsius' && samples.length >= CONFIRMATIONS;
  }

  function begin(atUs: number): void {
    begun = true;
    // A stop that has another cause lets the lower limit rest before the fault is seen.
    if (cause === 'under' && guard.step && stops.length && !isConfirmed()) owed = false;
    if (isUnderWay()) return;
    judgeWait(ability.workedUs(sinceUs) - (rig.nowUs - atUs));

    if (!ability.able) return;
    const { us, strict } = limit();
    if (strict) rig.count(`judged bound of ${action.act}`);
    if (!stops.length || rig.command?.words[0] === 'clear' || !isConfirmed() || cause !== 'over')
      return;
    if (guard.immediate) finishing = { fromUs: sinceUs, limitUs: us + restUs };
    if (isForgiven()) acted = [];
    acted.push(rig.nowUs);
    unsavedUs = rig.nowUs;
  }

  function look(): void {
    const latestUs = guard.sinceUs;
    if (latestUs !== sinceUs) {
      sinceUs = latestUs;
      owed = sinceUs !== Infinity && applies();
      begun = wasAbove = false;
      setpoints = rail?.chip.setpointHistory.length ?? 0;
      const domain = stops[0] ?? plant.domains[0];
      if (owed && ability.able && domain) rig.count(`judged fault while ${plant.stateOf(domain)}`);
    }
    // Its lower limit rests once the domain stops, and a restart gives the step its time again.
    if (cause === 'under' && guard.step && !guard.step.up && !(begun && stops.length)) owed = false;
  }

  function judgeRest(): void {
    const workedUs = ability.workedUs(sinceUs);
    if (output) return judgeWait(workedUs);
    const limitUs = guard.patienceUs + restUs + (ability.sinceUs > sinceUs ? allStopUs : 0);
    if (!stops.length || workedUs <= (guard.immediate ? guard.patienceUs + restUs : limitUs))
      return;
    rig.fail('pace', `${guard.name} has lasted ${ms(workedUs)}, and the stop has not ended`);
  }

  function onMove({ output: moved, domain, starts }: Move): void {
    if (starts && stops.includes(domain!)) {
      owed &&= cause !== 'under' || !guard.step;
      if (acted.length > action.retries && !isForgiven()) {
        rig.fail('retries', `${domain!.name} starts after ${acted.length} faults of ${guard.name}`);
      }
    }
    if (!owed) return;
    const protects = output ? moved === output && moved.on === !!action.level : !moved.on;
    if (protects && !begun && (output || stops.includes(domain!))) begin(rig.nowUs);
    // A lost reading never ends a fault, so this holds whether or not the firmware is able.
    const undone = moved === output && !protects && begun && guard.sinceUs === sinceUs;
    const overruled = rivals.some(({ provoked }) => provoked);
    if (undone && cause === 'over' && !overruled && !moved.restored && rig.downUs < sinceUs) {
      if (rig.nowUs - sinceUs > guard.patienceUs && ability.sinceUs <= sinceUs) {
        rig.fail('permission', `${moved.name} is let go, and ${guard.name} is still there`);
      }
    }
  }

  plant.listeners.push(onMove);
  return {
    step() {
      if (!subject.harm && !subject.blinded) return;
      look();
      if (finishing && !(ability.able && isOutstanding())) finishing = undefined;
      if (finishing && ability.workedUs(finishing.fromUs) > finishing.limitUs) {
        rig.fail('pace', `outputs are on ${ms(rig.nowUs - finishing.fromUs)} into ${guard.name}`);
      }
      if (!owed || !ability.able) return;
      const change =
        !begun &&
        rail?.chip.setpointHistory.slice(setpoints).find(({ trim }) => trim === rail.trim);
      if (change && (wasAbove || cause === 'under')) begin(change.atUs);
      else if (change) setpoints = rail!.chip.setpointHistory.length;
      if (!isOutstanding()) return;
      wasAbove = true;
      if (begun || isUnderWay()) judgeRest();
      else judgeWait(ability.workedUs(sinceUs));
    },
    tick() {
      if (unsavedUs < Infinity && ability.workedUs(unsavedUs) >= SAVE_US) unsavedUs = Infinity;
    },
    typed({ words }) {
      if (words[0] === 'clear') acted = [];
    },
    ended({ words }) {
      if (words[0] === 'clear') acted = [];
    },
    down() {
      if (unsavedUs < Infinity) acted = [];
      begun = false;
      if (rig.flashFailing) acted = [];
    },
  };
}

export function reaction(rig: Rig, plant: Plant): Check[] {
  return plant.guards.map((guard) => watchGuard(rig, plant, guard));
}
