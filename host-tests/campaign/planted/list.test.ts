import { expect, test } from 'vitest';
import { PLANTED } from './list.js';
import { faultySource } from './plant.js';

test.for(PLANTED)('the firmware has the line for this fault: $what', (fault) => {
  expect(() => faultySource(fault)).not.toThrow();
});

test('each of the 19 rules has a fault', () => {
  expect(new Set(PLANTED.map(({ rule }) => rule)).size).toBe(19);
});
