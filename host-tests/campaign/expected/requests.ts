/** How the console and blackouts change what is asked. */
import type { Chip } from '../../../hal/sim/index.js';
import { isCold, type Check, type Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Domain } from '../truth/domains.js';
import type { Output } from '../truth/outputs.js';
import type { Input } from '../truth/subject.js';
import { followInput } from './buttons.js';
import type { Expected } from './expected.js';

/** A command that gets one of these has changed nothing. */
const REFUSALS = ['latched', 'retrying', 'held-off', 'needs'];
/** An output is given up after so many closings in a row that a reset followed within this time. */
const CLOSINGS = 3;
const PROVEN_US = 100_000;

/** The firmware may have switched one of these since that time, with a write that was lost or threw. */
const mayBeLost = (rig: Rig, outputs: Output[], sinceUs: number): boolean =>
  rig.taps.thrownUs >= sinceUs ||
  outputs.some(({ chip }) => chip && rig.troubledSince(chip, sinceUs));

/** The domains that a `power` command names, and how many steps it asks of them. */
export function readPower({ words }: Command, domains: Domain[]) {
  const named = domains.filter(({ spec }) => spec.name && spec.name === words[1]);
  const steps = { on: Infinity, off: 0, step: Number(words.at(-1)) }[words[1 + named.length]];
  if (words[0] !== 'power' || steps === undefined) return undefined;
  return { asked: named.length ? named : domains, steps };
}

function followPower(rig: Rig, expected: Expected, domain: Domain): Check {
  const wish = expected.wishes.get(domain)!;
  /** The firmware may have yet to compare the outputs with what it had saved. */
  let finding = true;

  /** Nobody may have asked about a board that is found on. */
  function find(): void {
    if (domain.height && wish.typedUs < rig.darkUs) wish.allow(wish.steps);
  }

  return {
    tick() {
      finding &&= rig.service.workedUs(rig.sim.chips, rig.recalledUs()) < rig.pace.lookUs;
      if (finding && domain.outputs.some(({ on, author }) => on && author === 'master')) find();
    },
    typed(command) {
      const power = readPower(command, rig.domains);
      if (!power) return;
      if (power.asked.includes(domain)) {
        if (power.steps) wish.ask(command, Math.min(power.steps, wish.steps));
        else wish.switchOff(command);
      } else if (
        power.steps < Infinity &&
        power.asked.some((each) => domain.needs.includes(each))
      ) {
        // The rules do not say whether it comes back with the domain that it needs.
        wish.widen(0);
      }
    },
    ended(command) {
      const { done, typedUs } = command;
      const alone = readPower(command, rig.domains)?.asked.length === 1;
      // A start that a fault cuts short gives the same errors, and its request stands.
      const refused =
        alone &&
        !domain.steps.some(({ upset }) => upset) &&
        REFUSALS.includes(done?.error as string) &&
        !mayBeLost(rig, domain.outputs, typedUs) &&
        domain.changedUs < typedUs;
      wish.answer(command, done?.ok ? true : refused ? false : undefined);
    },
    booting() {
      finding = true;
      find();
    },
  };
}

function followOutput(rig: Rig, expected: Expected, output: Output): Check {
  const { service, pace } = rig;
  const wish = expected.wishes.get(output)!;
  const { chip, chips, name } = output;
  const isHeldOn = (): boolean =>
    expected.guardsOf(output).some(({ possible, level }) => possible && level);
  /** The level that each `output NAME off` replaced, should it fail. */
  const before = new Map<Command, number>();
  let asked = false;
  let finding = true;
  let resets = 0;
  /** When an action switched it from the level at which it was found, which is then saved as if asked. */
  let forcedUs: number | undefined;

  expected.judges.push((move) => {
    if (move.output !== output || finding || output.restored) return;
    if (wish.low === wish.high && wish.low !== +output.on) forcedUs ??= rig.nowUs;
  });

  function noteReset(): void {
    if (++resets >= CLOSINGS) wish.widen(0);
  }

  return {
    typed(command) {
      const [verb, named, level] = command.words;
      if (verb !== 'output' || named !== name) return;
      if (level === 'on' || isHeldOn()) return wish.ask(command, +(level === 'on'));
      before.set(command, wish.high);
      wish.switchOff(command);
    },
    ended(command) {
      const { done, words } = command;
      // If a fault cuts the output as it comes on, the error is the same and the request stands.
      const untried = words[2] === 'on' && output.changedUs < command.typedUs;
      const refused =
        untried &&
        REFUSALS.includes(done?.error as string) &&
        !mayBeLost(rig, [output], command.typedUs);
      if (words[0] === 'output' && words[1] === name && done?.ok) asked = true;
      if (before.has(command) && done && !done.ok && (isHeldOn() || !service.isSound(chip)))
        wish.widen(before.get(command)!);
      wish.answer(command, done?.ok ? true : refused ? false : undefined);
    },
    tick() {
      // A chip's output that nobody has asked for is held as it is found.
      if (finding && chip && output.author !== 'firmware') wish.allow(+output.on);
      if (finding) finding = service.workedUs(chips, 0) < pace.lookUs;
      // Only a closing that has lasted ends the row, however long the output is off between two.
      if (!resets || (wish.high && !output.on)) return;
      const fromUs = Math.max(output.changedUs, rig.recalledUs());
      if (rig.hasSaved(fromUs + PROVEN_US) && service.workedUs(chips, fromUs) > PROVEN_US)
        resets = 0;
    },
    booting() {
      finding = !asked || rig.forgetful;
      if (finding && chip) wish.widen(+output.on);
    },
    reset: (each) => void (each === chip && noteReset()),
    down() {
      noteReset();
      asked ||= forcedUs !== undefined && rig.hasSaved(forcedUs);
      forcedUs = undefined;
      if (!rig.hasSaved(wish.settled.changedUs)) asked = false;
    },
    forgetting(surely) {
      if (chip && !surely) [asked, finding, forcedUs] = [false, true, undefined];
    },
  };
}

