// Rule 15 of docs/protection.md: what is saved, through new board files, damage and new versions.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { restartTable } from '../../firmware/control/restart.js';
import { startFirmware } from '../../firmware/index.js';
import { createSimulation } from '../../hal/sim/index.js';
import { compileBoard } from '../../tools/board/compile.js';
import { oneChip } from '../firmware/rig.js';
import {
  RAIL,
  boot,
  domainStates,
  during,
  events,
  latches,
  outputsOn,
  threeRails,
} from './support.js';

const read = (path) => readFileSync(new URL(path, import.meta.url));
const told = (sim) => events(sim, 'saved').map(({ state }) => state);

describe('after a new board file', () => {
  const ONE = '{ output: a_en, rails: a }';
  const TWO = '{ output: b_en, rails: b }';
  const file = ({
    a = 'power-down',
    asic = 'report',
    steps = `sequence: { steps: [${ONE}, ${TWO}] }`,
  } = {}) => `
rails:
  a: { input: VMON1, nominal: 1 V, ${RAIL}, trim: { min: 0.9 V, max: 1.05 V }, trips: { under: 8 %, over: 8 % }, onFault: ${a} }
  b: { input: VMON2, nominal: 1 V, ${RAIL} }
temperatures: { asic: { input: TMON1, over: 90 C, onFault: ${asic} } }
outputs: { a_en: { output: HVOUT1 }, b_en: { output: HVOUT2 }, fan: { pin: 23 }, port: { pin: 32, initiallyOn: true } }
${steps}`;
  const renamed = (text) =>
    text
      .replace(/\ba\b/g, 'vdd')
      .replace(/a_en/g, 'vdd_en')
      .replace(/\bport\b/g, 'usb');
  const NAMED = `domains: { main: { steps: [${ONE}, ${TWO}] } }`;
  const SPLIT = `domains: { one: { steps: [${ONE}] }, two: { steps: [${TWO}] } }`;

  /** `reflash` restarts the ESP32 with another file. The chip and the journal stay. */
  function install(first) {
    let board = oneChip(first);
    const sim = createSimulation(board);
    sim.boot((hal) => startFirmware(hal, board));
    sim.run(500);
    function reflash(next) {
      board = oneChip(next);
      sim.restart('power-on');
      sim.run(1000);
    }
    return { sim, reflash };
  }

  function pass(sim, channel, value) {
    sim.channel(channel).force(value);
    sim.run(600);
    sim.channel(channel).release();
    sim.run(600);
  }

  describe.each([
    ['renames the parts', renamed(file())],
    ['names the domain', file({ steps: NAMED })],
    ['splits it', file({ steps: SPLIT })],
    ['takes the action away', file({ a: 'report' })],
  ])('that %s', (_, next) => {
    it('"power off" and "output off" hold', () => {
      const { sim, reflash } = install(file());
      ['power off', 'output port off'].forEach((line) => sim.command(line));
      reflash(next);
      expect([outputsOn(sim), told(sim)]).toEqual([[], []]);
    });

    it('a latch holds, until "clear"', () => {
      const { sim, reflash } = install(file());
      pass(sim, 'a', 1300);
      reflash(next);
      expect([outputsOn(sim), sim.command('power on').done.error]).toEqual([['port'], 'latched']);
      sim.command('clear');
      expect(sim.command('power on').done.ok).toBe(true);
    });
  });

  it('the retries that were used stay used', () => {
    const text = file({ a: '{ action: power-down, retries: 1, retryDelay: 700 ms }' });
    const { sim, reflash } = install(text);
    pass(sim, 'a', 1300);
    reflash(renamed(text));
    pass(sim, 'a', 1300);
    expect(latches(sim)).toEqual(['vdd']);
  });

  it('a level of an output is not taken for a voltage', () => {
    const { sim, reflash } = install(file({ asic: '{ action: output, output: fan, state: on }' }));
    pass(sim, 'asic', 105_000);
    reflash(file({ asic: '{ action: vid, rail: a, voltage: 0.94 V }' }));
    expect(Math.min(...sim.chip('u1').setpointHistory.map(({ millivolts }) => millivolts))).toBe(
      940,
    );
    expect([told(sim), latches(sim)]).toEqual([['unmatched'], ['asic']]);
  });

  it('an output that a latch had cut stays off without that action, and an event says so', () => {
    const { sim, reflash } = install(
      file({ asic: '{ action: output, output: port, state: off }' }),
    );
    pass(sim, 'asic', 105_000);
    reflash(file());
    expect([outputsOn(sim), told(sim)]).toEqual([['a_en', 'b_en'], ['unmatched']]);
  });

  it('"power off" for enables that are gone keeps the new ones off, and an event says so', () => {
    const { sim, reflash } = install(file({ steps: `sequence: { steps: [${ONE}] }` }));
    sim.command('power off');
    reflash(file({ steps: 'sequence: { steps: [{ output: fan }] }' }));
    expect([outputsOn(sim), told(sim)]).toEqual([['port'], ['unmatched']]);
  });
});

