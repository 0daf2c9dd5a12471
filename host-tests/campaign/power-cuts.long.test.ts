import { describe, expect, test } from 'vitest';
import { cutEverywhere } from './cuts.js';
import { CASES } from './works.js';

describe.each([
  ['the ESP32', false],
  ['the whole board', true],
])('when %s loses power', (_, wholeBoard) => {
  test.for(CASES)('nothing is lost at any operation of %s', ([, work, alone = [], whole = []]) => {
    const { failures, allowances } = cutEverywhere(work, wholeBoard);
    expect(failures.slice(0, 5)).toEqual([]);
    expect(wholeBoard ? whole : alone).toEqual(expect.arrayContaining(allowances));
  });
});
