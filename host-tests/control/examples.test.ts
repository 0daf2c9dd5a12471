// The example boards that are taken from published power trees.
import { describe, expect, it } from 'vitest';
import { boardOverheads } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { exampleText } from '../firmware/rig.js';
import { boot, boundMs, during, events, latches, outputsOn, switches, until } from './support.js';

describe.each(['cyclone10gx', 'switch-asic', 'server'])('%s', (example) => {
  const board = compileBoard(exampleText(example));
  const outputsOf = (domains) =>
    domains.flatMap(({ steps }) => steps.flatMap((step) => step.outputs));
  const all = outputsOf(board.domains);

  function running() {
    const sim = boot(board, { overheadUs: boardOverheads(board) });
    expect(sim.command('power on').done).toMatchObject({ ok: true, state: 'on' });
    sim.run(100);
    return sim;
  }

  /** Each pair of outputs in which the first has to be on before the second. */
  const pairs = board.domains.flatMap(({ steps, needs }) => {
    const needed = outputsOf(board.domains.filter(({ name }) => needs.includes(name)));
    return steps.flatMap(({ outputs }, at) => {
      const below = [...needed, ...outputsOf([{ steps: steps.slice(0, at) }])];
      return below.flatMap((low) => outputs.map((high) => [low, high]));
    });
  });

  it('starts in order and stops in reverse, with no alarm', () => {
    const sim = running();
    sim.command('power off');
    const at = (output, on) =>
      switches(sim).findLast((it) => it.name === output && it.on === on).atMs;
    expect(pairs.filter(([low, high]) => !(at(low, true) < at(high, true)))).toEqual([]);
    expect(pairs.filter(([low, high]) => !(at(low, false) > at(high, false)))).toEqual([]);
    expect(events(sim, 'alarm', 'action')).toEqual([]);
    expect(all.filter((output) => sim.outputIsOn(output))).toEqual([]);
  });

  const guarded = (name) =>
    board.tables.channels.find((it) => it.name === name).onFault?.act === 'power-down';
  const victims = board.domains.map(({ name, steps }) => [
    name ?? 'its sequence',
    steps.flatMap(({ outputs, rails }) => (outputs.length ? rails : [])).find(guarded),
    name,
  ]);

  it.each(victims)('survives a fault in %s, on %s', (_, rail, domain) => {
    const sim = running();
    const stopped = outputsOf(
      board.domains.filter(({ name, needs }) => name === domain || needs.includes(domain)),
    );
    const left = outputsOn(sim).filter((output) => !stopped.includes(output));
    const { order, at } = during(sim, 100, () =>
      sim.rail(rail).force(1.15 * sim.rail(rail).millivolts),
    );
    expect(at(order[0])).toBeLessThanOrEqual(boundMs(sim, rail));
    until(sim, () => events(sim, 'latch').length, 20_000);
    expect([outputsOn(sim), latches(sim)]).toEqual([left, [rail]]);

    during(sim, 500, () => sim.rail(rail).release());
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
    expect(outputsOn(sim)).toEqual(expect.arrayContaining(all));
  });
});
