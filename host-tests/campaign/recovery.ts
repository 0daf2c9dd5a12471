/** Once the board has come to rest, `clear` and `power on` must bring it back, and it must still work. */
import type { Dice } from './dice.js';
import { switchOf } from './expected/parts.js';
import { faultyValue, force } from './faults/board.js';
import { moveCard } from './faults/parts.js';
import { Violation } from './hooks.js';
import type { Rig } from './rig.js';
import { SETTLE_MS } from './script.js';
import { ANSWER_MS } from './terminal.js';
import type { Channel } from './truth/channel.js';
import { isWritable, neighbours } from './truth/chips.js';

/** From the last fault until everything is right. The slowest retry of the firmware is 10 s. */
export const RECOVERY_MS = 15_000;
const LOOK_MS = 100;
/** A target that every random board allows, and that is well past a move's tolerance. */
const HINDERED_SHARE = 1.025;

function unsettled(rig: Rig): string | undefined {
  for (const check of rig.checks) {
    const problem = check.unsettled?.();
    if (problem) return problem;
  }
  return undefined;
}

/** An app that is stopped feeds nothing, so the board could not come to rest without it. */
export function reviveApp(rig: Rig): void {
  if (!rig.app) return;
  rig.app.errands.length = 0;
  // A call that had begun before the faults ended may yet be its third overrun.
  rig.run(LOOK_MS);
  rig.runUntil(() => rig.isUp, ANSWER_MS);
  rig.terminal.type('app start');
  rig.terminal.drain();
}

/** A supply that failed to start stays dead until its enable has been off. */
function hasHung(rig: Rig, { name }: { name: string }): boolean {
  const rail = rig.board.rails.some((each) => each.name === name) && rig.sim.rail(name);
  return rail && rail.enabled && !rail.running;
}

/** What an operator may do after a fault: cycle a hung supply or a new card, drop the latches, and switch the board on. */
function unwell(rig: Rig): string | undefined {
  const { channels, inputs, domains, terminal, sim } = rig;
  const acts = [...channels, ...inputs].some(({ spec }) => spec.onFault || spec.onUnreadable);
  const { rails, currents } = sim.schematic;
  const loads = channels.flatMap(({ name, spec }) => (spec.rail && currents.get(name)) || []);
  const switches = [
    ...[...rails.values(), ...loads].flatMap(({ output }) => output || []),
    ...channels.flatMap((channel) => (channel.spec.rail && switchOf(rig, channel)?.name) || []),
  ];
  const leftOut = domains.some(({ height, optional }) => height && optional.some(({ on }) => !on));
  if (leftOut || channels.some((channel) => hasHung(rig, channel))) {
    if (domains.length) terminal.ask('power off');
    for (const output of switches) terminal.ask(`output ${output} off`);
  }
  const latches = (acts || domains.length) && terminal.ask('clear').rows.length;
  // A load whose switch is off may be what latches again.
  for (const output of switches) if (!sim.outputIsOn(output)) terminal.ask(`output ${output} on`);
  if (latches) return 'a latch came back';
  const done = domains.length && terminal.ask('power on').done;
  if (done && !done.ok) return `power on fails: ${done.message}`;
  const row = terminal.ask('status').rows.find(({ state, doubt }) => state !== 'ok' || doubt);
  return row && `${row.name} is ${row.state} (${row.reason ?? row.doubt ?? 'with a value'})`;
}

/** Fills the empty slots, runs until nothing is amiss, and returns how long that took. */
export function recover(rig: Rig): number {
  const startUs = rig.nowUs;
  for (const slot of rig.slots.filter(({ input }) => !rig.sim.slot(input.name).filled)) {
    rig.terminal.ask('status');
    moveCard(rig, slot);
  }
  for (let pauseMs = LOOK_MS; ; pauseMs = Math.min(1.5 * pauseMs, 1000)) {
    const lookedUs = rig.nowUs;
    const actions = rig.tally['event action'];
    let problem = unwell(rig);
    // `clear` lists only latches, and an action with retries may have followed it.
    if (rig.tally['event action'] !== actions) problem ??= 'an action came back';
    if (!problem && unsettled(rig)?.startsWith('the journal')) rig.terminal.ask('faults');
    problem ??= unsettled(rig);
    if (!problem) return (lookedUs - startUs) / 1000;
    rig.note(`not recovered: ${problem}`);
    if (lookedUs - startUs > 1000 * RECOVERY_MS)
      throw new Violation('recovery', rig.nowUs, problem);
    rig.run(pauseMs);
  }
}

/** A move with the loop stopped, or with the pin shorted by a neighbour. The checks judge its end. */
function probeHinderedMove(rig: Rig, dice: Dice, channel: Channel): void {
  const { chip, name, spec, trim } = channel;
  const neighbour = dice.maybe(0.5, neighbours(rig.sim, chip)[0]);
  rig.tell(`a move with ${neighbour ? `${neighbour.name} in safe state` : 'no trim loop'}`);
  const hinder = (on: boolean): void => {
    if (!neighbour) return chip.fpga.enableLoop(trim, !on);
    rig.upset(neighbour, 'safe state');
    if (on) neighbour.enterSafeState();
    else neighbour.release();
  };
  const moves = chip.setpointHistory.length;
  rig.terminal.type(`vid ${name} ${Math.round(spec.nominal * HINDERED_SHARE)}mV`);
  // After the first write, when the checks at the start of the move are past.
  rig.runUntil(
    () => chip.setpointHistory.length > moves || !rig.terminal.commands.length,
    ANSWER_MS,
  );
  hinder(true);
  rig.terminal.drain();
  hinder(false);
  recover(rig);
}

/** A move to nominal always fits the limits and the comparators. */
function probeMove(rig: Rig, dice: Dice): void {
  const movable = rig.channels.filter(({ spec, chip }) => spec.trim && isWritable(chip));
  if (!movable.length) return;
  const channel = dice.pick(movable);
  const { name, spec } = channel;
  const { done } = rig.terminal.ask(`vid ${name} ${spec.nominal}mV`);
  if (!done.ok) throw new Violation('probe', rig.nowUs, `vid ${name} fails: ${done.message}`);
  if (dice.chance(0.25)) probeHinderedMove(rig, dice, channel);
}

/** The checks judge what follows. */
function probeFault(rig: Rig, dice: Dice): void {
  const limited = rig.channels.filter(
    ({ spec, rails }) =>
      spec.limits.over && !rails && (!spec.input.startsWith('TMON') || dice.chance(0.2)),
  );
  const acting = limited.filter(({ spec }) => spec.onFault);
  const channel = dice.pick(acting.length ? acting : limited);
  if (!channel) return;
  force(rig, channel, faultyValue(channel, dice.chance(0.5)));
  rig.run((2 * channel.noticeUs + rig.pace.lookUs) / 1000);
}

/** A recovered board moves a rail, takes a record on every chip, and acts on a fault. */
export function probe(rig: Rig, dice: Dice): void {
  probeMove(rig, dice);
  rig.say('trigger');
  rig.sim.triggerFault(dice.below(256));
  rig.run(SETTLE_MS);
  recover(rig);
  probeFault(rig, dice);
}