describe('with a flash that has lost a bit', () => {
  /** Spoils the newest copies of the saved state. */
  function latchedAndDamaged(copies) {
    const sim = boot(threeRails());
    during(sim, 300, () => sim.rail('core').force(1300));
    during(sim, 300, () => sim.rail('core').release());
    const image = Buffer.from(sim.flash.dump());
    for (let at = image.length; copies(image, (at = image.lastIndexOf('"control state"', at - 1)));)
      sim.flash.bytes[at] |= 0x80;
    during(sim, 1000, () => sim.powerCycle());
    return sim;
  }

  it('a latch outlasts one damaged copy', () => {
    let count = 0;
    const sim = latchedAndDamaged(() => !count++);
    expect([outputsOn(sim), latches(sim), told(sim)]).toEqual([[], ['core'], []]);
  });

  it('a latch that no copy holds any more errs to off, and says so', () => {
    const sim = latchedAndDamaged((image, at) =>
      image.toString('latin1', at, at + 120).includes(' latched '),
    );
    during(sim, 500, () => sim.powerCycle());
    expect([outputsOn(sim), latches(sim), told(sim)]).toEqual([[], ['saved-state'], ['damaged']]);
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
  });
});

describe('what version 0.2.0 saved', () => {
  const text = read('../fixtures/saved-v2.yaml').toString();

  /** The ESP32 alone restarts with the new version, and then once more. */
  function upgrade(name, file = text) {
    const flash = { image: gunzipSync(read(`../fixtures/saved-v2-${name}.bin.gz`)) };
    const sim = boot(compileBoard(file), { flash, settleMs: 0 });
    during(sim, 500, () => sim.restart());
    during(sim, 500, () => sim.restart());
    return sim;
  }

  it('"power off" outlasts a restart while it is being migrated', () => {
    const board = compileBoard(text);
    const image = gunzipSync(read('../fixtures/saved-v2-off.bin.gz'));
    const started = [];
    for (let ms = 18; ms < 32; ms += 0.5) {
      const sim = boot(board, { flash: { image: Uint8Array.from(image) }, settleMs: 0 });
      during(sim, ms, () => sim.restart());
      during(sim, 300, () => sim.restart());
      if (sim.rail('core').starts) started.push(ms);
    }
    expect(started).toEqual([]);
  });

  it.each([
    ['fault', ['core']],
    ['step', ['io']],
    ['off', []],
  ])('keeps a domain off, in the case "%s"', (name, latched) => {
    const sim = upgrade(name);
    expect([domainStates(sim), latches(sim), told(sim)]).toEqual([
      { standby: 'on', main: 'off' },
      latched,
      [],
    ]);
    expect([sim.rail('core').starts, sim.outputIsOn('led')]).toEqual([0, name === 'off']);
    sim.command('clear');
    expect(sim.command('power on').done.ok).toBe(true);
  });

  it.each(['fault', 'step', 'off'])(
    'also if the names change with it, in the case "%s"',
    (name) => {
      const sim = upgrade(
        name,
        text.replace(/\bcore\b/g, 'vdd').replace(/^ {2}main:$/m, '  host:'),
      );
      expect([sim.rail('vdd').starts, told(sim)]).toEqual([0, ['unmatched']]);
    },
  );

  it('keeps an output cut and a rail at its fall-back', () => {
    const sim = upgrade('actions');
    expect(latches(sim).toSorted()).toEqual(['asic', 'load']);
    expect([sim.outputIsOn('port_en'), sim.setpointMillivolts('core')]).toEqual([false, 960]);
  });

  it('has its retry', () => {
    const sim = upgrade('retry');
    expect(domainStates(sim).main).toBe('off');
    sim.run(1000);
    expect([domainStates(sim).main, events(sim, 'retry').length]).toEqual(['on', 1]);
  });
});

it('the manual prints the restart table that the firmware has', () => {
  const [, table] = read('../../docs/protection.md')
    .toString()
    .split(/^\| Saved +\| Found .*\n.*\n/m);
  const rows = table.split('\n\n')[0].split('\n');
  expect(
    rows.map((row) =>
      row
        .split('|')
        .slice(1, 4)
        .map((cell) => cell.trim()),
    ),
  ).toEqual(restartTable());
});
