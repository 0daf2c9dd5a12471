import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withCoreOver } from '../apply/support.js';
import { boardOnPort, eventually, hasTerminal, scratchFolder, start } from './bench.js';

test.skipIf(!hasTerminal)(
  'on a terminal, apply over a serial port asks, and goes on only after a yes',
  async () => {
    const { sim, port } = await boardOnPort('standalone');
    const path = join(scratchFolder(), 'board.yaml');
    writeFileSync(path, withCoreOver('4 %'));
    for (const [answer, said, boots] of [
      ['', 'Nothing was changed.', 1],
      ['y', 'The unit runs standalone', 2],
    ]) {
      const running = start(['apply', path, '--port', port.path], { terminal: true });
      await eventually(() =>
        expect(running.out).toMatch(/core over: 1.05 V[^]*Apply it\? \[y\/N\]/),
      );
      running.child.stdin.write(`${answer}\r`);
      await running.exit;
      expect([running.out, sim.stats.boots]).toEqual([expect.stringContaining(said), boots]);
    }
  },
);
