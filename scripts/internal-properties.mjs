// Works out which property names are the firmware's own business, so that renaming them all
// changes nothing that the platform, the console or the flash can see.
import ts from 'typescript';

const PUBLIC_FILES = ['firmware/protocol/lines.ts', 'hal/hal.ts', 'hal/espruino/platform.ts'];
const LINES_FOLDER = 'firmware/protocol/lines/';

const APP_API = 'firmware/app/api.ts';
const APP_FILES = /^(firmware\/app\/|hal\/espruino\/app\.ts$)/;

/**
 * `pathOf` gives a source file's path within the package. An app sees more names, so an image with
 * one has a list of its own, and that costs the other images nothing.
 */
export function internalProperties(program, pathOf, withApp = false) {
  const checker = program.getTypeChecker();
  const isOurs = (file) => /^(firmware|hal\/espruino)\/|^hal\/hal\.ts$/.test(pathOf(file));
  const isPublic = (path) =>
    [...PUBLIC_FILES, APP_API].includes(path) || path.startsWith(LINES_FOLDER);
  const isInternal = (file) => isOurs(file) && !isPublic(pathOf(file));
  const declared = new Set();
  const kept = new Set(['constructor', 'length', 'prototype', 'toJSON', 'toString', 'valueOf']);

  const isKeyedByString = (type) =>
    (type.isUnion() ? type.types : [type]).some((part) => part.getStringIndexType());

  function visit(node, file) {
    if (ts.isPropertySignature(node) || ts.isMethodSignature(node)) {
      if (!isInternal(file)) kept.add(node.name.text);
      else if (ts.isInterfaceDeclaration(node.parent)) declared.add(node.name.text);
    } else if (ts.isPropertyAccessExpression(node)) {
      // A built-in's member, or a key of a map.
      const owners = checker.getSymbolAtLocation(node.name)?.declarations ?? [];
      const isOwn = (it) => isOurs(it.getSourceFile()) && !ts.isIndexSignatureDeclaration(it);
      if (!owners.length || !owners.every(isOwn)) kept.add(node.name.text);
    } else if (ts.isObjectLiteralExpression(node)) {
      const type = checker.getContextualType(node);
      if (type && isKeyedByString(type)) node.properties.forEach((it) => kept.add(it.name?.text));
    } else if (ts.isElementAccessExpression(node) && !ts.isStringLiteral(node.argumentExpression)) {
      // A key that is computed stays as it was written, so its property must too.
      const key = checker.getTypeAtLocation(node.argumentExpression);
      for (const part of key.isUnion() ? key.types : [key]) {
        if (part.isStringLiteral()) kept.add(part.value);
      }
    }
    ts.forEachChild(node, (child) => visit(child, file));
  }

  const isInImage = (file) => isOurs(file) && (withApp || !APP_FILES.test(pathOf(file)));
  for (const file of program.getSourceFiles().filter(isInImage)) visit(file, file);
  return [...declared].filter((name) => name && !kept.has(name)).sort();
}
