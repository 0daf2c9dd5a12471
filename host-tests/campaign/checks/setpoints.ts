/** A setpoint stays in its range, moves only when asked, and ends where the answers say it is. */
import type { Expected } from '../expected/expected.js';
import type { Check, Command } from '../hooks.js';
import type { Rig } from '../rig.js';
import { REVIVAL_US } from '../truth/pace.js';
import type { Channel } from '../truth/channel.js';
import { holds, hull, isSwapped, targetOf, type Span } from './targets.js';

/** A margin may take this long to go back once its time is up. */
const MARGIN_RETURN_US = 1_000_000;
/** From the end of a fault record, during which the chip takes no write, to the next try. */
const AFTER_RECORD_US = 15_000;
/** Table 26: the shortest time between two steps of the trim loop. */
const TRIM_UPDATE_US = 860;
/** So many moves in quick succession are each saved before their answer. */
const SAVED_MOVES = 16;
/** No `step` of the campaign's boards is larger. */
const STEP_SHARE = 0.03;

function watchRail(rig: Rig, expected: Expected, channel: Channel): Check {
  const { chip, name, perCount, spec, table } = channel;
  const rail = rig.sim.rail(name);
  const pin = chip.description.writeProtectPin;
  const pinned = rig.board.tables.chips[table.chip].setpointOrder !== undefined;
  const history = chip.setpointHistory;
  const first = channel.setpoint!;
  const range: Span = [spec.trim!.min, spec.trim!.max];
  /** Where the setpoint may come to rest, and where it may pass on its way. */
  let homes: Span[] = [[first, first]];
  let reach: Span = [first, first];
  let margin: { millivolts: number; untilUs: number } | undefined;
  /** Setpoints that a reset or the second master gave it. */
  const imposed: { atUs: number; millivolts: number }[] = [];
  let target: Span | undefined;
  let movedUs = -Infinity;
  let moves = 0;
  let firstOnChip = false;
  let looked = 0;
  /** Until when, in clear time, the setpoint may have its bytes swapped. */
  let excusedUntilUs: number | undefined;
  let stepUs = 0;
  /** Rule 16: a setpoint that a new board file has left outside its range. It may only come nearer. */
  let outside: number | undefined;

  const isAllowed = (setpoint: number): boolean =>
    channel.allows(setpoint) ||
    (!!outside &&
      holds(
        hull([
          [outside, outside],
          [first, first],
        ]),
        setpoint,
      ));
  const isOurs = ({ words }: Command): boolean =>
    (words[0] === 'vid' || words[0] === 'margin') && words[1] === name;
  const atRail = (pinMillivolts: number): number => (pinMillivolts * perCount) / 2;
  const fallBacks = expected.guardsOf(channel);
  const unbound = (): boolean => fallBacks.some(({ possible }) => possible);
  /** When that was last so. An answer may wait at the console until long after its move. */
  let unboundUs = -Infinity;
  /** The margin or move that has no answer yet. */
  let moving: Command | undefined;
  /** Rule 16: the chip has been reset, and the board has not lost its supply. */
  let resetUs = -Infinity;

  /** A fall-back may leave the rail anywhere on its way. Only one for a lower limit may raise it. */
  function followFallBacks(): void {
    for (const { possible, suspects, causes, level } of fallBacks) {
      if (!possible && !causes.some((cause) => cause.may())) continue;
      const raises = causes.some((cause) => cause.raises && (suspects.has(cause) || cause.may()));
      const [low, high] = hull([reach, [level - perCount, raises ? level + perCount : 0]]);
      if (!homes.some((home) => home[0] <= low && home[1] >= high)) homes = [(reach = [low, high])];
      // A margin that has waited for its turn is a share of the fall-back.
      if (moving?.words[0] !== 'margin') continue;
      reach = hull([
        reach,
        targetOf(channel, [[level - perCount, level + perCount]], moving.words)!,
      ]);
    }
  }

  /** A fall-back that finds a margin or a reset at its level makes no write, and may still be what is kept. */
  function admitFallBacks(): void {
    if (unbound()) unboundUs = rig.nowUs;
    for (const { possible, level, suspects } of fallBacks) {
      if (!possible || homes.some((home) => holds(home, level))) continue;
      if (hull(homes)[1] < level && ![...suspects].some(({ raises }) => raises)) continue;
      homes.push([level - perCount, level + perCount]);
      reach = hull([reach, ...homes]);
    }
  }

  /** A change that no write of the firmware explains came from a reset or the second master. */
  function isImposed(atUs: number): boolean {
    const writes = chip.configWrites;
    for (let at = writes.length - 1; at >= 0 && writes[at].atUs >= atUs; at--) {
      if (writes[at].atUs === atUs && !writes[at].ignored) return writes[at].foreign;
    }
    return true;
  }

  function followChanges(): void {
    if (looked < history.length) followFallBacks();
    for (; looked < history.length; looked++) {
      const { atUs, trim, millivolts: pinMillivolts } = history[looked];
      if (trim !== channel.trim) continue;
      const millivolts = atRail(pinMillivolts);
      if (!isAllowed(millivolts) || (!isImposed(atUs) && isStray(millivolts))) {
        // A time-out ahead of the correction gives the loop time to act, even within one step.
        const correction = history.slice(looked + 1).find((change) => change.trim === trim);
        const slow = correction && correction.atUs > atUs + TRIM_UPDATE_US;
        if (slow && isSwapped(channel, millivolts) && rig.troubledSince(chip, atUs)) excuseRail();
        continue;
      }
      outside &&= channel.allows(millivolts) ? undefined : millivolts;
      // Swapped bytes have moved the rail, and the steps back begin where it stands.
      const resumes =
        excusedUntilUs !== undefined &&
        Math.abs(millivolts - rail.value) < STEP_SHARE * spec.nominal;
      if (resumes || (isImposed(atUs) && atUs === resetUs)) {
        reach = hull([reach, [millivolts, millivolts]]);
      } else if (isImposed(atUs)) {
        impose(atUs, millivolts);
      } else if (!holds(reach, millivolts) && !excusedByFlash()) {
        rig.fail('unasked-move', `${name} was set to ${millivolts} mV, outside ${reach.join('-')}`);
      }
    }
  }

  function impose(atUs: number, millivolts: number): void {
    imposed.push({ atUs, millivolts });
    homes.push([millivolts, millivolts]);
    reach = hull([reach, ...homes]);
    if (moving?.words[0] === 'margin') aim(moving);
  }

  function excusedByFlash(): boolean {
    if (!rig.forgetful) return false;
    rig.allow('dead flash');
    homes = [(reach = range)];
    return true;
  }

  function excuseRail(): void {
    rig.allow('swapped setpoint');
    channel.stranded = true;
    channel.hurtUs = rig.nowUs;
  }

  /** Out of range, or swapped bytes that happen to be in it. */
  function isStray(setpoint: number): boolean {
    if (!isAllowed(setpoint)) return true;
    return !holds(reach, setpoint) && isSwapped(channel, setpoint) && !unbound() && !rig.forgetful;
  }

  /** Swapped bytes may outlast a step only while something keeps the correction from the chip. */
  function checkRange(): void {
    const setpoint = channel.setpoint!;
    if (!isStray(setpoint)) return void (excusedUntilUs = undefined);
    const sharers = rig.sim.chips.filter(
      (each) => each === chip || (pin !== undefined && each.description.writeProtectPin === pin),
    );
    const hindered = sharers.some(
      (each) => rig.troubledSince(each, stepUs) || !each.answering || each.inSafeState,
    );
    const graceUs = hindered ? REVIVAL_US : chip.memory.recording ? AFTER_RECORD_US : 0;
    if (graceUs && isSwapped(channel, setpoint)) {
      if (excusedUntilUs === undefined) excuseRail();
      excusedUntilUs = Math.max(excusedUntilUs ?? 0, rig.clearUs + graceUs);
    }
    if (!(rig.clearUs <= excusedUntilUs!)) {
      rig.fail('setpoint-range', `${name} is left at ${setpoint} mV`);
    }
  }

  function aim(command: Command): void {
    target = targetOf(channel, homes, command.words);
    if (target) reach = hull([reach, target]);
  }

  function checkArrival({ words, typedUs, done }: Command): void {
    const millivolts = done!.millivolts as number;
    const said = `"${words.join(' ')}" is ok at ${millivolts} mV`;
    const vague = words[0] === 'margin' && (unbound() || unboundUs >= typedUs || rig.forgetful);
    if (!vague && !(target && holds(target, millivolts))) {
      return rig.fail('false-ok', `${said}, not at ${target?.join('-')} mV`);
    }
    const there = channel.between(typedUs, rig.nowUs).filter((at) => at.setpoint === millivolts);
    const own = history.filter(({ trim }) => trim === channel.trim);
    const since = own.filter((_, at) => !(own[at + 1]?.atUs < typedUs));
    const had = since.some((each) => atRail(each.millivolts) === millivolts);
    if (!had && !there.length && channel.setpoint !== millivolts)
      return rig.fail('false-ok', `${said}, and the chip never had that setpoint`);
    // Rule 16: only a rail that is off, or on its way up, goes unmeasured.
    if (done!.measured === null && channel.lower.sinceUs() > typedUs) return;
    const tolerance = table.trim!.toleranceMillivolts + rail.noise;
    const isNear = (value: number, step: number): boolean =>
      Math.abs(value - millivolts) <= tolerance + step;
    if (there.some(({ actual, step }) => isNear(actual, step))) return;
    const wild = there.some(({ seen, step }) => isNear(seen, step)) && channel.blindedUs > typedUs;
    if (wild || channel.blind) rig.allow('wild sample');
    else rig.fail('false-ok', `${said}, and the rail never came within ${tolerance} mV`);
  }

  // Rule 16: after a chip reset, the step above a rail waits for its setpoint.
  expected.judges.push(({ output, domain, step }) => {
    if (outside && output.on && !output.restored && step?.rails.includes(channel))
      rig.fail('setpoint-held', `${output.name} goes on, and ${name} is set outside its range`);
    const waits = output.on && domain?.below(step!).some(({ rails }) => rails.includes(channel));
    if (!waits || resetUs < 0 || history.at(-1)?.atUs !== resetUs || rig.unnoticed(chip, rig.nowUs))
      return;
    if (homes.some((home) => holds(home, channel.setpoint!)) || excusedByFlash()) return;
    rig.fail('setpoint-held', `${output.name} goes on, and ${name} has not had its setpoint back`);
  });

  return {
    step() {
      followChanges();
      checkRange();
      stepUs = rig.nowUs;
    },
    tick: admitFallBacks,
    typed(command) {
      if (!isOurs(command)) return;
      firstOnChip =
        !pinned && !chip.configWrites.some(({ instruction }) => instruction === 'TRIMx_CLT_P0_SET');
      aim((moving = command));
    },
    ended(command) {
      if (!isOurs(command)) return;
      const { words, typedUs, done } = command;
      followChanges();
      if (done?.ok) {
        checkArrival(command);
        const millivolts = done.millivolts as number;
        const lastsUs = 1000 * (done.expiresMs as number);
        margin = lastsUs ? { millivolts, untilUs: rig.nowUs + lastsUs } : undefined;
        if (words[0] === 'vid') {
          moves++;
          movedUs = rig.nowUs;
          const since = imposed.filter(({ atUs }) => atUs >= typedUs);
          homes = [millivolts, ...since.map((each) => each.millivolts)].map((mv) => [mv, mv]);
          reach = hull([...homes, [channel.setpoint!, channel.setpoint!]]);
          // The answer waits its turn at the console, and a fall-back may have moved the rail meanwhile.
          if (channel.setpoint !== millivolts) followFallBacks();
        }
      } else if (!done && target && words[0] === 'vid') {
        // A move that is cut off stops between its ends, but a chip's first is done or undone.
        homes.push(firstOnChip ? target : reach);
      }
      target = moving = undefined;
    },
    reflashed() {
      const { min, max } = channel.range;
      const inside = (millivolts: number): number => Math.min(Math.max(millivolts, min), max);
      for (const [low, high] of homes.filter((home) => !home.every((end) => channel.allows(end))))
        homes.push([inside(low) - perCount, inside(high) + perCount]);
      reach = hull([reach, ...homes]);
      const narrowed = !channel.allows(channel.setpoint!) && holds(range, channel.setpoint!);
      outside = narrowed ? channel.setpoint : undefined;
      if (!outside) return;
      rig.count('judged setpoint outside a new range');
      // Until the saved setpoint has been read, the limits are those of the new range.
      channel.hurtUs = rig.nowUs;
    },
    reset(each) {
      if (each === chip) resetUs = rig.nowUs;
    },
    forgetting(surely) {
      if (spec.trim!.keep) return;
      const untouched = !moving && !margin && !unbound() && movedUs < rig.downUs;
      if (surely && untouched && channel.hurtUs < rig.downUs) homes = [];
      impose(rig.nowUs, first);
    },
    down() {
      margin = undefined;
      if (moves > SAVED_MOVES) homes = [(reach = range)];
    },
    unsettled() {
      followChanges();
      const setpoint = channel.setpoint!;
      if (!channel.allows(setpoint)) return `${name} is left at ${setpoint} mV, out of its range`;
      if (margin?.millivolts === setpoint && rig.nowUs + MARGIN_RETURN_US < margin.untilUs) return;
      if (homes.some((home) => holds(home, setpoint)) || excusedByFlash()) return;
      return `${name} is left at ${setpoint} mV, not at ${homes.map((home) => home.join('-'))}`;
    },
  };
}

export function setpoints(rig: Rig, expected: Expected): Check[] {
  return rig.channels
    .filter(({ spec }) => spec.trim)
    .map((channel) => watchRail(rig, expected, channel));
}
