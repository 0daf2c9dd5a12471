/**
 * The values that the app feeds. They wait until its call is over, so that judging them, and any cut
 * that follows, is in the firmware's own time and cannot be ended half way.
 */
import { feedInput, isLost } from '../control/inputs.js';
import type { Control, Input } from '../control/model.js';
import type { FedChannels } from '../monitor/fed.js';
import { FED_STALE_US } from '../protocol/app.js';
import { CONFIRMATIONS, POLL_US } from '../protocol/timing.js';
import { AT_ONCE, WHEN_WOKEN, type Clock } from '../scheduler/scheduler.js';
import { demand, indexOfName } from './limits.js';

interface Target {
  channel: number;
  fedInput?: Input;
  /** What an input was last fed. */
  lastGiven?: boolean;
  /** Oldest first: as many as confirm a change. */
  queued: { given: number | boolean | undefined; atUs: number }[];
}

export interface Feeds {
  findChannel(name: string): number;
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
  const inputNames = inputs.map((input) => input.table.name);
  const channelNames: string[] = [];
  /** What the app feeds, and beside them their names. */
  const targets: Target[] = [];
  const fedNames: string[] = [];
  const waiting: Target[] = [];
  /** When to settle the inputs that have no state yet: those never fed, and those whose slot has just been filled. */
  let unreadUs = FED_STALE_US;
  const hasSlots = inputs.some(({ table }) => table.fed && table.fitted);
  let staleUs = AT_ONCE;

  function addTarget(name: string, channel: number, fedInput?: Input): void {
    fedNames.push(name);
    targets.push({ channel, fedInput, queued: [] });
  }

  for (let channel = 0; channel < channels.count; channel++) {
    const { name, fed } = channels.tableOf(channel);
    channelNames.push(name);
    if (fed) addTarget(name, channel);
  }
  inputs.forEach((fedInput) => {
    const { name, fed } = fedInput.table;
    if (fed) addTarget(name, -1, fedInput);
  });

  function put(name: string, given: unknown): void {
    const target = targets[indexOfName(fedNames, name)];
    demand(target, 'nothing with "input: app" is named', name);
    const type = target.fedInput ? 'boolean' : 'number';
    if (given !== undefined && typeof given !== type)
      throw new Error(name + ' takes a ' + type + ' or undefined');
    if (!target.queued.length) waiting.push(target);
    if (target.queued.length === CONFIRMATIONS) target.queued.shift();
    target.queued.push({ given: given as number | boolean | undefined, atUs: clock.uptimeUs() });
  }

  function deliver(target: Target): void {
    const { channel, fedInput, queued } = target;
    for (let sample; (sample = queued.shift());) {
      if (fedInput && control)
        feedInput(control, fedInput, (target.lastGiven = sample.given as boolean | undefined));
      else channels.takeFed(channel, sample.given as number, sample.atUs);
    }
  }

  function step(): void {
    const target = waiting.shift();
    if (target) deliver(target);
    else if (clock.nowUs >= unreadUs) {
      unreadUs = hasSlots ? clock.nowUs + POLL_US : WHEN_WOKEN;
      targets.forEach(({ fedInput, lastGiven }) => {
        const isUnread = fedInput && fedInput.level === undefined && !isLost(fedInput);
        if (isUnread) put(fedInput.table.name, lastGiven);
      });
    }
    staleUs = channels.reviewAges();
  }

  return {
    findChannel: (name) => indexOfName(channelNames, name),
    findInput: (name) => inputs[indexOfName(inputNames, name)],
    put,
    step,
    forget: () => inputs.forEach(({ table }) => table.fed && put(table.name, undefined)),
    dueUs: () => (waiting.length ? AT_ONCE : Math.min(unreadUs, staleUs)),
  };
}
