/** Rule 1: a value over its limit raises an alarm in any power state. And none comes without its cause. */
import type { ConsoleLine, Rail } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Side } from '../spec.js';
import { isSensed, type Channel, type Sample } from '../truth/channel.js';
import { CONFIRMATIONS } from '../truth/runs.js';
import type { Promises } from './promises.js';

/** An event is stamped with the start of its step, which a stuck bus can make this long. */
const STEP_US = 250_000;
/** A supply has crossed its comparators this long after the end of its ramp. */
const RISE_US = 3000;

function isNearLimit(channel: Channel, { seen, step }: Sample): boolean {
  const { min, max } = channel.spec.trim ?? {};
  // A channel comes down from a fault to a warning as soon as it is back by its hysteresis.
  const slack = step + channel.hysteresis;
  const low = channel.limit('warnUnder', max) || channel.limit('under', max);
  const high = channel.limit('warnOver', min) || channel.limit('over', min);
  return seen - slack < low || seen + slack > high;
}

function watchChannel(rig: Rig, promises: Promises, channel: Channel): Check {
  const { name, chips, noticeUs } = channel;
  const { alarmedUs } = channel;
  /** When the firmware could first have been without a reading of it, in this boot. */
  let doubtedUs = -Infinity;
  /** Its last word in this boot is an alarm; and the last spell over its limit that was judged. */
  let alarmed = false;
  let judgedUs = Infinity;

  function expectAlarm(sinceUs: number): void {
    judgedUs = sinceUs;
    rig.count('judged alarm');
    if (alarmed) return;
    promises.expect({
      check: 'owed-alarm',
      message: `${name} was over its limit from ${sinceUs / 1000} ms, with no alarm`,
      fromUs: Math.max(rig.bornUs + 1, Math.min(sinceUs, channel.over.sinceUs) - STEP_US),
      matches: (line) => line.kind === 'alarm' && line.name === name && line.state === 'over',
    });
  }

  /** A card that is fitted again is judged afresh. */
  const hotUs = (): number => Math.max(channel.over.sinceUs, channel.slot?.sureUs ?? 0);

  /** Rule 3: how often a sample over the limit has followed an unreadable one, with no good one since. */
  function hotTurns(untilUs: number): number {
    if (!channel.thermal || !channel.blind) return 0;
    const fromUs = rig.nowUs - rig.service.workedUs(chips, hotUs());
    return channel.between(fromUs, untilUs).reduce((turns, { seen, step }, at, samples) => {
      if (!isSensed(seen)) return turns;
      if (seen <= channel.limit('over') + step) return 0;
      return turns + +(at > 0 && !isSensed(samples[at - 1].seen));
    }, 0);
  }

  function judge({ kind, state, reason }: ConsoleLine, atUs: number): void {
    const side = state as Side;
    if (kind === 'alarm' && alarmedUs[side] < atUs - STEP_US && !channel.mayBe(side)) {
      rig.fail('false-alarm', `${name} is called ${state}, and no three samples in a row say so`);
    } else if (kind === 'warning') {
      const near = channel
        .between(rig.bornUs, atUs + STEP_US)
        .filter((at) => isNearLimit(channel, at));
      if (near.length < CONFIRMATIONS)
        rig.fail('false-alarm', `${name} has a warning after ${near.length} samples`);
    } else if (kind === 'unreadable' && doubtedUs < rig.bornUs && channel.misreadUs < rig.bornUs) {
      rig.fail('false-alarm', `${name} is called unreadable: ${reason}`);
    } else if ((kind === 'trim' || kind === 'comparator') && state !== 'ok') {
      const lastUs = Math.max(
        alarmedUs.over,
        alarmedUs.under,
        channel.hurtUs,
        channel.misreadUs,
        channel.lowUs,
      );
      if (lastUs < rig.bornUs) rig.fail('false-alarm', `${kind} of ${name} is called ${state}`);
    }
  }

  return {
    tick() {
      const { nowUs } = rig;
      if (channel.rails && channel.mayBe('over')) alarmedUs.over = nowUs;
      if (doubtedUs < rig.bornUs && channel.doubted) doubtedUs = nowUs;
      if (!channel.over.holds) return;
      const byTurns = hotTurns(nowUs - noticeUs) > CONFIRMATIONS;
      const sinceUs = byTurns ? hotUs() : channel.sinceUs('over');
      if (sinceUs !== judgedUs && rig.service.workedUs(chips, sinceUs) > 2 * noticeUs)
        expectAlarm(sinceUs);
    },
    event(line, atUs) {
      if (line.name !== name) return;
      const first = line.kind === 'alarm' && !alarmed && rig.terminal.deafUs < channel.over.sinceUs;
      if (first && hotTurns(atUs) > CONFIRMATIONS)
        rig.fail('owed-alarm', `${name} has its alarm only after ${hotTurns(atUs)} hot samples`);
      if (/^(alarm|clear|warning)$/.test(line.kind as string))
        alarmed = line.kind === 'alarm' && line.state === 'over';
      if (!channel.rails || line.kind === 'alarm') judge(line, atUs);
    },
    down: () => void (alarmed = false),
  };
}

/** A move trips no comparator. */
function watchComparators(rig: Rig, channel: Channel): Check {
  const { flips } = channel.chip;
  const rail = channel.signal as Rail;
  let seen = 0;
  let enabled = rail.enabled;
  let switchedUs = -Infinity;
  rail.watchers.push(() => {
    if (rail.enabled !== enabled) switchedUs = rig.nowUs;
    if (rail.enabled && !rail.regulating) channel.hurtUs = rig.nowUs;
    enabled = rail.enabled;
  });

  return {
    step() {
      while (seen < flips.length) {
        const { name, atUs, comparator, high } = flips[seen++];
        if (name !== channel.name || high !== (comparator === 'A') || channel.hurt) continue;
        if (!enabled || atUs < switchedUs + 1000 * rail.rampMs + RISE_US) continue;
        rig.fail('comparator-flip', `${comparator} of ${name} tripped at ${atUs / 1000} ms`);
      }
    },
  };
}

export function alarms(rig: Rig, promises: Promises): Check[] {
  return rig.channels.flatMap((channel) => [
    watchChannel(rig, promises, channel),
    ...(channel.spec.trim ? [watchComparators(rig, channel)] : []),
  ]);
}
