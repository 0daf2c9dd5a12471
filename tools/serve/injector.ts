/** Faults that the page may inject into a simulated board. They are those of `railkeeper sim`. */
import type { DoneLine } from '../../firmware/protocol/lines.js';
import type { Simulation } from '../../hal/sim/index.js';
import { INJECTIONS } from '../sim/inject.js';
import { splitWords } from '../sim/words.js';
import { Refusal } from './http.js';
import type { InjectionView } from './views.js';

/** Each argument that names a part of the board comes with the names that it can take. */
export function injectionsFor({ board, schematic }: Simulation): InjectionView[] {
  const { rails, currents, temperatures, inputs, chips, buses } = board;
  const parts = new Map<string, { name: string }[]>([
    ['NAME', [...rails, ...currents, ...temperatures, ...inputs]],
    ['RAIL', rails],
    ['CURRENT', currents],
    ['INPUT', inputs],
    ['SLOT', schematic.slots.map((name) => ({ name }))],
    ['CHIP', chips],
    ['BUS', buses],
  ]);
  return INJECTIONS.map(({ usage, does }) => {
    const [name, ...words] = usage.split(' ');
    const choicesOf = (word: string): string[] | undefined =>
      word.includes('|') ? word.split('|') : parts.get(word)?.map((part) => part.name);
    return { name, does, arguments: words.map((word) => ({ word, choices: choicesOf(word) })) };
  }).filter((injection) => injection.arguments.every(({ choices }) => choices?.length !== 0));
}

export function inject(simulation: Simulation | undefined, command: string): DoneLine {
  if (!simulation) throw new Refusal(400, 'Faults can be injected only into a simulated board.');
  const [name = '', ...words] = splitWords(command);
  const injection = INJECTIONS.find(({ usage }) => usage.split(' ')[0] === name.toLowerCase());
  if (!injection) throw new Refusal(400, `The simulator has no fault called "${name}".`);
  if (words.length !== injection.usage.split(' ').length - 1) {
    throw new Refusal(400, `Usage: ${injection.usage}`);
  }
  try {
    injection.apply(simulation, words);
  } catch (error) {
    throw new Refusal(400, (error as Error).message);
  }
  return { type: 'done', command: 'inject', ok: true };
}
