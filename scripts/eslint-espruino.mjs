// Offers each check of tools/build/checks as an ESLint rule.
import { tsImport } from 'tsx/esm/api';

const { ESPRUINO_CHECKS } = await tsImport('../tools/build/checks/index.ts', import.meta.url);
const { buildTree } = await tsImport('../tools/build/checks/tree.ts', import.meta.url);

const trees = new WeakMap();

function treeOf({ ast, scopeManager, parserServices }) {
  const checker = parserServices.program?.getTypeChecker();
  const typeOf = (node) =>
    checker.getApparentType(parserServices.getTypeAtLocation(node).getNonNullableType()).symbol
      ?.name;
  if (!trees.has(ast)) trees.set(ast, buildTree(ast, scopeManager.scopes, checker && typeOf));
  return trees.get(ast);
}

const ruleFor = (check) => ({
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    Program: () =>
      check.run(treeOf(context.sourceCode), (node, message) => context.report({ node, message })),
  }),
});

export default {
  plugins: {
    espruino: { rules: Object.fromEntries(ESPRUINO_CHECKS.map((it) => [it.name, ruleFor(it)])) },
  },
  rules: Object.fromEntries(ESPRUINO_CHECKS.map((it) => [`espruino/${it.name}`, 'error'])),
};
