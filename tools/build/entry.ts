/** What the entry module of an image has to say about one board. */
import type { Tables } from '../../firmware/protocol/tables.js';
import { VERSION } from './paths.js';

export const BANNER_START = '// Made by railkeeper build';

export function banner(tables?: Tables): string {
  return `${BANNER_START} ${VERSION}, ${tables ? `board ${tables.fingerprint}` : 'blank'}\n`;
}

const LABEL = /railkeeper image (\d[\w.+-]*) ([\da-f]{8}|blank);/;

/** Stands in a linked image, so that `flash` knows what should answer after the upload. */
export const imageLabel = (tables?: Tables): string =>
  `railkeeper image ${VERSION} ${tables?.fingerprint ?? 'blank'};`;

/** A blank image has no fingerprint. */
export function findLabel(app: Buffer): { version: string; fingerprint: string } | undefined {
  const [, version, board] = LABEL.exec(app.toString('latin1')) ?? [];
  return version ? { version, fingerprint: board === 'blank' ? '' : board } : undefined;
}

export function writeProtectPins(tables: Tables): number[] {
  return [...new Set(tables.chips.flatMap((chip) => chip.writeProtectPin ?? []))];
}

/** `imports`, and a `call` that starts the firmware on the expressions `hal` and `baked`. */
export function launchCode(
  tables: Tables,
  hal: string,
  baked = JSON.stringify(tables),
): { imports: string; call: string } {
  return {
    imports: "import { launch } from './firmware/launch.js';",
    call: `launch(${hal}, ${baked})`,
  };
}
