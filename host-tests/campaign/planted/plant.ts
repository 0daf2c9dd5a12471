/** Changes one line of the firmware as it is bundled. The files themselves are left alone. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';

export interface Planted {
  /** The rule of docs/protection.md that it breaks, or else the feature. */
  rule: number | 'scale' | 'apply' | 'app';
  what: string;
  /** Under firmware/. It holds `from` exactly once, within one line. */
  file: string;
  from: string;
  to: string;
}

const pathOf = ({ file }: Planted): string =>
  fileURLToPath(new URL(`../../../firmware/${file}`, import.meta.url));

export function faultySource(fault: Planted): string {
  const parts = readFileSync(pathOf(fault), 'utf8').split(fault.from);
  if (parts.length === 2) return parts.join(fault.to);
  throw new Error(
    `"${fault.what}": ${fault.file} has \`${fault.from}\` ${parts.length - 1} times, not once`,
  );
}

export const planting = (fault: Planted): Plugin => ({
  name: 'planted fault',
  setup: (build) =>
    build.onLoad({ filter: /firmware/ }, ({ path }) =>
      path === pathOf(fault) ? { contents: faultySource(fault), loader: 'ts' } : undefined,
    ),
});
