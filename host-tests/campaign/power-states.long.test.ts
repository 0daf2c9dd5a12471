import { describe, expect, test } from 'vitest';
import { cutEverywhere } from './cuts.js';
import { POWER_CASES } from './power-works.js';

describe.each([
  ['the ESP32', false],
  ['the whole board', true],
])('when %s loses power', (_, wholeBoard) => {
  test.for(POWER_CASES)('the rules hold at every operation of %s', ([, work]) => {
    const { operations, failures, allowances } = cutEverywhere(work, wholeBoard);
    expect([failures.slice(0, 5), allowances]).toEqual([[], []]);
    expect(operations).toBeGreaterThan(10);
  });
});
