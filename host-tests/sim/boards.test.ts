import { readFileSync, readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';

const FOLDER = new URL('../../manifests/boards/', import.meta.url);

describe.each(readdirSync(FOLDER).filter((file) => file.endsWith('.yaml')))('%s', (file) => {
  const board = compileBoard(readFileSync(new URL(file, FOLDER), 'utf8'));

  it.each([true, false])('is healthy when left alone, with preprogrammed %s', (preprogrammed) => {
    const sim = createSimulation(board, { preprogrammed, autoTrigger: true });
    sim.run(1000);
    const sequenced = board.outputs.flatMap((output) => output.rails);
    for (const { name, nominalMillivolts } of board.rails) {
      expect(sim.rail(name).millivolts).toBe(sequenced.includes(name) ? 0 : nominalMillivolts);
    }
    expect(sim.chips.flatMap((chip) => [...chip.flips, ...chip.records])).toEqual([]);
  });

  it('has its comparators where the compiler says that they trip', () => {
    const sim = createSimulation(board);
    for (const { channel, side, unit, actual } of board.trips) {
      if (unit !== 'mV') continue;
      const { chip, input, divider, scale } = sim.rail(channel).description;
      const point = sim.chip(chip).tripPoint(input, side === 'over' ? 'A' : 'B');
      // The scale of each example passes through zero.
      const gain = scale ? scale.values[1] / scale.pinMillivolts[1] : divider;
      expect((side === 'over' ? point.rising : point.falling) * gain).toBeCloseTo(actual, 0);
    }
    expect(board.trips.length).toBeGreaterThan(0);
  });
});
