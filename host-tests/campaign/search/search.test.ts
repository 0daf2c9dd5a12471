import { expect, test } from 'vitest';
import { EVENTS, batchesOf, ordersFrom, runBatch } from './orders.js';
import { STATES } from './small-board.js';

test.for(Object.keys(STATES))('the checks hold for each event on a board that is %s', (state) => {
  const { runs, failures } = runBatch({ prefix: [state], depth: 1, seed: 1 });
  expect([runs, failures]).toEqual([1 + EVENTS.length, []]);
});

test.for([0, 1, 2, 3])('the batches of depth %i hold every order once', (depth) => {
  const orders = [...batchesOf(depth, 1)].flatMap((batch) => [
    ...ordersFrom(batch.prefix, batch.depth),
  ]);
  const each = (EVENTS.length ** (depth + 1) - 1) / (EVENTS.length - 1);
  expect([orders.length, new Set(orders.map(String)).size]).toEqual(Array(2).fill(7 * each));
});
