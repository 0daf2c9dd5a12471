import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { survey } from '../../tools/sim/survey/survey.js';
import { railkeeper, scratchFolder } from '../cli/bench.js';

const BASE = 'buses: { main: { sda: 21, scl: 22 } }\nchips: { u1: { address: 0x60 } }\n';

function findings(text) {
  const all = [...survey(compileBoard(BASE + text)).findings];
  return Object.fromEntries(all.map((finding) => [`${finding.name} ${finding.fault}`, finding]));
}

describe('a survey of faults', () => {
  it('says what the board did about each, and how soon', () => {
    const found = findings(`
rails:
  core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, onFault: power-down }
  io: { input: VMON5, nominal: 3.3 V, under: 5 % }
currents:
  port:
    { input: IMON1, shunt: 10 mOhm, over: 2 A, faultDelay: 50 ms,
      onFault: { action: output, output: port_en, state: off } }
temperatures:
  asic: { input: TMON1, over: 90 C, onUnreadable: { action: output, output: fan, state: on, after: 300 ms } }
inputs:
  hot: { pin: 34, onFault: power-down }
outputs:
  core_en: { output: HVOUT1, route: true }
  io_en: { output: HVOUT2, route: true }
  port_en: { output: HVOUT3, route: true }
  fan: { pin: 23 }
sequence:
  automatic: false
  steps: [{ output: core_en, rails: core }, { output: io_en, rails: io }]
`);
    const deeds = Object.entries(found).map(([key, it]) => [key, it.starting.did, it.running.did]);
    expect(deeds.filter(([key]) => !key.endsWith('lost reading'))).toEqual([
      ['core over-voltage', 'power-down', 'power-down'],
      ['core under-voltage', 'power-down', 'power-down'],
      ['io over-voltage', 'nothing', 'nothing'],
      ['io under-voltage', 'power-down', 'alarm only'],
      ['port over-current', 'port_en off', 'port_en off'],
      ['asic over-temperature', 'alarm only', 'alarm only'],
      ['hot active', 'power-down', 'power-down'],
    ]);
    const between = (low, high) => expect.toSatisfy((ms) => ms >= low && ms <= high);
    expect(found['core over-voltage'].starting.afterMs).toEqual(between(0.5, 20));
    expect(found['core under-voltage'].starting.afterMs).toEqual(between(100, 125));
    expect(found['port over-current'].running.afterMs).toEqual(between(50, 80));
    expect(found['asic lost reading'].running).toMatchObject({
      did: 'fan on',
      afterMs: between(300, 1800),
    });
    // Its chip has the diode too.
    expect(found['io lost reading'].running.did).toBe('fan on');
  });

  it('names the domain that stopped, or that was kept from starting', () => {
    const found = findings(`
rails:
  stby: { input: VMON1, nominal: 1 V, under: 5 % }
inputs:
  hot: { pin: 34, onFault: { action: power-down, domain: main } }
outputs: { stby_en: { output: HVOUT1, route: true }, main_en: { output: HVOUT2, route: true } }
domains:
  standby: { steps: [{ output: stby_en, rails: stby }] }
  main: { needs: standby, steps: [{ output: main_en }] }
`);
    const { starting, running } = found['hot active'];
    expect([starting.did, running.did]).toEqual(['main held off', 'main down']);
  });

  it('marks an action that cannot reach its output', () => {
    const found = findings(`
rails:
  core: { input: VMON1, nominal: 1 V, under: 5 %, over: 5 %, onUnreadable: { action: power-down, after: 100 ms } }
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core }] }
`);
    expect(found['core lost reading'].running).toEqual({
      verdict: 'unanswered',
      did: 'reported, but its action changed nothing',
    });
  });

  it('is refused for a board that does not start even when well', () => {
    const text = `
rails:
  core: { input: VMON1, nominal: 1 V, under: 5 %, simulate: { ramp: 500 ms } }
outputs: { core_en: { output: HVOUT1, route: true } }
sequence: { steps: [{ output: core_en, rails: core, deadline: 50 ms }] }
`;
    expect(() => findings(text)).toThrow(/does not start even with no fault/);
  });
});

describe('check --faults', () => {
  it('marks what nothing answers, and fails for that only with --strict', async () => {
    const file = join(scratchFolder(), 'board.yaml');
    writeFileSync(file, `${BASE}rails: { core: { input: VMON1, nominal: 1 V, under: 5 % } }`);
    const { out, code } = await railkeeper('check', file, '--faults');
    expect(out).toMatch(/^core +over-voltage +1\.320 V +!! nothing +!! nothing$/m);
    expect([out, code]).toEqual([expect.stringContaining('Nothing answers 2'), 0]);
    const strict = await railkeeper('check', file, '--faults', '--strict', '--json');
    const lines = strict.out
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines.map(({ running }) => running.verdict)).toEqual([
      'unanswered',
      'reported',
      'reported',
    ]);
    expect(strict.code).toBe(4);
  });
});
