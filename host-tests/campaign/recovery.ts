/** The quiet time: the board has to come right by itself, and then show that it still works. */
import type { ConsoleLine } from '../../hal/sim/index.js';
import { isWritable } from './checks/configuration.js';
import type { Dice } from './dice.js';
import { faultyValue, neighbours } from './faults/board.js';
import { FALLS_MS, isFed, unplug } from './faults/power.js';
import { Violation, type Command } from './hooks.js';
import type { Rig } from './rig.js';
import type { Channel } from './truth/channel.js';

/** From the last fault until everything is right. The slowest retry of the firmware is 10 s. */
export const RECOVERY_MS = 15_000;
const LOOK_MS = 100;
/** From a channel leaving its limits to its alarm, beyond the time to read it three times. */
const ALARM_MS = 500;
/** A target that every random board allows, and that is well past a move's tolerance. */
const HINDERED_SHARE = 1.025;
/** The longest answer: a whole journal at 115200 baud. */
const ANSWER_MS = 15_000;

export function ask(rig: Rig, text: string): Command & { done: ConsoleLine } {
  rig.awaitConsole(ANSWER_MS);
  const command = rig.type(text);
  rig.awaitConsole(ANSWER_MS);
  return command as Command & { done: ConsoleLine };
}

function unsettled(rig: Rig): string | undefined {
  for (const check of rig.checks) {
    const problem = check.unsettled?.();
    if (problem) return problem;
  }
  return undefined;
}

/** A supply that failed to start stays dead until its enable has been off. */
function hasHung(rig: Rig, { name }: { name: string }): boolean {
  const rail = rig.board.rails.some((each) => each.name === name) && rig.sim.rail(name);
  return rail && rail.enabled && rail.fed && !rail.running;
}

/** What an operator may do after a fault: cycle a hung supply, drop the latches, and switch the board on. */
function unwell(rig: Rig): string | undefined {
  const subjects = [...rig.channels, ...rig.inputs];
  const sequence = rig.board.domains.length;
  const acts = subjects.some(({ table }) => table.onFault || table.onUnreadable);
  if (sequence && rig.channels.some((channel) => hasHung(rig, channel))) ask(rig, 'power off');
  if ((acts || sequence) && ask(rig, 'clear').rows.length) return 'a latch came back';
  const { done } = sequence ? ask(rig, 'power on') : { done: undefined };
  if (done && !done.ok) return `power on fails: ${done.message}`;
  const row = ask(rig, 'status').rows.find(({ state, doubt }) => state !== 'ok' || doubt);
  return row && `${row.name} is ${row.state} (${row.reason ?? row.doubt ?? 'with a value'})`;
}

/** Runs until the firmware is able, and has had time to do what it owes for a voltage or an input. */
export function settle(rig: Rig): void {
  const { ability, nowUs } = rig;
  const able = rig.runUntil(() => ability.able, RECOVERY_MS);
  if (able) return rig.run(Math.max(2 * ability.lookUs - ability.workedUs(nowUs), 0) / 1000 + 1);
  throw new Violation('recovery', rig.nowUs, 'the firmware never came to rest');
}

/** Runs until nothing is amiss, and returns how long that took. */
export function recover(rig: Rig): number {
  const startUs = rig.nowUs;
  for (let pauseMs = LOOK_MS; ; pauseMs = Math.min(1.5 * pauseMs, 1000)) {
    const lookedUs = rig.nowUs;
    const actions = rig.tally['event action'];
    let problem = unwell(rig);
    // `clear` lists only latches, and an action with retries may have followed it.
    if (rig.tally['event action'] !== actions) problem ??= 'an action came back';
    if (!problem && unsettled(rig)?.startsWith('the journal')) ask(rig, 'faults');
    problem ??= unsettled(rig);
    if (!problem) {
      rig.acquittedUs = rig.nowUs;
      return (lookedUs - startUs) / 1000;
    }
    rig.note(`not recovered: ${problem}`);
    if (lookedUs - startUs > 1000 * RECOVERY_MS)
      throw new Violation('recovery', rig.nowUs, problem);
    rig.run(pauseMs);
  }
}

