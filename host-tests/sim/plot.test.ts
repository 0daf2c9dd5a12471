import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createSimulation } from '../../hal/sim/index.js';
import { plot } from '../../tools/sim/plot/svg.js';
import { layOut, xOf } from '../../tools/sim/plot/timeline.js';
import { Recording } from '../../tools/sim/recording.js';
import { MAX_POINTS } from '../../tools/sim/trace.js';
import { ROOT, scratchFolder } from '../cli/bench.js';
import { script } from './script.js';
import { ALL, board } from './tree.js';

function record(name = 'tree') {
  const sim = createSimulation({ ...board, name });
  const set = (bits) => sim.secondMaster('u1', [0x51, 0x70, bits]);
  return { sim, set, recording: new Recording(sim) };
}

const texts = (svg, style) =>
  [...svg.matchAll(new RegExp(`class="${style}[^>]*>([^<]*)</text>`, 'g'))].map(
    (match) => match[1],
  );

/** The corners of a lane's first trace. */
function corners(svg, name) {
  const [, line] = new RegExp(`>${name}</text>[^]*?class="trace[^"]*" d="M([^"]*)`).exec(svg);
  return line.split('L').map((pair) => pair.split(' ').map(Number));
}

describe('a recording', () => {
  it('holds the truth at every moment, also of a line that was cut short and of a spread', () => {
    const { sim, set, recording } = record();
    const seen = [];
    const names = ['core', 'io', 'gap', 'port'];
    for (let tick = 0; tick < 200; tick++) {
      if (tick % 50 === 0) set(tick % 100 ? 0 : ALL);
      if (tick === 120) sim.rail('core').force(1400, 3);
      sim.run(0.3);
      seen.push([sim.nowUs, names.map((name) => sim.channel(name).value)]);
    }
    for (const [us, values] of seen) {
      expect(names.map((name) => recording.channels.get(name).at(us))).toEqual(
        values.map((it) => expect.closeTo(it, 3)),
      );
    }
  });

  it('stays bounded, and says from when it is whole', () => {
    const { sim, recording } = record();
    sim.input('button').bounce(10_000);
    sim.run(10_000);
    expect(recording.inputs.get('button').points.length).toBeLessThanOrEqual(MAX_POINTS);
    expect(recording.keptFromUs).toBeGreaterThan(1e6);
  });
});

describe('a plot', () => {
  it('cuts out the waits, and keeps one scale', () => {
    const { panels } = layOut([100_000, 120_000, 5_000_000, 5_040_000], 9e6, 0, 934);
    expect(panels.map(({ fromUs, toUs }) => [fromUs, toUs])).toEqual([
      [92_000, 128_000],
      [4_992_000, 5_048_000],
    ]);
    expect([xOf(panels[0], 100_000), xOf(panels[1], 5_000_000)]).toEqual([80, 360 + 14 + 80]);
  });

  it('puts each enable above its rails, and starts each ramp at its edge', () => {
    const { sim, set, recording } = record();
    sim.run(20);
    set(ALL);
    sim.run(50);
    const svg = plot(recording);
    expect(texts(svg, 'name').join(' ')).toContain('vin stby_en stby core_en io_en core io ready');
    const [edge] = corners(svg, 'core_en')[1];
    const rampPixels = (rail) => {
      const points = corners(svg, rail);
      const top = points.findIndex(([, y]) => y < points[0][1]);
      expect(points[top - 1][0]).toBe(edge);
      return points[top][0] - edge;
    };
    expect(rampPixels('core') / rampPixels('io')).toBeCloseTo(10 / 2, 1);
  });

  it('keeps names as text, and has only numbers in it when nothing happened', () => {
    const svg = plot(record('<script>"\x01&').recording);
    expect(texts(svg, 'title')).toEqual(['&lt;script&gt;&quot;\ufffd&amp;']);
    expect(svg).not.toMatch(/<script|NaN|Infinity/);
  });
});

describe('sim --plot', () => {
  it("draws the README's example, whose expectations are all met", async () => {
    const file = join(scratchFolder(), 'run.svg');
    const lines = readFileSync(join(ROOT, 'examples/standalone.sim'), 'utf8').split('\n');
    const { err, code } = await script(['standalone', '--plot', file], lines);
    expect([err, code]).toEqual(['', 0]);
    const [drawn, published] = [file, join(ROOT, 'docs/standalone.svg')].map((it) =>
      readFileSync(it, 'utf8'),
    );
    expect(texts(drawn, 'label fault')[0]).toMatch(/^alarm core over 1\.[23]\d\d V$/);
    for (const style of ['name', 'label deed'])
      expect(texts(published, style)).toEqual(texts(drawn, style));
  });

  it('refuses a file that it should not or cannot write, before it runs', async () => {
    const file = join(scratchFolder(), 'board.yaml');
    writeFileSync(file, 'mine');
    expect(await script(['--plot', file], ['status'])).toMatchObject({
      out: '',
      err: expect.stringContaining('must end in .svg'),
      code: 1,
    });
    expect(readFileSync(file, 'utf8')).toBe('mine');
    expect((await script(['--plot', `${file}.d/run.svg`], [])).err).toContain('no such folder');
  });
});
