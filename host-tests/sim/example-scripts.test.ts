import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder } from '../cli/bench.js';
import { script } from './script.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const linesOf = (name: string) => read(`examples/${name}.sim`).split('\n');

function without(name: string, text: string | RegExp) {
  const file = join(scratchFolder(), 'board.yaml');
  writeFileSync(file, read(`manifests/boards/${name}.yaml`).replaceAll(text, ''));
  return file;
}

describe("an example's script", () => {
  it.each(['amplifier', 'atca-module'])('is met by %s', async (name) => {
    const { err, code } = await script([name], linesOf(name));
    expect([err, code]).toEqual(['', 0]);
  });

  it.each([
    ['amplifier', 'requires: gate', 'gate_en on for 35ms'],
    ['amplifier', 'currents: bias,', 'rf_en off for 500ms'],
    ['atca-module', 'onLost: power-down', 'blade_ok off within 30ms'],
    ['atca-module', 'onWarning: { action: output, output: more_air, state: on }', 'more_air on'],
  ])('is not met by %s without "%s"', async (name, key, expectation) => {
    const { err } = await script([without(name, key)], linesOf(name));
    expect(err).toContain(`not met: expect ${expectation}`);
  });
});

describe('a script on a step with two outputs, of which one is on a lost chip', () => {
  const play = (enables: string[]) => {
    const file = join(scratchFolder(), 'board.yaml');
    writeFileSync(
      file,
      `buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 }, u2: { address: 0x61 } }
rails:
  a: { chip: u1, input: VMON1, nominal: 1 V, tolerance: ±5 %, onFault: power-down, ${enables[0]} }
  b: { chip: u1, input: VMON2, nominal: 1 V, tolerance: ±5 %, ${enables[1]} }
outputs: { a_en: { chip: u1, output: HVOUT1 }, b_en: { chip: u2, output: HVOUT1 } }
sequence: { steps: [{ output: [a_en, b_en], rails: [a, b] }] }`,
    );
    const deeds = ['chip u2 gone', 'jump a 1.3V', 'expect a_en off within 1s', 'expect b_en on'];
    const claims = ['a below 0.1V', 'b below 0.1V', 'b above 0.9V'];
    return script([file], [...deeds, 'wait 100ms', ...claims.map((claim) => `expect ${claim}`)]);
  };

  it('proves each rail by its own enable', async () => {
    const { err } = await play(['enable: a_en', 'enable: b_en']);
    expect(err).toMatch(/^Line 7: not met: expect b below 0.1V: b was at 1.000 V\n1 of 5/);
  });

  it('proves nothing of a rail that names no enable, and says what is missing', async () => {
    const { err } = await play(['', '']);
    expect(err).toContain('expect b below 0.1V: only some outputs of its step were on');
    expect(err).toContain('3 of 5 expectations not met');
  });
});

it('a script takes a negative voltage with the minus sign of a data sheet', async () => {
  const lines = ['jump gate −2.5 V', 'expect gate between –2.4V -2.6V'];
  const { err, code } = await script(['amplifier'], lines);
  expect([err, code]).toEqual(['', 0]);
});