/** A move with the loop stopped, or with the pin shorted by a neighbour. The checks judge its end. */
function probeHinderedMove(rig: Rig, dice: Dice, channel: Channel): void {
  const { chip, name, table, trim } = channel;
  const neighbour = dice.maybe(0.5, neighbours(rig, chip)[0]);
  rig.note(`probe: a move with ${neighbour ? `${neighbour.name} in safe state` : 'no trim loop'}`);
  channel.hurt('the probe');
  const hinder = (on: boolean): void => {
    if (!neighbour) return chip.fpga.enableLoop(trim, !on);
    rig.upset(neighbour, 'the probe');
    if (on) neighbour.enterSafeState();
    else neighbour.release();
  };
  const moves = chip.setpointHistory.length;
  rig.type(`vid ${name} ${Math.round(table.nominal! * HINDERED_SHARE)}mV`);
  // After the first write, when the checks at the start of the move are past.
  rig.runUntil(() => chip.setpointHistory.length > moves || !rig.command, ANSWER_MS);
  hinder(true);
  rig.awaitConsole(ANSWER_MS);
  hinder(false);
  recover(rig);
}

/** A move to nominal always fits the limits and the comparators. */
function probeMove(rig: Rig, dice: Dice): void {
  const movable = rig.channels.filter(({ table, chip }) => table.trim && isWritable(chip));
  if (!movable.length) return;
  const channel = dice.pick(movable);
  const { name, table } = channel;
  const { done } = ask(rig, `vid ${name} ${table.nominal}mV`);
  if (!done.ok) throw new Violation('probe', rig.nowUs, `vid ${name} fails: ${done.message}`);
  if (dice.chance(0.25)) probeHinderedMove(rig, dice, channel);
}

function probeAlarm(rig: Rig, dice: Dice): void {
  const limited = rig.channels.filter(({ table, rails }) => table.over && !rails);
  const acting = limited.filter(({ table }) => table.onFault);
  if (!limited.length) return;
  const channel = dice.pick(acting.length ? acting : limited);
  const awaited = new Set(channel.table.onFault ? ['alarm', 'action'] : ['alarm']);
  rig.checks.push({
    event: ({ kind, name }) => void (name === channel.name && awaited.delete(kind as string)),
  });
  channel.hurt('the probe');
  rig.note(`probe: a fault on ${channel.name}`);
  channel.signal.force(faultyValue(channel, true));
  const waitMs = ALARM_MS + rig.ability.lookUs / 1000 + (channel.table.faultDelayMs ?? 0);
  if (rig.runUntil(() => !awaited.size, waitMs)) return;
  throw new Violation('probe', rig.nowUs, `a fault on ${channel.name} gives no ${[...awaited]}`);
}

/** Nobody helps it, so the checks see whether it comes back by itself. */
function probeUnplugging(rig: Rig, dice: Dice): void {
  const { sim, board } = rig;
  if (!board.domains.length || !isFed(rig)) return;
  const fallMs = dice.pick(FALLS_MS);
  rig.note(`probe: unplugged, over ${fallMs} ms`);
  const plugIn = unplug(rig, fallMs);
  rig.run(fallMs * dice.pick([0.6, 1]));
  plugIn();
  const automatic = board.domains.filter(({ automatic }) => automatic);
  rig.runUntil(
    () => automatic.every(({ name }) => !sim.stepsOn(name).includes(false)),
    RECOVERY_MS / 3,
  );
  recover(rig);
}

/** A recovered board moves a rail, takes a record on every chip, and raises an alarm. */
export function probe(rig: Rig, dice: Dice): void {
  probeMove(rig, dice);
  rig.note('probe: a record on every chip');
  rig.sim.triggerFault(dice.below(256));
  rig.run(LOOK_MS);
  recover(rig);
  if (dice.chance(0.2)) probeUnplugging(rig, dice);
  probeAlarm(rig, dice);
}
