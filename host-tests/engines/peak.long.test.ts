import { expect, test } from 'vitest';
import { buildImage } from '../../tools/build/index.js';
import { findBoard } from '../../tools/cli/sim/boards.js';
import { espruinoPeak } from './memory.js';
import { whyNoEngine } from './programs.js';

const noEspruino = whyNoEngine('espruino');
/** What the calls of one step add, which a look between steps cannot see. */
const WITHIN_A_STEP = 500;

test.for(['demo', 'standalone', 'cyclone10gx'])(
  'on Espruino, %s peaks under 5,000 variables, and under what build says',
  { timeout: 600_000 },
  async (name, { skip }) => {
    if (noEspruino) skip(noEspruino);
    const board = await findBoard(name);
    const { peak } = await espruinoPeak(board);
    const { variables } = await buildImage(board, 'espruino');
    expect(peak + WITHIN_A_STEP).toBeLessThan(5000);
    expect(peak + WITHIN_A_STEP).toBeLessThan(variables!);
    expect(variables).toBeLessThan(1.5 * peak);
  },
);
