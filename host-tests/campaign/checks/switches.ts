/** Rules 6, 7 and 12 for an output outside a sequence, and what `ok` means for any output. */
import type { Expected } from '../expected/expected.js';
import { Losses, SOON_US } from '../expected/losses.js';
import { readPower } from '../expected/requests.js';
import { isCold, type Check, type Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import { OUTPUT_CONTROL_BLOCK, WRITE_MEAS_CTRL } from '../taps.js';
import type { Output } from '../truth/outputs.js';

/** Table 73: the outputs in the order of their bits. */
const LINES = ['GPIO2', 'GPIO3', 'HVOUT1', 'HVOUT2', 'HVOUT3', 'HVOUT4'];
/** Rule 6: outputs are compared with their wanted levels this often. */
const HOLD_US = 50_000;

/** Rule 14: the first wait of an output. */
const LOSS_WAIT_US = 1_000_000;

/** Rule 14: an output that comes on by itself, and takes the board down each time, has to wait. */
function watchLosses(rig: Rig, expected: Expected, output: Output, losses: Losses): Check {
  const wish = expected.wishes.get(output)!;
  const supplies = rig.domains.flatMap((domain) => domain.supplies);
  /** When the firmware last switched it on with no command or action behind that. */
  let closedUs = -Infinity;
  let darkUs: number | undefined;
  /** Rule 21: a warning that switches it off counts as a loss. */
  const isWarned = (): boolean =>
    expected.guardsOf(output).some(({ possible, passing, level }) => possible && passing && !level);
  const isPrompted = (sinceUs: number): boolean =>
    !wish.isQuietSince(sinceUs) ||
    rig.forgetful ||
    expected.guardsOf(output).some(({ possible, level }) => possible && level);

  expected.judges.push((move) => {
    if (move.output === output && !output.on && isWarned()) losses.mayLose();
    if (move.output !== output || !output.on || output.restored) return;
    const prompted = isPrompted(output.previousUs);
    if (prompted) losses.count.widen(0);
    if (losses.earliestUs > 0) rig.count('judged wait of an output');
    if (rig.nowUs < losses.earliestUs - rig.pace.earlyUs)
      rig.fail('start-loop', `${output.name} goes on before ${losses.earliestUs / 1000} ms`);
    closedUs = prompted ? -Infinity : rig.nowUs;
    losses.began();
  });

  return {
    tick() {
      losses.follow(isWarned() || supplies.some(({ suspect }) => suspect));
      if (isPrompted(closedUs)) losses.count.widen(0);
    },
    blackout: () => void (darkUs = output.on ? rig.nowUs : undefined),
    booting(reason) {
      const cold = rig.downUs > 0 && isCold(reason);
      if (cold) losses.mayLose();
      if (cold && darkUs) losses.lose(darkUs, darkUs - closedUs < SOON_US - rig.pace.startUs);
      darkUs = undefined;
    },
  };
}

function watchSwitch(rig: Rig, expected: Expected, output: Output, losses: Losses): Check {
  const { service, pace } = rig;
  const wish = expected.wishes.get(output)!;
  const guards = expected.guardsOf(output);
  /** When its present level was last allowed. */
  let allowedUs = 0;

  /** Why it may not be at that level. Of two actions, `off` beats `on`. */
  function objection(on: boolean): string | undefined {
    // Rule 22. That it is off in an empty slot is for slots.ts to judge.
    if (output.slot?.mayBeOut) return undefined;
    const forcing = guards.find(({ duty, level }) => duty && level !== +on);
    if (forcing && on) return `${forcing.duty!.cause.name} holds it off`;
    if (guards.some(({ possible, level }) => possible && level === +on)) return undefined;
    if (forcing) return `${forcing.duty!.cause.name} holds it on`;
    return (on ? wish.high : !wish.low) ? undefined : `it is asked ${on ? 'off' : 'on'}`;
  }

  /** `clear` switches nothing on, not even for a moment. Only a fault that is still there may. */
  const isKeptOff = (): boolean =>
    [...expected.heldOff].some(
      ([{ typedUs }, held]) =>
        held.includes(output) &&
        wish.isQuietSince(typedUs) &&
        !guards.some(({ level, seenUs }) => level && seenUs > typedUs - pace.lookUs),
    );

  expected.judges.push((move) => {
    if (move.output !== output || (output.dropped && output.belated)) return;
    const reason = output.on && isKeptOff() ? 'only `clear` was typed' : objection(output.on);
    const heard =
      service.workedUs([], Math.max(wish.sinceUs, wish.settled.changedUs)) > pace.lookUs;
    if (!reason || (!heard && reason.includes('asked') && wish.sinceUs > rig.bornUs)) return;
    if (output.previousAuthor !== 'firmware' && !service.isSound(output.chip))
      rig.allow('output put back');
    else rig.fail('switch', `${output.name} goes ${output.on ? 'on' : 'off'}, and ${reason}`);
  });

  return {
    tick() {
      const reason = objection(output.on);
      const waits = !output.on && reason === 'it is asked on' && losses.isWaiting;
      if (!reason || waits) return void (allowedUs = rig.nowUs);
      const dueUs = guards.flatMap(({ duty, level }) => (duty && !level ? duty.fromUs : []));
      // Only the journal can tell whether a latched `on` stands in the way of an `off` that is typed.
      const typedUs = guards.some(({ level }) => level) ? -Infinity : wish.typedUs;
      const knownUs = rig.recalledUs(Math.max(typedUs, ...dueUs));
      const fromUs = output.on ? Math.max(allowedUs, knownUs) : rig.savedUs(allowedUs);
      if (service.workedUs(output.chips, fromUs) <= 2 * pace.lookUs + HOLD_US) return;
      rig.fail('held', `${output.name} is left ${output.on ? 'on' : 'off'}, and ${reason}`);
    },
    waiting: () => !!objection(output.on),
  };
}

/** A command that answers `ok` has had its outputs as it asked, if only for a moment. */
function answers(rig: Rig): Check {
  const awaited = new Map<Command, [Output, boolean][]>();

  function levelsOf(command: Command): [Output, boolean][] {
    const { words } = command;
    const power = readPower(command, rig.domains);
    const named = words[0] === 'output' && rig.output(words[1]);
    if (named) return [[named, words[2] === 'on']];
    return (power?.asked ?? []).flatMap(({ steps }) =>
      steps.flatMap(({ outputs }, at) =>
        outputs.map((output): [Output, boolean] => [output, at < power!.steps]),
      ),
    );
  }

  function look(): void {
    for (const [command, levels] of awaited) {
      const left = levels.filter(([{ on }, level]) => on !== level);
      if (left.length) awaited.set(command, left);
      else awaited.delete(command);
    }
  }

  rig.sim.onSwitch(look);
  return {
    typed(command) {
      awaited.set(command, levelsOf(command));
      look();
    },
    ended(command) {
      const left = awaited.get(command)?.map(([output]) => output);
      awaited.delete(command);
      if (!left || !command.done?.ok) return;
      if (left.every(({ chip }) => chip && rig.unnoticed(chip, command.typedUs)))
        rig.allow('unseen reset');
      else
        rig.fail(
          'false-ok',
          `"${command.words.join(' ')}" is ok, and ${left[0].name} never was so`,
        );
    },
    transfer({ chip, bytes }) {
      if (bytes[0] !== WRITE_MEAS_CTRL || bytes[1] !== OUTPUT_CONTROL_BLOCK) return;
      const ours = rig.outputs.filter((output) => output.chip === chip);
      const stray = ours.reduce(
        (bits, { spec }) => bits & ~(1 << LINES.indexOf(spec.line!)),
        chip.pins.control,
      );
      if (stray) rig.fail('switch', `${chip.name} has output bits set that are not ours`);
    },
  };
}

export function switches(rig: Rig, expected: Expected): Check[] {
  const each = expected.switches.flatMap((output) => {
    const losses = new Losses(rig, LOSS_WAIT_US);
    return [watchLosses, watchSwitch].map((watch) => watch(rig, expected, output, losses));
  });
  return [answers(rig), ...each];
}
