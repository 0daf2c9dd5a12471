/** A blank Moddable image on XS takes a board file, and runs it as an image that has it built in does. */
import { expect, test } from 'vitest';
import { applyLines, compileBoard } from '../../tools/index.js';
import { buildModdable } from '../../tools/build/index.js';
import { appliedWorkPerSweep } from '../bench/work.js';
import { exampleText } from '../firmware/rig.js';
import { withBench } from './bench.js';
import { onEngine, whyNoEngine } from './programs.js';

const noXs = whyNoEngine('moddable');

test.skipIf(noXs)(
  'on XS, a blank image takes a file, powers up and trips on its limit',
  async () => {
    const text = exampleText('standalone');
    const { files } = await buildModdable({ mcu: 'esp32' });
    withBench(
      compileBoard(text),
      await onEngine('moddable', files['main.js']),
      {},
      ({ sim, notes }) => {
        for (const each of [text, text.replace('over: 5 %\n    trim', 'over: 1.04 V\n    trim')]) {
          expect(applyLines(each).filter((line) => !sim.command(line).done.ok)).toEqual([]);
          sim.run(600);
          expect(sim.stepsOn()).toEqual([true, true, true]);
        }
        sim.rail('core').force(1046);
        sim.run(100);
        expect(sim.lines.find(({ kind }) => kind === 'alarm')).toMatchObject({ limit: 1040 });
        expect(notes.filter((note) => note.startsWith('fault'))).toEqual([]);
      },
    );
  },
);

test.skipIf(noXs).each(['standalone', 'eight-chips'])(
  'a sweep of %s takes XS at most 5 %% more bytecodes applied than with only its own features built in',
  async (name) => {
    const { applied, baked } = await appliedWorkPerSweep(exampleText(name));
    expect(applied / baked).toBeLessThan(1.05);
  },
);
