/** Someone at the console, typing random commands: mostly sensible ones. */
import type { Dice } from './dice.js';
import type { Draft } from './draft.js';
import type { Rig } from './rig.js';
import type { Spec } from './spec.js';

const NONSENSE = ['vid', 'vid nothing 1V', 'margin', 'reboot now', 'status a b', 'faults x'];
const MOST_WAITING = 4;
/** The checks follow only one of these at a time. */
const ONE_AT_A_TIME = /^(vid|margin|tag|faults|events|snapshots|doctor)\b/;

/** Nothing orders the app's commands and a person's, so only these are given while the other has one under way. */
const ANY_ORDER = /^(status|info|app|ping)\b/;
const OFF = /^(power|output) .*\boff$/;
/** What the app may run: the checks of the others need their rows or their answers. */
export const FOR_APP = /^(power|output|clear|vid)\b/;

/** A command for this board. `status` has a weight of 6. */
export function randomCommand(dice: Dice, draft: Draft, spec: Spec, powerWeight: number): string {
  const { channels, domains, outputs } = spec;
  const chips = Object.keys(draft.chips);
  const trimmed = channels.filter(({ trim }) => trim);
  const tagged = chips.filter((name) => draft.chips[name].memory === 'tags');
  const free = outputs.filter(({ inStep }) => !inStep);
  const chip = dice.pick(chips);
  const level = dice.pick(['on', 'off']);

  function move(): string {
    const { name, trim } = dice.pick(trimmed);
    const { min, max } = trim!;
    const percent = `${dice.pick(['+', '-'])}${dice.between(1, 5)}%`;
    return dice.pick([
      `vid ${name} ${dice.between(min - 10, max + 10)}mV`,
      `vid ${name} ${dice.between(min, max)}mV`,
      `vid ${name} code ${dice.between(1, 4)}`,
      `margin ${name} ${percent} ${dice.pick([50, 300, 1000, 600_000])}ms`,
      dice.chance(0.5) ? `margin ${name} off` : `margin ${name} ${percent}`,
    ]);
  }

  function power(): string {
    const { name, steps } = dice.pick(domains);
    const own = name ? `power ${name}` : 'power';
    const step = `${own} step ${dice.between(0, steps.length)}`;
    return dice.pick([
      'power on',
      'power on',
      `${own} on`,
      'power off',
      `${own} ${level}`,
      step,
      'clear',
    ]);
  }

  function tag(): string {
    const write = `write ${dice.below(16)} ${dice.hex(14)}`;
    return `tag ${dice.pick(tagged)} ${dice.pick([write, write, write, 'read', 'erase'])}`;
  }

  const brief = [
    `config ${chip}`,
    `volatile ${chip}`,
    'output',
    'input',
    'power',
    'clear',
    'peaks reset',
  ];
  const choices: [weight: number, make: () => string][] = [
    [4, () => `status ${dice.pick(channels).name}`],
    [channels.length > 20 ? 0.5 : 2, () => 'status'],
    [trimmed.length && 7, move],
    [tagged.length && 2, tag],
    [outputs.length && 0.5, () => `output ${dice.pick(outputs).name} ${level}`],
    [free.length && 1 + powerWeight / 4, () => `output ${dice.pick(free).name} ${level}`],
    [domains.length && powerWeight, power],
    [1, () => dice.pick(brief)],
    [0.5, () => dice.pick(['faults', 'events', 'snapshots', 'doctor', 'info', 'stats'])],
    [0.3, () => dice.pick(NONSENSE)],
    [draft.app ? 2 : 0, () => dice.pick(['app', 'app stop', 'app start', 'app start', 'ping'])],
  ];
  let left = dice.next() * choices.reduce((sum, [weight]) => sum + weight, 0);
  return choices.find(([weight]) => (left -= weight) < 0)![1]();
}

/** Whether the command can be typed now, or run by the app, behind those that have no answer yet. */
export function canType(
  { isUp, terminal: { commands } }: Rig,
  text: string,
  byApp?: true,
): boolean {
  const others = commands.filter((each) => each.byApp !== byApp);
  const isOrdered = (line: string): boolean => !ANY_ORDER.test(line) && !OFF.test(line);
  if (isOrdered(text) && others.some(({ words }) => !ANY_ORDER.test(words.join(' ')))) return false;
  const clashes =
    ONE_AT_A_TIME.test(text) && commands.some(({ words }) => ONE_AT_A_TIME.test(words[0]));
  return isUp && commands.length < MOST_WAITING && !clashes;
}
