import { expect, test } from 'vitest';
import { minifyForEspruino } from '../../tools/build/espruino.js';

test.each([
  ['if (a) return undefined; a();', /\{if\(.\)return;.\(\)\}/],
  ['a(); return undefined;', /\{.\(\)\}/],
  ['a(a ? 1 : undefined);', /1:void 0/],
  ['a(); return;', /\{.\(\)\}/],
  ['for (;;) if (a()) return;', /return void 0\}/],
])(
  'a function with "%s" is shortened, and does not end in the bare return that Espruino throws on',
  async (body, shape) => {
    expect(await minifyForEspruino(`function f(a) { ${body} } f(print);`)).toMatch(shape);
  },
);
