/** What the entry module of an image has to say about one board. */
import type { Tables } from '../../firmware/protocol/tables.js';
import { VERSION } from './paths.js';

export const BANNER_START = '// Made by railkeeper build';

export function banner(tables?: Tables): string {
  return `${BANNER_START} ${VERSION}, ${tables ? `board ${tables.fingerprint}` : 'blank'}\n`;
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
