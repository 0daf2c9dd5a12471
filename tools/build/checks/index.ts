/** One set of checks for what Espruino gets wrong: lint rules on the source, a gate on the bundle. */
import { LIBRARY_CHECKS } from './library.js';
import { ORDER_CHECKS } from './order.js';
import { SYNTAX_CHECKS } from './syntax.js';
import { parseTree, startOf } from './tree.js';

export const ESPRUINO_CHECKS = [...ORDER_CHECKS, ...SYNTAX_CHECKS, ...LIBRARY_CHECKS];

export interface Hazard {
  check: string;
  message: string;
  excerpt: string;
}

const EXCERPT_CHARACTERS = 60;

export function findHazards(code: string): Hazard[] {
  const tree = parseTree(code);
  const hazards: Hazard[] = [];
  for (const check of ESPRUINO_CHECKS) {
    check.run(tree, (node, message) => {
      const excerpt = code.slice(startOf(node), startOf(node) + EXCERPT_CHARACTERS);
      hazards.push({ check: check.name, message, excerpt: excerpt.replace(/\s+/g, ' ') });
    });
  }
  return hazards;
}

export function refuseHazards(code: string): void {
  const lines = findHazards(code).map(({ message, excerpt }) => `  ${message} At: ${excerpt}`);
  if (lines.length) {
    throw new Error(`Espruino would not run this image correctly:\n${lines.join('\n')}`);
  }
}
