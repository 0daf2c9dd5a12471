import type { Node } from 'estree';
import MagicString from 'magic-string';
import { endOf, globalName, isFunction, ownerOf, parseTree, startOf } from './checks/tree.js';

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

/**
 * `undefined` becomes `void 0` in a conditional, and nothing after `return`. But Espruino throws on a function whose text ends in a bare
 * `return`, and the minifier drops the last semicolon, so there it goes or gets a value.
 */
export function shortenUndefined(script: string): string {
  const edited = new MagicString(script);
  const tree = parseTree(script);
  for (const node of tree.nodes) {
    if (node.type === 'ConditionalExpression') {
      for (const branch of [node.consequent, node.alternate])
        if (globalName(tree, branch) === 'undefined')
          edited.update(startOf(branch), endOf(branch), 'void 0');
    }
    if (node.type !== 'ReturnStatement') continue;
    if (node.argument && globalName(tree, node.argument) !== 'undefined') continue;
    const owner = ownerOf(tree, node);
    const last =
      isFunction(owner) && owner.body.type === 'BlockStatement' && owner.body.body.at(-1);
    const endsIt = last && endOf(last) === endOf(node);
    edited.update(
      startOf(node),
      endOf(node),
      last === node ? '' : endsIt ? 'return void 0;' : 'return;',
    );
  }
  return edited.toString();
}
