import { describe, expect, test } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import { launchCode } from '../../tools/build/entry.js';
import { link } from '../../tools/build/link.js';

const RAIL = 'nominal: 1 V, under: 5 %, over: 5 %';

/** For each feature: functions that only it needs, and the least of a board file that asks for it. */
const FEATURES = {
  settings: { has: ['createSettings', 'createStaging'], core: ', trips: { over: 8 % }' },
  vid: { has: ['createVid', 'vidCommands'], core: ', trim: { min: 0.9 V, max: 1.1 V }' },
  outputs: { has: ['outputCommand'], more: 'outputs: { fan: { pin: 23 } }' },
  inputs: { has: ['sampleChips', 'inputCommand'], more: 'inputs: { hot: { pin: 34 } }' },
  spreads: { has: ['watchSpreads'], more: 'spreads: { gap: { between: [core, io], over: 1 V } }' },
  app: { has: ['createRunner', 'withFed', 'sharePort'], more: 'app: app.ts' },
  grant: { has: ['grantedBus'], bus: ', grant: 35' },
  actions: {
    has: ['clearCommand'],
    core: ', onFault: { action: output, output: fan, state: on }',
    more: 'outputs: { fan: { pin: 23 } }',
  },
  power: {
    has: ['powerCommand', 'runDomain'],
    more: 'outputs: { en: { pin: 23 } }\nsequence: { steps: [{ output: en, rails: core }] }',
  },
};

async function linked({ bus = '', core = '', more = '' }) {
  const { tables } = compileBoard(`name: least
buses: { main: { sda: 21, scl: 22${bus} } }
chips: { u1: { address: 0x60, writeProtectPin: 4 } }
rails: { core: { input: VMON1, ${RAIL}${core} }, io: { input: VMON2, ${RAIL} } }
${more}`);
  const { imports, call } = launchCode(tables, 'hal');
  return { features: tables.features, code: await link(`${imports}\n${call};`, tables.features) };
}

describe('an image has the code of the features that its board uses, and of no other', () => {
  test.each([['none', {}], ...Object.entries(FEATURES)])('with %s', async (name, board) => {
    const { features, code } = await linked(board);
    if (name === 'none') expect(features).toEqual([]);
    else expect(features).toContain(name);
    for (const [feature, { has }] of Object.entries(FEATURES)) {
      const found = has.filter((each) => code.includes(`function ${each}(`));
      expect(found, feature).toEqual(features.includes(feature) ? has : []);
    }
    expect(code.includes('function createControl(')).toBe(features.includes('control'));
  });
});
