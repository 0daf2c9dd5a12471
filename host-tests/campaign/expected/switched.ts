/** Rule 13 for a rail in no step whose action switches an output off, which may be its own switch. */
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import type { Guard } from './guard.js';

/** A rail behind a switch has this long to rise. One that is up this long after its switch opened has another source. */
export const RISE_US = 100_000;
const FALL_US = 1_000_000;

export function followSwitch(rig: Rig, rail: Channel, guard: Guard): void {
  const output = guard.output!;
  const { service } = rig;
  const { lookUs, earlyUs } = rig.pace;
  const isBehind = !!rig.sim.schematic.rails.get(rail.name)?.output;
  const switchedUs = (): number => Math.max(output.changedUs, rig.bornUs);
  const openedUs = (): number => Math.max(output.sequencedUs, rig.bornUs);
  const risen = (): boolean =>
    rail.risenUs > output.changedUs || rig.nowUs > output.changedUs + RISE_US - earlyUs;
  // With the switch off, a rail that is at fault or has another source is judged until it has fallen.
  const fed = (): boolean =>
    (guard.possible || rail.risenUs > openedUs() + FALL_US - lookUs) &&
    rail.liveUs > 0 &&
    service.workedUs(rail.chips, rail.liveUs) < lookUs;
  const dropped = (): boolean =>
    output.disturbed && service.workedUs(output.chips, rig.savedUs(output.changedUs)) < lookUs;
  rail.lower = {
    sinceUs: () => (output.on ? switchedUs() + RISE_US : Infinity),
    may: () =>
      !isBehind ||
      (output.on ? risen() || output.restored || output.disturbed : dropped() || fed()),
  };
}
