import type { Referee } from './breaches.js';
import type { Clock } from './clock.js';
import type { Random } from './random.js';

/** What every part of one simulation shares. */
export interface World {
  readonly clock: Clock;
  readonly random: Random;
  readonly referee: Referee;
}

/** Finds a part by its name in the board file, or says which names there are. */
export function named<Part>(parts: Map<string, Part>, kind: string, name: string): Part {
  const part = parts.get(name);
  if (part !== undefined) return part;
  const known = [...parts.keys()].join(', ') || 'none';
  throw new Error(`The board has no ${kind} named ${JSON.stringify(name)}. It has: ${known}`);
}
