import { expect, test } from 'vitest';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { withBench } from './bench.js';
import { onEngine, whyNoEngine } from './programs.js';

const noXs = whyNoEngine('moddable');

async function runOnXs(module: string): Promise<unknown> {
  const launch = await onEngine('moddable', module);
  return withBench(await findBoard('demo'), launch, {}, ({ evaluate }) => evaluate('result'));
}

const recursing = (depth: number) => `
  const count = (left) => (left ? 1 + count(left - 1) : 0);
  export default function () { globalThis.result = count(${depth}); }`;

test("XS stops, and says why, when a program needs more than the manifest's stack", async ({
  skip,
}) => {
  if (noXs) skip(noXs);
  expect(await runOnXs(recursing(20))).toBe(20);
  await expect(runOnXs(recursing(100))).rejects.toThrow(/stopped:\nstack overflow\n$/);
});

test("a module's own names take none of that stack, as after preload", async ({ skip }) => {
  if (noXs) skip(noXs);
  const many = Array.from({ length: 600 }, (_, at) => `function f${at}() { return ${at}; }`);
  const main = 'export default function () { globalThis.result = f599(); }';
  expect(await runOnXs(many.join('\n') + main)).toBe(599);
});
