/** No alarm, warning or action without its cause, and no comparator flips for an intended move. */
import type { ConsoleLine } from '../../../hal/sim/index.js';
import type { Check } from '../hooks.js';
import type { Rig } from '../rig.js';
import type { Channel, Sample } from '../truth/channel.js';

const CONFIRMATIONS = 3;
/** An event is stamped with the start of its step, which a stuck bus can make this long. */
const STEP_US = 250_000;
/** A supply has crossed its comparators this long after the end of its ramp. */
const RISE_US = 3000;

export function alarms(rig: Rig): Check {
  const { sim } = rig;
  const trimmed = rig.channels.filter(({ table }) => table.trim);
  const flipsSeen = sim.chips.map(() => 0);
  const switchedUs = new Map<Channel, number>();

  for (const channel of trimmed) {
    const rail = sim.rail(channel.name);
    let enabled = rail.enabled;
    rail.watchers.push(() => {
      if (rail.enabled !== enabled) switchedUs.set(channel, rig.nowUs);
      enabled = rail.enabled;
    });
  }

  function isOutside(
    channel: Channel,
    warning: boolean,
    { seen, step, setpoint }: Sample,
  ): boolean {
    // A channel comes down from a fault to a warning as soon as it is back by its hysteresis.
    const slack = step + (warning ? channel.table.hysteresis : 0);
    const low =
      (warning && channel.limit('warnUnder', setpoint)) || channel.limit('under', setpoint);
    const high =
      (warning && channel.limit('warnOver', setpoint)) || channel.limit('over', setpoint);
    return seen - slack < low! || seen + slack > high!;
  }

  /** Whether a lie of the driver is among the samples out of limits that led up to that time. */
  function hasLie(channel: Channel, samples: Sample[], atUs: number): boolean {
    const isOut = (sample: Sample): boolean => isOutside(channel, true, sample);
    const calm = samples.findLastIndex((sample) => sample.atUs < atUs && !isOut(sample));
    return samples.slice(calm + 1).some((sample) => Number.isNaN(sample.actual) && isOut(sample));
  }

  function checkAlarm(channel: Channel, line: ConsoleLine, atUs: number): void {
    const samples = channel.between(rig.bornUs, atUs + STEP_US);
    const outside = samples.filter((sample) => isOutside(channel, line.kind !== 'alarm', sample));
    const told = `${line.kind} on ${channel.name} at ${line[channel.unit] ?? line.atLeast}`;
    if (outside.length < CONFIRMATIONS) {
      rig.fail('unconfirmed-alarm', `${told}, after ${outside.length} samples out of limits`);
    } else if (channel.harm) return;
    else if (hasLie(channel, samples, atUs)) channel.hurt('a lying driver');
    else rig.fail('healthy-alarm', `${told}, and nothing was done to it`);
  }

  /** An action comes before its alarm's line, so a lie that completes an alarm is noted at once. */
  function noteLie(channel: Channel): void {
    if (channel.harm || channel.misreadUs === -Infinity) return;
    // A rail that is off is under its limit with or without the lie.
    if (!channel.good) return;
    const last = channel.samples.slice(-CONFIRMATIONS);
    const confirmed = last.filter((at) => isOutside(channel, false, at)).length === CONFIRMATIONS;
    if (confirmed && last.some(({ actual }) => Number.isNaN(actual)))
      channel.hurt('a lying driver');
  }

  /** Its two samples are taken at different times, which is no reason for an alarm. */
  function checkSpread({ name, harm, rails }: Channel): void {
    if (harm || rails!.some(({ samples }) => samples.some(({ actual }) => Number.isNaN(actual))))
      return;
    rig.fail('healthy-alarm', `${name} has an alarm, and its rails were never so far apart`);
  }

  return {
    event(line, atUs) {
      const channel = rig.channel(line.name);
      if (!channel) return;
      const alarm = line.kind === 'alarm' || line.kind === 'warning';
      if (alarm && channel.rails) checkSpread(channel);
      else if (alarm) checkAlarm(channel, line, atUs);
      else if (line.kind === 'unreadable' && !channel.harm && !channel.blinded) {
        rig.fail('healthy-alarm', `${channel.name} is called unreadable: ${line.reason}`);
      } else if (line.kind === 'trim' || line.kind === 'comparator') {
        if (channel.harm || line.state === 'ok') return;
        rig.fail('healthy-alarm', `${line.kind} of ${channel.name} is called ${line.state}`);
      }
    },
    step() {
      rig.channels.forEach(noteLie);
      sim.chips.forEach(({ flips }, number) => {
        while (flipsSeen[number] < flips.length) {
          const { name, atUs, comparator, high } = flips[flipsSeen[number]++];
          const channel = trimmed.find((each) => each.name === name);
          if (!channel || channel.harm || high !== (comparator === 'A')) continue;
          const { enabled, rampMs } = sim.rail(channel.name);
          const risenUs = (switchedUs.get(channel) ?? -Infinity) + 1000 * rampMs + RISE_US;
          if (atUs < risenUs || !enabled) continue;
          rig.fail('comparator-flip', `${comparator} of ${name} tripped at ${atUs / 1000} ms`);
        }
      });
    },
  };
}