/** A cold boot with every chip reset is a loss of supply, which forgets `power off`. */
function followBlackouts(rig: Rig, expected: Expected): Check {
  const { chips } = rig.sim;
  /** Since the firmware last had every chip in service. */
  const resets = new Set<Chip>();
  let reasons: string[] = [];

  const firstOf = ({ spec, steps }: Domain): number => (spec.automatic ? steps.length : 0);
  const isLoss = (): boolean =>
    reasons.some(isCold) &&
    chips.every(
      (chip) => resets.has(chip) || rig.slots.some((at) => at.chips.includes(chip) && at.mayBeOut),
    );

  function suspect(): void {
    if (!isLoss()) return;
    for (const domain of rig.domains) {
      const wish = expected.wishes.get(domain)!;
      wish.allow(firstOf(domain));
      if (domain.height && !domain.falling) wish.allow(wish.steps);
    }
    for (const check of rig.checks) check.forgetting?.(false);
  }

  return {
    reset: (chip) => void (resets.add(chip), suspect()),
    booting: (reason) => void (reasons.push(reason), suspect()),
    tick() {
      if (!(reasons.length || resets.size) || rig.service.workedUs(chips, 0) < rig.pace.lookUs)
        return;
      const sure =
        isLoss() &&
        `${reasons}` === 'power-on' &&
        rig.darkUs >= rig.downUs &&
        !chips.some((chip) => rig.troubledSince(chip, rig.bornUs));
      for (const domain of sure ? rig.domains : []) {
        const wish = expected.wishes.get(domain)!;
        const untouched =
          wish.isQuietSince(rig.bornUs) &&
          Math.max(wish.touchedUs, expected.clearedUs) < rig.downUs;
        if (untouched && domain.spec.automatic && !domain.spec.control) wish.set(wish.steps);
      }
      for (const check of sure ? rig.checks : []) check.forgetting?.(true);
      resets.clear();
      reasons = [];
    },
  };
}

/** `clear` drops latches and counts, and switches nothing on. */
function followClear(rig: Rig, expected: Expected): Check {
  const { guards, wishes, heldOff } = expected;

  function doubt(): void {
    expected.clearedUs = rig.nowUs;
    for (const guard of guards) {
      guard.doubt();
      if (!guard.possible || guard.retrying.retries === Infinity) continue;
      for (const each of guard.output ? [guard.output] : guard.stops)
        wishes.get(each)!.allow(guard.level);
    }
    for (const [domain, starts] of expected.starts) {
      if (starts.mayLatch) for (const each of domain.family) wishes.get(each)!.allow(0);
      starts.doubt();
    }
  }

  return {
    typed(command) {
      if (command.words[0] !== 'clear') return;
      const latches = guards.filter(({ latched, level, applied }) => latched && !level && applied);
      const roots = latches.flatMap(({ stops, output }): (Domain | Output)[] =>
        output
          ? [output]
          : stops.filter(
              ({ needs, spec }) => !spec.control && !needs.some((each) => stops.includes(each)),
            ),
      );
      heldOff.set(command, roots);
      doubt();
    },
    tick: () => void (heldOff.size && doubt()),
    ended(command) {
      const roots = heldOff.get(command);
      if (!roots) return;
      doubt();
      heldOff.delete(command);
      if (!command.done?.ok) return;
      for (const guard of guards) guard.cleared(command.typedUs);
      for (const starts of expected.starts.values()) starts.cleared(command.typedUs);
      for (const each of roots) {
        const wish = wishes.get(each)!;
        const mayRise = expected.guardsOf(each).some(({ level }) => level);
        if (wish.touchedUs <= command.typedUs && !mayRise) wish.set(0);
      }
    },
  };
}

export function followRequests(rig: Rig, expected: Expected): Check[] {
  const owners = (domain: Domain): Input[] =>
    [domain.spec.control, domain.spec.button].flatMap((name) => rig.input(name) ?? []);
  return [
    ...rig.domains.flatMap((domain) => [
      followPower(rig, expected, domain),
      ...owners(domain).map((input) => followInput(rig, expected, domain, input)),
    ]),
    ...expected.switches.map((output) => followOutput(rig, expected, output)),
    followBlackouts(rig, expected),
    followClear(rig, expected),
  ];
}
