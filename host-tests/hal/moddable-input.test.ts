/** The queue that the UART's interrupt fills, compiled for the host. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTyping } from '../../firmware/console/typing.js';
import { MODDABLE_MANIFESTS } from '../../tools/build/paths.js';
import { whyNoXs } from '../engines/xs/build.js';

/** In a script, `<` has the firmware take a byte, and `!` overruns the UART's own FIFO. */
const PROGRAM = `
#include <stdio.h>
#include "esp32-ring.h"
int main(int count, char **words) {
  static uint8_t bytes[16];
  Input input = {{bytes, sizeof bytes, -5, -5}};
  for (char *next = words[1]; *next; next++) {
    if (*next == '!') inputLose(&input, false);
    else if (*next != '<') inputPut(&input, *next);
    else if (ringCount(&input.ring)) putchar(ringTake(&input.ring));
    if (ringCount(&input.ring) > sizeof bytes) return 1;
  }
  while (ringCount(&input.ring)) putchar(ringTake(&input.ring));
}`;

describe.skipIf(whyNoXs())('console input that waits for the firmware', () => {
  let folder: string;
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'railkeeper-'));
    const words = ['-I', MODDABLE_MANIFESTS, '-x', 'c', '-', '-o', join(folder, 'ring')];
    execFileSync('cc', words, { input: PROGRAM });
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  /** The lines that the console makes of it. A `?` has a line refused. */
  function linesOf(script: string): string[] {
    const lines: string[] = [];
    const typing = createTyping(
      () => lines.push(typing.takeLine()),
      (line) => line,
    );
    typing.receive(execFileSync(join(folder, 'ring'), [script], { encoding: 'latin1' }));
    return lines;
  }
  const CATCH_UP = '<'.repeat(16);

  test('arrives whole while there is room', () => {
    expect(linesOf(`status\nstats\n${CATCH_UP}power on\n`)).toEqual([
      'status',
      'stats',
      'power on',
    ]);
  });

  test('has the line that an overflow cut short refused, with no more input', () => {
    expect(linesOf('vid core 0.9 5V\nstatus\n')).toEqual(['vid core 0.9 ?']);
  });

  test('has the end of a later line refused too, but not a line that is whole', () => {
    expect(linesOf(`status\nstats\nhelp ${CATCH_UP}power off\n${CATCH_UP}info\n`)).toEqual([
      'status',
      'stats',
      '?',
      '?power off',
      'info',
    ]);
  });

  test('never gives a line that was not typed, and shows every loss', () => {
    const letter = fc.constantFrom(...'abc\n\n<<<!');
    const property = fc.property(fc.array(letter, { minLength: 60, maxLength: 200 }), (letters) => {
      const script = `${letters.join('')}${CATCH_UP}\n`;
      const typed = script.replace(/</g, '').split('\n').filter(Boolean);
      const lines = linesOf(script);
      expect(typed).toEqual(expect.arrayContaining(lines.filter((line) => !line.includes('?'))));
      if (!lines.join().includes('?')) expect(lines).toEqual(typed);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
