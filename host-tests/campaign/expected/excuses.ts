/** When a lost supply explains a fault. */
import type { Rig } from '../rig.js';
import type { Channel } from '../truth/channel.js';
import { CONFIRMATIONS } from '../truth/runs.js';
import type { Subject } from '../truth/subject.js';
import type { Cause, Target } from './duty.js';
import { SUPPLY_WAIT_US } from './guard.js';

/** Rules 10 and 14, for a fault of what these supplies feed. */
export function excusedBy(rig: Rig, supplies: Channel[]): Pick<Cause, 'mayExcuse' | 'excuses'> {
  if (!supplies.length) return {};
  const { lookUs, earlyUs } = rig.pace;
  return {
    mayExcuse: (atUs) => supplies.some(({ lowUs }) => lowUs > atUs - 3 * lookUs),
    // It is low still, and was confirmed so before the wait was over.
    excuses: (atUs) =>
      supplies.some(
        (supply) =>
          !supply.doubted &&
          supply.between(supply.under.sinceUs, atUs + SUPPLY_WAIT_US - earlyUs).length >
            CONFIRMATIONS,
      ),
  };
}

/** The same for a channel or input. One in no step may hang on any supply that its action depends on. */
export function excusesOf(
  rig: Rig,
  subject: Subject,
  { stops }: Target,
): ReturnType<typeof excusedBy> {
  const { domains } = rig;
  const home = rig.homeOf(subject);
  if (home) return excusedBy(rig, home.supplies);
  const own = domains.flatMap(({ supplies }) => supplies).filter((each) => each === subject);
  const feedsAll = (stops ?? []).every(({ supplies }) => supplies.includes(own[0]));
  if (own.length) return { ...excusedBy(rig, own), ...(feedsAll ? {} : { excuses: undefined }) };
  const fed = (stops ?? domains).filter(({ supplies }) => supplies.length);
  const each = fed.map(({ supplies }) => excusedBy(rig, supplies).mayExcuse!);
  return each.length ? { mayExcuse: (atUs) => each.every((mayExcuse) => mayExcuse(atUs)) } : {};
}
