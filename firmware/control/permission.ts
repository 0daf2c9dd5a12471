/** Rule 3: what keeps the board from being given power. Questions only. */
import { LEVEL_OVER, LEVEL_UNDER } from '../monitor/limits.js';
import { unitOf } from '../monitor/scale.js';
import { isActive, isLost } from './inputs.js';
import type { Control, Fault, Input } from './model.js';

/** A temperature sample this much older than a request is as fresh as the sensor makes them. */
const TEMPERATURE_AGE_US = 60_000;

/** It is not `certain` while a sample may yet lift it. With `away`, its cause is a chip that is out of service. */
export interface Obstacle {
  text: string;
  certain: boolean;
  away?: boolean;
}

/** What a channel lacks of a reading inside its limits from after `sinceUs`. */
export function channelObstacle(
  control: Control,
  channel: number,
  sinceUs: number,
): Obstacle | undefined {
  const channels = control.monitor.channels;
  const table = control.tables.channels[channel];
  const level = channels.levelOf(channel);
  if (level === LEVEL_OVER || level === LEVEL_UNDER)
    return {
      text: table.name + (level === LEVEL_OVER ? ' is over' : ' is under') + ' its limit',
      certain: true,
    };
  if (channels.reasonOf(channel)) {
    const away = !channels.chipOf(channel).usable;
    return {
      text: table.name + ' has no reading',
      certain: control.monitor.hasFailed(channel),
      away,
    };
  }
  const earlyUs = sinceUs - channels.sampledUsOf(channel);
  const fresh = earlyUs <= 0 || (earlyUs <= TEMPERATURE_AGE_US && unitOf(table) === 'millicelsius');
  if (fresh && !channels.isDebouncing(channel)) return undefined;
  return { text: table.name + ' has no fresh reading', certain: false };
}

export function inputObstacle(input: Input, isFault: boolean): Obstacle | undefined {
  const name = input.table.name;
  if (isFault && input.level) return { text: name + ' is active', certain: true };
  if (isActive(input) !== undefined && !input.bounce) return undefined;
  return { text: name + ' has no reading', certain: isLost(input), away: true };
}

/**
 * What is missing for the channels and inputs of some faults. Without `sinceUs` any reading will do,
 * and a certain obstacle is given ahead of any other.
 */
export function findObstacle(
  control: Control,
  faults: Fault[],
  sinceUs: number,
): Obstacle | undefined {
  let found: Obstacle | undefined;
  for (let i = 0, fault; (fault = faults[i]) && fault.kind !== 'step'; i++) {
    const obstacle = fault.input
      ? inputObstacle(fault.input, fault.kind === 'fault')
      : channelObstacle(control, fault.channel, sinceUs);
    if (obstacle && (obstacle.certain || sinceUs)) return obstacle;
    found = found || obstacle;
  }
  return found;
}
