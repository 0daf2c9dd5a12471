/** `railkeeper/conformance`: what the firmware relies on in a HAL, as checks for any test runner. */
import { compileBoard } from '../../tools/board/compile.js';
import { BUS_CHECKS } from './bus.js';
import { DATA_CHECKS } from './data.js';
import { PIN_CHECKS } from './pins.js';
import { BOARD_FILE, type MakeRig } from './rig.js';
import { TIME_CHECKS } from './time.js';

export type { MakeRig, Rig } from './rig.js';

export interface HalCheck {
  name: string;
  /** Makes a rig of its own, and rejects if the HAL fails. */
  run(): Promise<void>;
}

export function halChecks(makeRig: MakeRig): HalCheck[] {
  const board = compileBoard(BOARD_FILE);
  const checks = { ...TIME_CHECKS, ...BUS_CHECKS, ...PIN_CHECKS, ...DATA_CHECKS };
  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      const rig = await makeRig(board);
      try {
        check(rig.hal, rig.sim);
        // The simulator reports a breach of its rules only while it runs.
        rig.sim.run(0);
      } finally {
        rig.close?.();
      }
    },
  }));
}
