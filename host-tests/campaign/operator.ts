/** Someone at the console, typing random commands: mostly sensible ones. */
import type { Dice } from './dice.js';
import type { Rig } from './rig.js';

const NONSENSE = ['vid', 'vid nothing 1V', 'margin', 'reboot now', 'status a b', 'faults x'];

/** A command for this board. */
export function randomCommand(rig: Rig, dice: Dice, powerWeight: number): string {
  const { board, channels } = rig;
  const trimmed = channels.filter(({ table }) => table.trim);
  const tagged = board.chips.filter(({ memory }) => memory === 'tags');
  const chip = dice.pick(board.chips).name;
  const level = dice.pick(['on', 'off']);

  function move(): string {
    const { name, table } = dice.pick(trimmed);
    const { minMillivolts, maxMillivolts } = table.trim!;
    const percent = `${dice.pick(['+', '-'])}${dice.between(1, 5)}%`;
    return dice.pick([
      `vid ${name} ${dice.between(minMillivolts - 10, maxMillivolts + 10)}mV`,
      `vid ${name} ${dice.between(minMillivolts, maxMillivolts)}mV`,
      `vid ${name} code ${dice.between(1, 4)}`,
      `margin ${name} ${percent} ${dice.pick([50, 300, 1000, 600_000])}ms`,
      dice.chance(0.5) ? `margin ${name} off` : `margin ${name} ${percent}`,
    ]);
  }

  function power(): string {
    const { name, steps } = dice.pick(board.domains);
    const own = name ? `power ${name}` : 'power';
    const step = `${own} step ${dice.between(1, steps.length)}`;
    return dice.pick([
      'power on',
      'power on',
      `power ${level}`,
      `${own} ${level}`,
      step,
      'clear',
      'clear',
    ]);
  }

  function tag(): string {
    const write = `write ${dice.below(16)} ${dice.hex(14)}`;
    return `tag ${dice.pick(tagged).name} ${dice.pick([write, write, write, 'read', 'erase'])}`;
  }

  const choices: [weight: number, make: () => string][] = [
    [4, () => `status ${dice.pick(channels).name}`],
    [channels.length > 20 ? 0.5 : 2, () => 'status'],
    [trimmed.length && 7, move],
    [tagged.length && 2, tag],
    [board.outputs.length && 2, () => `output ${dice.pick(board.outputs).name} ${level}`],
    [board.domains.length && powerWeight, power],
    [
      1,
      () =>
        dice.pick([
          `config ${chip}`,
          `volatile ${chip}`,
          'output',
          'input',
          'power',
          'clear',
          'peaks reset',
        ]),
    ],
    [0.5, () => dice.pick(['faults', 'events', 'snapshots', 'doctor', 'info', 'stats'])],
    [0.3, () => dice.pick(NONSENSE)],
  ];
  let left = dice.next() * choices.reduce((sum, [weight]) => sum + weight, 0);
  return choices.find(([weight]) => (left -= weight) < 0)![1]();
}

/** Types one command after another, with pauses, until the time is up. `status` has a weight of 6. */
export function operate(rig: Rig, dice: Dice, forMs: number, powerWeight: number): void {
  const endUs = rig.nowUs + 1000 * forMs;
  const leftMs = (): number => Math.max(endUs - rig.nowUs, 0) / 1000;
  const pauseMs = dice.pick([20, 100, 300]);
  while (leftMs() > 0) {
    rig.run(Math.min(dice.next() * pauseMs, leftMs()));
    if (!rig.runUntil(() => rig.sim.alive && !rig.command, leftMs())) return;
    rig.type(randomCommand(rig, dice, powerWeight));
    rig.runUntil(() => !rig.command, leftMs());
  }
}
