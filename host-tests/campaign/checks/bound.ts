/** Rules 1 and 5: in every power state, a fault has its first write within the time that `check` prints. */
import type { Cause } from '../expected/duty.js';
import type { Expected } from '../expected/expected.js';
import type { Guard } from '../expected/guard.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { isWritable } from '../truth/chips.js';
import { withOptional, type Step } from '../truth/domains.js';

/** The bound is for one fault. Each other channel that changes its level adds so many transfers. */
const OTHER_TRANSFERS = 10;
/** A chip takes no setpoint for this long after a fault record begins. */
const RECORD_US = 15_000;

function watchCause(rig: Rig, expected: Expected, guard: Guard, cause: Cause): Check {
  const { service, pace, sim } = rig;
  const { output, rail, stops, level } = guard;
  const { chips } = sim;
  // For a warning, a fault of its own channel is another fault at the same moment.
  const others = [...rig.channels, ...rig.inputs].filter(
    (each) => guard.passing || each !== cause.subject,
  );
  /** One rail moves at a time, and a fault's fall-back waits for no warning's. */
  const movers = expected.guards.filter(
    (each) => each.rail && each.rail !== rail && (guard.passing || !each.passing),
  );
  const kind = output ? 'output' : rail ? 'vid' : 'power-down';
  const tally = `judged bound of ${cause.key ?? kind}`;
  /** The fault that is being timed, and a rail's setpoint as it began. */
  let timed: { sinceUs: number; setpoint?: number } | undefined;
  let lastUs = Infinity;

  const isMoving = (other: Guard): boolean =>
    other.possible &&
    (other.rail!.setpoint! > other.level + other.rail!.perCount ||
      (other.rail!.chip.setpointHistory.at(-1)?.atUs ?? -Infinity) > lastUs - pace.lookUs);

  /** It has an output on, and rule 19 has not held it since this fault began. */
  const isFreeToGo = (step: Step): boolean =>
    withOptional([step]).some(({ outputs }) => outputs.some(({ on }) => on)) &&
    !rig.requirements.some(
      (each) => each.holds.includes(step) && each.heldUs > lastUs - pace.lookUs,
    );

  /** Whether a write is owed, and nothing that the rules name stands in its way. */
  function isOwed(): boolean {
    if (output)
      return (
        !guard.applied &&
        // Until the journal has been read, an `off` may be latched that beats it.
        !(guard.rivals.length && rig.recalledUs() === rig.nowUs) &&
        !expected.guardsOf(output).some((each) => each.possible && each.level < level)
      );
    if (!rail)
      return (
        stops.some(({ steps }) => steps.some(isFreeToGo)) &&
        !stops.some(
          ({ falling, height, changedUs, stopUs }) =>
            falling && (height || rig.nowUs - changedUs < stopUs),
        )
      );
    const running = rail.lower.sinceUs() < Infinity && !rail.hurt;
    const recorded = (rail.chip.records.at(-1)?.atUs ?? -Infinity) + RECORD_US > lastUs;
    const free = isWritable(rail.chip) && !rail.chip.memory.recording && !recorded;
    return (
      running &&
      free &&
      !movers.some(isMoving) &&
      rail.setpoint! > level + rail.perCount &&
      rail.setpoint! >= (timed?.setpoint ?? 0)
    );
  }

  function judge(sinceUs: number): void {
    const [{ reactions }, listed] = [rig.newBoard ?? rig.board, rig.spell(guard.name)];
    const printedUs =
      1000 * reactions.find(({ name, key }) => name === listed && key === cause.key)!.worstMs;
    const fromUs = sinceUs - pace.lookUs;
    // The bound counts the app's time, which no other deadline does.
    const workedUs = service.workedUs(chips, sinceUs) + (rig.app?.spentUs(sinceUs) ?? 0);
    if (workedUs <= printedUs) return;
    const changed = others.filter(
      ({ over, under }) => Math.max(over.changedUs, under.changedUs) > fromUs,
    );
    const limitUs = printedUs + changed.length * OTHER_TRANSFERS * pace.transferUs;
    if (workedUs <= limitUs || rig.channels.some(({ misreadUs }) => misreadUs > fromUs)) return;
    const first =
      output ?? rail ?? stops.flatMap(({ outputs }) => outputs).findLast(({ on }) => on);
    rig.fail(
      'bound',
      `${cause.name} has waited ${workedUs / 1000} ms for its ${kind} (${first?.name}), and the bound is ${limitUs / 1000} ms`,
    );
  }

  return {
    step() {
      const sinceUs = guard.sureUs(cause);
      if (sinceUs > rig.nowUs && !timed) return;
      const exact = !sim.timer.resolutionUs && !sim.timer.latenessUs;
      const able =
        exact && service.workedUs(chips, 0) > rig.nowUs - Math.min(sinceUs, lastUs) + pace.lookUs;
      if (timed && !(able && sinceUs === timed.sinceUs && isOwed())) {
        if (able && !isOwed()) rig.count(tally);
        timed = undefined;
      }
      if (timed) return judge(sinceUs);
      if (sinceUs === lastUs || sinceUs > rig.nowUs) return;
      lastUs = sinceUs;
      if (exact && isOwed()) timed = { sinceUs, setpoint: rail?.setpoint };
    },
  };
}

export function bound(rig: Rig, expected: Expected): Check[] {
  return expected.guards.flatMap((guard) =>
    guard.causes
      .filter(({ subject }) => subject)
      .map((cause) => watchCause(rig, expected, guard, cause)),
  );
}
