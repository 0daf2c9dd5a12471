import { expect, test } from 'vitest';
import { PLANTED } from './list.js';
import { faultySource } from './plant.js';

test.for(PLANTED)('the firmware has the line for this fault: $what', (fault) => {
  expect(() => faultySource(fault)).not.toThrow();
});

test('each of the 23 rules has a fault', () => {
  expect(
    [...Array(23).keys()].filter((at) => !PLANTED.some(({ rule }) => rule === at + 1)),
  ).toEqual([]);
});
