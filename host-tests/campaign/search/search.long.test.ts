import { expect, test } from 'vitest';
import { runBatch } from './orders.js';
import { STATES } from './small-board.js';

test.for(Object.keys(STATES))(
  'the checks hold for each two events on a board that is %s',
  (state) => {
    const { failures, tally } = runBatch({ prefix: [state], depth: 2, seed: 1 });
    expect(failures.slice(0, 5)).toEqual([]);
    expect(Object.keys(tally)).toEqual(expect.arrayContaining(['judged latch', 'judged start']));
  },
);
