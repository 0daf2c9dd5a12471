/** Rule 1 for every channel, with an action or without: a value over its limit is owed an alarm. */
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import { SENSOR_US } from '../truth/ability.js';
import type { Channel } from '../truth/channel.js';
import type { Promises } from './promises.js';

export function owedAlarms(rig: Rig, promises: Promises): Check {
  const { ability } = rig;
  const limited = rig.channels.filter(({ table }) => table.over !== undefined);
  /** The channels whose last word, in this boot, is an alarm; and the spells that have been judged. */
  const alarmed = new Set<Channel>();
  const judgedUs = new Map<Channel, number>();

  function judge(channel: Channel, sinceUs: number): void {
    const thermal = channel.unit === 'millicelsius';
    if (thermal && channel.blindedUs > -Infinity) return;
    if (ability.workedUs(sinceUs) <= 2 * ability.lookUs + (thermal ? SENSOR_US : 0)) return;
    judgedUs.set(channel, sinceUs);
    rig.count('judged alarm');
    if (alarmed.has(channel)) return;
    promises.expect({
      check: 'owed-alarm',
      message: `${channel.name} was over its limit from ${sinceUs / 1000} ms, with no alarm`,
      fromUs: rig.bornUs + 1,
      matches: ({ kind, name, state, uptimeMs }) =>
        kind === 'alarm' &&
        name === channel.name &&
        state === 'over' &&
        rig.bornUs + 1000 * (1 + (uptimeMs as number)) >= Math.min(sinceUs, channel.hurtUs),
    });
  }

  return {
    tick() {
      if (!ability.able) return;
      for (const channel of limited) {
        const sinceUs = channel.harm ? channel.over.sinceUs : Infinity;
        if (sinceUs !== Infinity && sinceUs !== judgedUs.get(channel)) judge(channel, sinceUs);
      }
    },
    event({ kind, name, state }) {
      const channel = rig.channel(name);
      if (!channel || !(kind === 'alarm' || kind === 'clear' || kind === 'warning')) return;
      if (kind === 'alarm' && state === 'over') alarmed.add(channel);
      else alarmed.delete(channel);
    },
    down: () => alarmed.clear(),
  };
}
