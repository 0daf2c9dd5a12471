import { expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { boardFile } from '../../tools/board/file.js';
import { onChip, read } from './support.js';

const PAGE = read('docs/board-file.md');
const examples = [...PAGE.matchAll(/```yaml\n(.*?)```/gs)].map((match) => match[1]);

test('every example on the page compiles with no warning, given the wiring that it leaves out', () => {
  expect(examples.length).toBeGreaterThanOrEqual(4);
  for (const example of examples) {
    const wiring = onChip()
      .split('\n')
      .filter((line) => !example.includes(`${line.split(':')[0]}:\n`));
    expect(compileBoard([...wiring, example].join('\n')).warnings).toEqual([]);
  }
});

test('the page names every key', () => {
  const keys = new Set();
  JSON.stringify(boardFile.schema, (keyword, value) => {
    if (keyword === 'properties') for (const key of Object.keys(value)) keys.add(key);
    return value;
  });
  expect(keys).toContain('glitchFilter');
  const isBlock = (key) => key === key.toUpperCase();
  expect([...keys].filter((key) => !isBlock(key) && !PAGE.includes(`\`${key}\``))).toEqual([]);
});
