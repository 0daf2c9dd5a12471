/** One order of events from one power state, under all of the campaign's checks. */
import { crc32 } from 'node:zlib';
import { summarise, type Result, type Summary } from '../batches.js';
import { addChecks } from '../checks/index.js';
import { Dice } from '../dice.js';
import type { Expected } from '../expected/expected.js';
import { Violation, explain } from '../hooks.js';
import { showTransfers, tracer, type Replay } from '../replay.js';
import { awaitRest, rest } from '../rest.js';
import { Rig } from '../rig.js';
import { FAULTS, STATES, UPSETS, design, options, reach } from './small-board.js';

/** A fault that comes a second time ends. */
export const EVENTS = [...Object.keys(FAULTS), ...Object.keys(UPSETS)];

/** A power state, and then the events. */
export type Order = string[];

/** Between two events: within one reading, within a reaction, within a step, and after it. */
const GAPS_MS = [0.3, 4, 15, 70];
/** A sensor is slow, so the next event waits for it this often, and this long. */
const SLOW_SHARE = 0.25;
const SLOW_MS = 400;
const SLOW_FAULTS = ['heat', 'lost-sensor'];
const MENDED_MS = 2000;
const LASTING_MS = 250;
const RETRY_MS = 15;

/** `prefix`, and every order that goes on from it for up to `depth` events in all. */
export function* ordersFrom(prefix: Order, depth: number): Generator<Order> {
  yield prefix;
  if (prefix.length > depth) return;
  for (const event of EVENTS) yield* ordersFrom([...prefix, event], depth);
}

/** With its faults gone, the board has to come on when it is cleared and asked. Returns how soon. */
function switchOn(rig: Rig): number {
  const startUs = rig.nowUs;
  const isOn = (): boolean => rig.sim.rail('core').enabled && rig.sim.rail('io').enabled;
  for (let pauseMs = RETRY_MS; !isOn(); pauseMs *= 2) {
    rig.run(pauseMs);
    rig.terminal.ask('clear');
    const command = rig.terminal.type('power on');
    rig.runUntil(() => isOn() || !!command.done, MENDED_MS);
    if (!isOn() && rig.nowUs - startUs > 1000 * MENDED_MS) {
      throw new Violation(
        'recovery',
        rig.nowUs,
        `"power on" gives ${JSON.stringify(command.done)}`,
      );
    }
  }
  return (rig.nowUs - startUs) / 1000;
}

function play(rig: Rig, expected: Expected, [state, ...events]: Order, dice: Dice): number {
  const mends = new Map<string, () => void>();
  reach(rig, state);
  for (const [at, event] of events.entries()) {
    const slow = SLOW_FAULTS.includes(events[at - 1]) && dice.chance(SLOW_SHARE);
    rig.run(slow ? SLOW_MS : dice.next() * (at ? dice.pick(GAPS_MS) : GAPS_MS[2]));
    rig.note(`event: ${event}`);
    const mend = mends.get(event);
    if (mends.delete(event)) mend!();
    else if (event in FAULTS) mends.set(event, FAULTS[event](rig));
    else UPSETS[event](rig);
  }
  // Only a board that is still on can owe anything to a slow sensor.
  const slow = SLOW_FAULTS.some((fault) => mends.has(fault));
  if (mends.size) awaitRest(rig, expected, LASTING_MS);
  if (slow) rig.runUntil(() => !rig.sim.outputIsOn('core_en'), MENDED_MS);
  rig.note('the faults stop');
  for (const mend of mends.values()) mend();
  rest(rig, expected);
  return switchOn(rig);
}

/** The times between the events are drawn from the order's name and `seed`, so a run replays. */
export function runOrder(order: Order, seed: number, replay?: Replay): Result {
  const name = order.join(',');
  const rig = new Rig(design, options, replay && tracer(replay));
  const result: Result = { name, recoveryMs: 0, simulatedMs: 0, tally: rig.tally };
  if (replay?.transfersMs) showTransfers(rig, replay.transfersMs);
  const expected = addChecks(rig);
  try {
    rig.boot();
    result.recoveryMs = play(rig, expected, order, new Dice(crc32(name, seed)).fork());
  } catch (error) {
    result.failure = `${explain(error)}\n  npm run search -- --seed ${seed} --order ${name}`;
  }
  result.simulatedMs = rig.nowUs / 1000;
  return result;
}

export interface Batch {
  prefix: Order;
  depth: number;
  seed: number;
}

/** Batches of a few hundred runs at most, which between them hold every order once. */
export function* batchesOf(depth: number, seed: number): Generator<Batch> {
  const split = Math.max(depth - 2, 0);
  for (const state of Object.keys(STATES)) {
    for (const prefix of ordersFrom([state], split)) {
      yield { prefix, depth: prefix.length > split ? depth : 0, seed };
    }
  }
}

export function runBatch({ prefix, depth, seed }: Batch): Summary {
  return summarise([...ordersFrom(prefix, depth)].map((order) => runOrder(order, seed)));
}
