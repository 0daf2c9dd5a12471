import type { Node } from 'estree';
import MagicString from 'magic-string';
import { endOf, parseTree, startOf } from './checks/tree.js';

const isVar = (node?: Node): boolean => node?.type === 'VariableDeclaration' && node.kind === 'var';

/** `var a = 1; var b = 2;` becomes `var a = 1, b = 2;`, which is less for Espruino to read. */
export function joinDeclarations(script: string): string {
  const edited = new MagicString(script);
  for (const node of parseTree(script).nodes) {
    if (node.type !== 'BlockStatement') continue;
    node.body.forEach((statement, place) => {
      const before = node.body[place - 1];
      if (!isVar(before) || !isVar(statement) || script[endOf(before) - 1] !== ';') return;
      edited.update(endOf(before) - 1, startOf(statement) + 'var'.length, ',');
    });
  }
  return edited.toString();
}
