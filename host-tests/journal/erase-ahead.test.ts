// The whole firmware on a simulated board: when it erases flash pages, and what that costs.
import { describe, expect, it } from 'vitest';
import { compileBoard } from '../../tools/board/compile.js';
import {
  RESERVE_EVENTS,
  eventsPerAlarm,
  eventsPerStart,
} from '../../tools/board/summary-erases.js';
import { timingOf } from '../../tools/board/summary.js';
import { events, exampleText, listed, oneChip, standalone, start } from '../firmware/rig.js';

const RAILS = `
rails:
  core: { input: VMON1, nominal: 1.0 V, tolerance: ±5 %, onFault: power-down }
  aux: { input: VMON5, nominal: 1.8 V, tolerance: ±5 % }
`;
const board = oneChip(`${RAILS}
outputs: { core_en: { output: HVOUT1 } }
sequence: { steps: [{ output: core_en, rails: core }] }`);
const port = oneChip(`
currents:
  load: { input: IMON1, shunt: 10 mOhm, nominal: 1 A, over: 2 A, onFault: { action: output, output: port_en, state: off } }
outputs: { port_en: { output: HVOUT2 } }`);
const lowered = oneChip(`
rails:
  core: { input: VMON1, nominal: 1.0 V, tolerance: ±5 %, trim: { min: 0.9 V, max: 1.1 V } }
temperatures:
  die: { input: TMONINT, over: 90 C, onFault: { action: vid, rail: core, voltage: 0.92 V } }`);
const JUNK = new Uint8Array(65_536).fill(0x55);

let hour = 0;
/** Stores events that are never folded. */
function fill(sim, count) {
  while (count--) sim.command(`time ${1_790_000_000_000 + 3_600_000 * hour++}`);
}

/** The flash of a board that has run until its reserve was used up. */
const FULL = (() => {
  const sim = start(board);
  fill(sim, 700);
  // It ends with a new page, so that the counts below do not turn on the size of an entry.
  for (const erases = sim.flash.erases; sim.flash.erases === erases;) fill(sim, 1);
  return sim.flash.dump();
})();

const erasedPages = (sim) => sim.command('stats').done.erasedPages;
const flashCheck = (sim) => sim.command('doctor').rows.find(({ check }) => check === 'flash');
const failErases = (sim) =>
  (sim.flash.onOperation = ({ kind }) => (kind === 'erase' ? 'silent' : undefined));

function msUntilOn(sim) {
  const fromUs = sim.nowUs;
  expect(sim.runUntil(() => sim.outputIsOn('core_en'), 20_000)).toBe(true);
  return (sim.nowUs - fromUs) / 1000;
}

describe('before a start', () => {
  it('junk is erased, so an over-voltage 40 alarms and records later meets no erase', () => {
    const sim = start(board, { flash: { eraseMs: 400, image: JUNK } });
    msUntilOn(sim);
    expect(sim.flash.erases).toBe(16);
    for (let second = 0; second < 40; second++) {
      sim.triggerFault(second);
      sim.rail('aux').force(second % 2 ? 1800 : 1500);
      sim.run(1000);
    }
    sim.rail('core').force(1300);
    sim.run(30);
    expect([sim.outputIsOn('core_en'), sim.flash.erases]).toEqual([false, 16]);
  });

  it('only the pages that the reserve lacks are erased', () => {
    const blank = start(board, { settleMs: 0 });
    const usualMs = msUntilOn(blank);
    const sim = start(board, { flash: { image: FULL }, settleMs: 0 });
    expect(msUntilOn(sim)).toBeLessThan(usualMs + 4 * 50);
    const erases = sim.flash.erases;
    sim.run(1000);
    expect([blank.flash.erases, sim.flash.erases, erasedPages(sim)]).toEqual([0, erases, 4]);
    sim.powerCycle(500);
    expect(msUntilOn(sim)).toBeLessThan(usualMs + 5);
    expect(sim.flash.erases).toBe(erases);
  });

  it('an output that protection would cut waits for the reserve too', () => {
    const sim = start(port, { flash: { image: FULL } });
    expect(sim.command('output port_en on').done.ok).toBe(true);
    const erases = sim.flash.erases;
    fill(sim, RESERVE_EVENTS);
    sim.run(2000);
    expect([erases >= 3, sim.flash.erases]).toEqual([true, erases]);
  });

  it('a power cut at any write or erase costs no entry but the oldest', () => {
    const boot = () => start(board, { flash: { image: FULL }, settleMs: 0 });
    const ofFirstBoot = (sim) => listed(sim, 'events').filter((line) => line.boot === 1);
    const whole = boot();
    const [from, operations] = [whole.stats.operations, []];
    whole.flash.onOperation = ({ kind }) =>
      void (kind === 'read' || operations.push(whole.stats.operations - from));
    msUntilOn(whole);
    whole.flash.onOperation = undefined;
    const kept = ofFirstBoot(whole);
    expect([whole.flash.erases, kept.length > 300]).toEqual([3, true]);
    for (const operation of operations) {
      for (const during of [false, 0.5]) {
        const sim = boot();
        sim.cutPower({ operation, during, wholeBoard: true, offMs: 20 });
        msUntilOn(sim);
        expect([sim.stats.powerCuts, erasedPages(sim)]).toEqual([1, 4]);
        expect(ofFirstBoot(sim)).toEqual(expect.arrayContaining(kept));
      }
    }
  });

  it('a flash full of junk that will not erase delays it by a second', () => {
    const sim = start(board, { flash: { image: JUNK }, before: failErases, settleMs: 0 });
    expect(msUntilOn(sim)).toBeLessThan(1500);
  });
});

