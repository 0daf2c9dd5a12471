/** Rule 7: while a fall-back for an upper limit or a lost reading is in force, its rail is under that ceiling. */
import type { Expected } from '../expected/expected.js';
import type { Guard } from '../expected/guard.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import { isWritable, neighbours } from '../truth/chips.js';
import { STRIDE_US } from '../truth/pace.js';

/** The least that a write moves a rail, as a share of nominal. */
const STRIDE_SHARE = 0.01;
/** A fall-back that was hindered waits this long to try again. */
const RETRY_US = 1_000_000;

/** The longest that the firmware may take to move a rail so far by itself. */
export function moveUs({ pace }: Rig, { spec }: Channel, millivolts: number): number {
  const strides = Math.ceil(millivolts / (STRIDE_SHARE * spec.nominal)) + 2;
  return RETRY_US + strides * (STRIDE_US + pace.lookUs);
}

function watchCeiling(rig: Rig, expected: Expected, guard: Guard): Check {
  const { service, pace } = rig;
  const rail = guard.rail!;
  const { chip, perCount, spec } = rail;
  const chips = [chip, ...neighbours(rig.sim, chip)];
  const ceiling = guard.level + perCount;
  const dueUs = moveUs(rig, rail, spec.trim!.max - ceiling);
  const mayRise = (): boolean =>
    expected.guardsOf(rail).some(({ suspects }) => [...suspects].some(({ raises }) => raises));
  let before = rail.setpoint!;
  let excusedUs = 0;

  const isOwed = (): boolean =>
    !!guard.duty && !mayRise() && rail.setpoint! > ceiling && isWritable(chip);
  /** A rail that is off, or does not follow its setpoint, cannot be brought down. */
  const follows = (): boolean =>
    !rail.hurt && rail.lower.sinceUs() < Infinity && !chip.memory.recording;

  return {
    tick() {
      if (!guard.duty) return void ([before, excusedUs] = [Infinity, rig.nowUs]);
      const setpoint = rail.setpoint!;
      const rose = setpoint > before;
      before = setpoint;
      if (!isOwed() || !follows()) return void (excusedUs = rig.nowUs);
      const told = `${rail.name} is set to ${setpoint} mV, over the ceiling of ${guard.duty.cause.name}`;
      if (rose && service.workedUs(chips, guard.duty.fromUs) > pace.lookUs)
        rig.fail('ceiling', told);
      if (service.workedUs(chips, excusedUs) > dueUs)
        rig.fail('ceiling', `${told}, and stays there`);
    },
    waiting: () => isOwed() && follows(),
  };
}

export function fallBacks(rig: Rig, expected: Expected): Check[] {
  return expected.guards
    .filter(({ rail }) => rail)
    .map((guard) => watchCeiling(rig, expected, guard));
}
