import { describe, expect, test } from 'vitest';
import { cutEverywhere, type Work } from './cuts.js';
import * as works from './works.js';

const known = ['vid core 1014mV'];
const highFirst = { setpointHighFirst: true, loadUndoesSetpoint: true };

/** The work, and what a cut of the ESP32 alone and of the whole board may be excused for. */
const CASES: [string, Work, string[]?, string[]?][] = [
  ['the harvest of one record', works.harvest(1, false)],
  ['the harvest of three records that are byte for byte the same', works.harvest(3, true)],
  ['the erase of a log', works.erase(false, false), [], ['marked duplicate']],
  [
    'the erase of a log that the same bytes fill again',
    works.erase(true, true),
    [],
    ['marked duplicate'],
  ],
  ['the turn of a page of records', works.recordPageTurn(true)],
  ['the turn of a page of events', works.eventPageTurn()],
  ['a VID move', works.move('vid core 1034mV', {}, known)],
  ['a margin', works.move('margin core +2%', highFirst, known)],
  ['the end of a margin', works.move('margin core off', {}, [...known, 'margin core +2%'])],
  [
    'the first move on a chip that takes the high byte first',
    works.move('vid core 1030mV', highFirst, []),
    ['swapped setpoint'],
  ],
  ['the rewrite of a tag', works.tagRewrite()],
];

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
