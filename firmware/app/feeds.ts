/**
 * The values that the app feeds. They wait until its call is over, so that judging them, and any cut
 * that follows, is in the firmware's own time and cannot be ended half way.
 */
import { findChannel, findName } from '../console/parse.js';
import { feedInput } from '../control/fed.js';
import type { Control, Input } from '../control/model.js';
import type { FedChannels } from '../monitor/fed.js';
import { FED_STALE_US } from '../protocol/app.js';
import { CONFIRMATIONS } from '../protocol/timing.js';
import { AT_ONCE, WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { demand } from './limits.js';

interface Target {
  /** As the app wrote it. */
  fedName: string;
  channel: number;
  fedInput?: Input;
  /** Oldest first: as many as confirm a change. */
  queued: { given: number | boolean | undefined; atUs: number }[];
}

export interface Feeds {
  findInput(name: string): Input | undefined;
  put(name: string, value: unknown): void;
  /** Makes the fed inputs unknown, since nothing keeps them true any more. */
  forget(): void;
  dueUs(): number;
  step(): void;
}

export interface FeedParts {
  channels: FedChannels;
  control: Control | undefined;
  clock: Clock;
}

export function createFeeds({ channels, control, clock }: FeedParts): Feeds {
  const inputs = control ? control.inputs : [];
  const targets: Target[] = [];
  const waiting: Target[] = [];
  /** When an input that has never been fed is known to be unknown. */
  let unfedUs = FED_STALE_US;
  let staleUs = AT_ONCE;

  function findInput(name: string): Input | undefined {
    return inputs[findName(inputs.length, (index) => inputs[index].table.name, name)];
  }

  function targetOf(name: string): Target {
    const fedName = name.toLowerCase();
    for (let i = 0; i < targets.length; i++) if (targets[i].fedName === fedName) return targets[i];
    const channel = findChannel(channels, name);
    const fedInput = findInput(name);
    const isFed = fedInput ? fedInput.table.fed : channel >= 0 && channels.tableOf(channel).fed;
    demand(isFed, 'nothing with "input: app" is named ' + name);
    targets.push({ fedName, channel, fedInput, queued: [] });
    return targets[targets.length - 1];
  }

  function put(name: string, given: unknown): void {
    const target = targetOf(name);
    const type = target.fedInput ? 'boolean' : 'number';
    demand(
      given === undefined || typeof given === type,
      name + ' takes a ' + type + ' or undefined',
    );
    if (!target.queued.length) waiting.push(target);
    if (target.queued.length === CONFIRMATIONS) target.queued.shift();
    target.queued.push({ given: given as number | boolean | undefined, atUs: clock.uptimeUs() });
  }

  function deliver({ channel, fedInput, queued }: Target): void {
    for (let sample; (sample = queued.shift());) {
      if (fedInput && control) feedInput(control, fedInput, sample.given as boolean | undefined);
      else channels.takeFed(channel, sample.given as number, sample.atUs);
    }
  }

  function loseInputs(picks: (input: Input) => boolean): void {
    inputs.forEach((input) => input.table.fed && picks(input) && put(input.table.name, undefined));
  }

  function step(): void {
    const target = waiting.shift();
    if (target) deliver(target);
    else if (clock.nowUs >= unfedUs) {
      unfedUs = WHEN_WOKEN;
      loseInputs((input) => input.level === undefined);
    }
    staleUs = channels.reviewAges();
  }

  return {
    findInput,
    put,
    step,
    forget: () => loseInputs(() => true),
    dueUs: () => (waiting.length ? AT_ONCE : Math.min(unfedUs, staleUs)),
  };
}
