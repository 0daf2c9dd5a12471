import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { nearestTrip, tripMillivolts, tripPoints } from '../../tools/asc/trips.js';

const DIFFERENTIAL = ['VMON1', 'VMON2', 'VMON3', 'VMON4'];
const SINGLE_ENDED = ['VMON5', 'VMON6', 'VMON7', 'VMON8', 'VMON9'];

const TABLES = [
  [29, 'rising', DIFFERENTIAL],
  [30, 'falling', DIFFERENTIAL],
  [31, 'rising', SINGLE_ENDED],
  [32, 'falling', SINGLE_ENDED],
  [35, 'rising', ['HVMON']],
  [36, 'falling', ['HVMON']],
];

// The figures of FPGA-DS-02038 2.0, in volts, a row of the file for each row of a table.
const ROWS = readFileSync(new URL('trip-points.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(',').map(Number));

function cellsOf(number) {
  const cells = ROWS.filter(([table]) => table === number).flatMap(([, fine, ...volts]) =>
    volts.map((each, coarse) => [coarse * 64 + fine, Math.round(each * 1000)]),
  );
  return new Map(cells);
}

describe.each(TABLES)('Table %i', (number, edge, inputs) => {
  const cells = cellsOf(number);

  test('every cell has its voltage, and every other code is prohibited', () => {
    expect(cells.size).toBe(32 * 12);
    const codes = Array.from({ length: 1024 }, (_, code) => code);
    for (const input of inputs) {
      const found = codes.map((code) => tripMillivolts(input, edge, code));
      expect(found).toEqual(codes.map((code) => cells.get(code)));
    }
  });

  test('no cell is nearer to a voltage than the one that is chosen', () => {
    const points = tripPoints(inputs[0], edge);
    const check = (millivolts) => {
      const { code } = nearestTrip(points, millivolts);
      const least = Math.min(...[...cells.values()].map((each) => Math.abs(each - millivolts)));
      expect(Math.abs(cells.get(code) - millivolts)).toBe(least);
    };
    fc.assert(fc.property(fc.integer({ min: 0, max: 14000 }), check), { seed: 1, numRuns: 300 });
  });
});

test('VCCA has no trip table', () => {
  expect(() => tripPoints('VCCA', 'rising')).toThrow('VCCA has no voltage comparators');
});