describe('a running board', () => {
  it('erases nothing after a restart, and fills its reserve once it is off', () => {
    const sim = start(board, { flash: { image: FULL }, settleMs: 1000 });
    const erases = sim.flash.erases;
    while (erasedPages(sim) > 2) fill(sim, 1);
    expect(flashCheck(sim).result).toBe('warn');
    sim.restart();
    sim.run(3000);
    expect([sim.outputIsOn('core_en'), sim.flash.erases]).toEqual([true, erases]);
    sim.command('power off');
    expect(sim.flash.erases).toBe(erases);
    sim.run(1500);
    expect(flashCheck(sim)).toMatchObject({
      result: 'pass',
      message: `erased pages: 4, for about ${RESERVE_EVENTS} events`,
    });
  });

  it.each([
    ['only watches', oneChip(RAILS.replace(', onFault: power-down', ''))],
    ['protects a rail that is never off', lowered],
  ])('that %s keeps one erased page, and all the history that it can', (_, it) => {
    const sim = start(it, { flash: { image: FULL }, settleMs: 3000 });
    expect(erasedPages(sim)).toBe(1);
  });
});

describe('check', () => {
  it('gives the events that the reserve covers, and the time of an erase', () => {
    expect(timingOf(standalone)).toMatch(/covers about 36 events.*\n.*45 ms.*up to 400 ms/);
    expect(timingOf(lowered)).toContain('since core is never off');
  });

  it.each(['standalone', 'server'])('promises no more alarms than %s stores', (name) => {
    const example = compileBoard(exampleText(name));
    const sim = start(example, { flash: { image: FULL }, settleMs: 500 });
    if (sim.command('power').done.state !== 'on') sim.command('power on');
    const [erases, before] = [sim.flash.erases, events(sim, 'alarm').length];
    const { name: sensor, over } = example.tables.channels.find((it) => it.over && !it.onFault);
    const part = example.rails.some((it) => it.name === sensor) ? 'rail' : 'temperature';
    const left = RESERVE_EVENTS - eventsPerStart(example.tables);
    const alarms = Math.floor(left / (eventsPerAlarm(example.tables) + 1));
    expect(alarms).toBeGreaterThan(0);
    for (let i = 0; i < alarms; i++) {
      sim[part](sensor).force(1.1 * over);
      sim.triggerFault(i);
      sim.run(1500);
      sim[part](sensor).release();
      sim.run(800);
    }
    expect([events(sim, 'alarm').length - before, sim.flash.erases]).toEqual([alarms, erases]);
  });
});

describe('a flash that stops erasing', () => {
  function wornBoard() {
    const sim = start(board, { flash: { image: FULL }, settleMs: 1000 });
    failErases(sim);
    return sim;
  }

  it('is given up on and reported, and costs three pages of history', () => {
    const sim = wornBoard();
    const [erases, before] = [sim.flash.erases, listed(sim, 'events').length];
    fill(sim, 200);
    sim.run(70_000);
    expect(events(sim, 'flash')).toMatchObject([{ state: 'worn-out' }]);
    expect(flashCheck(sim).result).toBe('fail');
    expect(listed(sim, 'events').length).toBeGreaterThan(before);
    expect(sim.flash.erases - erases).toBe(10);
    fill(sim, 20);
    sim.run(30_000);
    expect([sim.flash.erases - erases, sim.outputIsOn('core_en')]).toEqual([10, true]);
  });

  it('is taken up again if it recovers within half a minute', () => {
    const sim = wornBoard();
    fill(sim, 200);
    sim.run(10_000);
    sim.flash.onOperation = undefined;
    sim.run(20_000);
    const from = events(sim).length;
    fill(sim, 200);
    expect(
      events(sim)
        .slice(from)
        .filter(({ stored }) => stored === false).length,
    ).toBe(0);
    expect(events(sim, 'flash')).toEqual([]);
  });

  it('for a moment has those pages tried again before any entry is given up', () => {
    const watching = oneChip(RAILS.replace(', onFault: power-down', ''));
    const sim = start(watching, {
      flash: { image: JUNK },
      before: (sim) => sim.flash.failNext('silent', 6),
      settleMs: 2000,
    });
    fill(sim, 440);
    expect(listed(sim, 'events').length).toBe(441);
  });

  const lastPage = (byte) => (bytes) =>
    [...Array(16).keys()].findLast((n) => bytes[4096 * n] === byte);

  it.each([
    ['full', lastPage(0xa5), 2 + 2 * 6],
    ['blank', lastPage(0xff), 0],
  ])('on one %s page only loses no event', (_, pageOf, erases) => {
    const sim = start(board, { flash: { image: FULL }, settleMs: 1000 });
    const page = pageOf(sim.flash.bytes);
    const wear = sim.flash.wear[page];
    sim.flash.badPages.add(page);
    fill(sim, 1200);
    expect(events(sim).filter(({ stored }) => stored === false).length).toBe(0);
    expect(sim.flash.wear[page] - wear).toBe(erases);
  });
});
