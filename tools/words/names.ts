/** Finds what a user named, in any letter case, as the console does. */

export function findNamed<T extends { name: string }>(items: T[], name: string, noun: string): T {
  const found = items.find((item) => item.name.toLowerCase() === name.toLowerCase());
  if (found) return found;
  const known = items.map((item) => item.name).join(', ') || 'none';
  throw new Error(`There is no ${noun} called "${name}". This board has: ${known}.`);
}
