/** Rules 3 and 9 at the moment of a start: it has been asked for, and every protective channel is well. */
import type { Domain } from '../power/domains.js';
import type { Guard } from '../power/guards.js';
import type { Plant } from '../power/plant.js';
import type { Rig } from '../rig.js';
import { SENSOR_US } from '../truth/ability.js';
import { Channel, type Sample } from '../truth/channel.js';
import { staleUs } from './readings.js';

/** What a chip reports for a diode that is open or shorted, or is not yet measured. */
const isSensed = (millicelsius: number): boolean =>
  millicelsius > -64_000 && millicelsius < 255_000;

export function permission(rig: Rig, plant: Plant): void {
  const { ability } = rig;

  function isInside(channel: Channel, { seen, step }: Sample, lowerApplies: boolean): boolean {
    const { minMillivolts, maxMillivolts } = channel.table.trim ?? {};
    if (channel.unit === 'millicelsius' && !isSensed(seen)) return false;
    if (seen - step > channel.limit('over', maxMillivolts)!) return false;
    return !(lowerApplies && seen + step < channel.limit('under', minMillivolts)!);
  }

  /** Why this guard forbids a start. */
  function objection(guard: Guard): string | undefined {
    const { subject, cause } = guard;
    const lowerApplies = !guard.home;
    if (cause === 'under' && !lowerApplies) return undefined;
    // A firmware that has just booted has no older reading to go by.
    const lasted = (sinceUs: number, us: number): boolean =>
      sinceUs < rig.bornUs - (guard.thermal ? SENSOR_US : 0) || ability.workedUs(sinceUs) > us;
    if (cause !== 'lost' && ability.sound && lasted(guard.sinceUs, guard.patienceUs)) {
      return `${guard.name} is there`;
    }
    if (lasted(guard.blindSinceUs, SENSOR_US)) return `${subject.name} has no diode`;
    if (!(subject instanceof Channel) || subject.rails) return undefined;
    const samples = subject.between(Math.max(rig.bornUs, rig.nowUs - staleUs(rig)), rig.nowUs);
    if (samples.some((sample) => isInside(subject, sample, lowerApplies))) return undefined;
    return `${subject.name} has had no fresh sample inside its limits`;
  }

  function judge(domain: Domain): void {
    const ban = plant.wish(domain).ban;
    if (ban) return rig.fail('asked', `${domain.name} is started, and it is ${ban}`);
    for (const guard of plant.guards) {
      const reason = (!guard.stops.length || guard.stops.includes(domain)) && objection(guard);
      if (reason) return rig.fail('permission', `${domain.name} is started, and ${reason}`);
    }
    rig.count('judged start');
  }

  plant.listeners.push(({ domain, starts }) => void (starts && judge(domain!)));
}
