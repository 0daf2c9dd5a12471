import { describe, expect, test } from 'vitest';
import { unpackFile } from '../../tools/board/packed.js';
import { applyLines, compileBoard } from '../../tools/index.js';
import { whyNotSendable } from '../../tools/device/protocol.js';
import { exampleText } from '../firmware/rig.js';
import { STANDALONE, apply, boardEvents, edited, events, fingerprintOf } from './support.js';
import { listed, running, send, unit, withCoreOver } from './support.js';

const TIGHTER = withCoreOver('1.04 V');
const TIGHTEST = withCoreOver('1.03 V');
const [A, B, C] = [STANDALONE, TIGHTER, TIGHTEST].map(fingerprintOf);

const fileOf = (sim) =>
  unpackFile(
    sim
      .command('board')
      .rows.map(({ packed }) => packed)
      .join(''),
  );

describe('an applied file', () => {
  test('takes effect with no enable moved, trips on its limit, and outlasts a blackout', () => {
    const sim = unit();
    sim.command('output fan on');
    sim.moves.length = 0;
    expect(apply(sim, TIGHTER)).toMatchObject({ ok: true, fingerprint: B });
    expect([running(sim), sim.moves, boardEvents(sim)]).toEqual([B, [], [`applied ${A} ${B}`]]);
    sim.powerCycle();
    sim.run(600);
    expect([running(sim), boardEvents(sim).length]).toEqual([B, 1]);
    sim.rail('core').force(1046);
    sim.run(100);
    expect(events(sim, 'alarm')).toMatchObject([{ name: 'core', limit: 1040 }]);
    expect(sim.outputIsOn('core_en')).toBe(false);
  });

  test('is given back as it was written, as is the one that was flashed', () => {
    const sim = unit();
    expect([fileOf(sim), sim.command('board').done.origin]).toEqual([STANDALONE, 'flash']);
    const text = `# 5 µs @ 25 °C / "quoted" \\ 電源\r\n${edited(TIGHTER, 'name: standalone', 'name: "a @b/c µ"')}`;
    apply(sim, text);
    expect([fileOf(sim), sim.command('board').done.origin]).toEqual([text, 'apply']);
    expect(sim.command('info').done.board).toBe('a @b/c µ');
  });

  test('keeps a latch and a power off', () => {
    const sim = unit();
    sim.rail('aux').force(2000);
    sim.run(300);
    sim.rail('aux').release();
    sim.run(300);
    apply(sim, TIGHTER);
    expect(sim.command('power').rows).toMatchObject([{ type: 'latch', name: 'aux' }]);
    sim.command('clear');
    sim.moves.length = 0;
    apply(sim, TIGHTEST);
    expect([running(sim), sim.moves]).toEqual([C, []]);
  });

  test('can follow another for ever, and only the fourth needs an erase', () => {
    const sim = unit();
    const erases = [TIGHTER, TIGHTEST, STANDALONE, TIGHTER, TIGHTEST].map((text) => {
      const before = sim.boardFlash.erases;
      apply(sim, text);
      expect(running(sim)).toBe(fingerprintOf(text));
      return sim.boardFlash.erases - before;
    });
    expect([erases, sim.moves]).toEqual([[0, 0, 0, 2, 2], []]);
  });

  test('ends a margin first, since the new file may have no trim for that rail', () => {
    const sim = unit();
    sim.command('margin core +3%');
    const fixed = edited(
      STANDALONE,
      / {4}trim:\n( {6}.*\n)+/,
      '',
      / {4}onFault: { action: vid.*\n/,
      '',
    );
    expect([apply(sim, fixed).ok, sim.setpointMillivolts('core'), sim.moves]).toEqual([
      true,
      1000,
      [],
    ]);
  });

  test('waits for a start that is under way', () => {
    const sim = unit(edited(STANDALONE, 'delay: 5 ms', 'delay: 2 s'));
    apply(sim, edited(TIGHTER, 'delay: 5 ms', 'delay: 2 s'));
    const told = listed(sim, 'events').filter(({ kind }) => kind === 'power' || kind === 'board');
    expect(told.map(({ state }) => state)).toEqual(['off', 'starting', 'on', 'applied', 'on']);
  });

  test('can be pasted whole, and each of its lines is one that the console takes', () => {
    const text = exampleText('eight-chips');
    const sim = unit(text, { image: {} });
    const lines = applyLines(text);
    expect(lines.map(whyNotSendable).filter(Boolean)).toEqual([]);
    sim.type(lines.map((line) => `${line}\n`).join(''));
    sim.run(4000);
    const answers = sim.lines.filter(({ type }) => type === 'done');
    expect(answers.map(({ ok }) => ok)).toEqual(lines.map(() => true));
    expect(running(sim)).toBe(fingerprintOf(text));
  });
});

describe('a try', () => {
  test('ends with the next restart, for the file that was kept', () => {
    const sim = unit();
    apply(sim, TIGHTER);
    apply(sim, TIGHTEST, { try: true });
    expect(sim.command('board').done).toMatchObject({ origin: 'try', fingerprint: C });
    sim.restart();
    sim.run(600);
    expect([running(sim), sim.moves]).toEqual([B, []]);
    expect(boardEvents(sim).slice(1)).toEqual([`trying ${B} ${C}`, `dropped try-over ${C} ${B}`]);
  });

  test('ends after ten minutes, and switches off what only it had', () => {
    const small = `
period: 1 s
buses: { main: { sda: 21, scl: 22 } }
chips: { u1: { address: 0x60 } }
rails: { core: { input: VMON1, nominal: 1 V, over: 5 % } }
`;
    const more = `${small}outputs: { led: { chip: u1, output: GPIO2, route: true } }\n`;
    const sim = unit(more, { image: {} });
    apply(sim, small);
    apply(sim, more, { try: true });
    sim.command('output led on');
    sim.run(598_000);
    expect([running(sim), sim.moves]).toEqual([fingerprintOf(more), ['+led']]);
    sim.run(3000);
    expect([running(sim), sim.moves]).toEqual([fingerprintOf(small), ['+led', '-led']]);
  });

  test('that a restart ends has its own pins switched off, and its other outputs named', () => {
    const outputs = '  lamp: { pin: 25 }\n  led: { chip: u1, output: GPIO3, route: true }\n';
    const more = edited(STANDALONE, '  fan: { pin: 23 }\n', `  fan: { pin: 23 }\n${outputs}`);
    const sim = unit(more, { image: compileBoard(STANDALONE) });
    apply(sim, more, { try: true });
    send(sim, ['output lamp on', 'output led on']);
    sim.restart();
    sim.run(600);
    expect(sim.moves).toEqual(['+lamp', '+led', '-lamp']);
    expect(events(sim, 'board').at(-1).message).toMatch(/not switched off.*: led$/);
  });

  test('can be made to last by applying the same file', () => {
    const sim = unit();
    apply(sim, TIGHTER, { try: true });
    apply(sim, TIGHTER);
    sim.restart();
    sim.run(600);
    expect(running(sim)).toBe(B);
  });
});

describe('a new file is dropped for the one before it', () => {
  const MONITOR = edited(
    STANDALONE,
    /outputs:[^]*/,
    '',
    /,? +on(Fault|Unreadable): ({.*?}|\S+)/g,
    '',
  );

  test('if no chip answers, before it has saved or switched anything', () => {
    const protects = `${edited(MONITOR, 'over: 13 V', 'over: 13 V, onUnreadable: { action: output, output: fan, state: off, after: 0 s }')}outputs: { fan: { pin: 23, initiallyOn: true } }`;
    const wrong = edited(protects, 'sda: 21', 'sda: 25');
    const sim = unit(protects);
    expect(apply(sim, wrong, { settleMs: 2000 }).ok).toBe(true);
    const [old, next] = [protects, wrong].map(fingerprintOf);
    expect(boardEvents(sim)).toEqual([
      `applied ${old} ${next}`,
      `dropped no-answer ${next} ${old}`,
    ]);
    expect([running(sim), sim.moves, events(sim, 'saved')]).toEqual([old, [], []]);
  });

  test('and a blackout meanwhile is still one for the file before', () => {
    const manual = edited(STANDALONE, 'sequence:\n', 'sequence:\n  automatic: false\n');
    const sim = unit(manual);
    sim.command('power on');
    apply(sim, edited(MONITOR, 'sda: 21', 'sda: 25'), { settleMs: 0, force: true });
    sim.moves.length = 0;
    sim.after(300, () => sim.powerCycle());
    sim.run(3000);
    expect([running(sim), sim.command('power').done.state]).toEqual([fingerprintOf(manual), 'off']);
    expect(sim.moves).toEqual([]);
  });

  test('and a pin that it took over from a try is switched off', () => {
    const heated = `${MONITOR}outputs: { heater: { pin: 23, initiallyOn: true } }`;
    const sim = unit(heated, { image: compileBoard(MONITOR) });
    apply(sim, heated, { try: true });
    apply(sim, edited(heated, 'sda: 21', 'sda: 25'), { settleMs: 2000 });
    expect([running(sim), sim.moves]).toEqual([fingerprintOf(MONITOR), ['+heater', '-heater']]);
  });

  test('but not if one chip answers, and late', () => {
    const sim = unit();
    apply(sim, TIGHTER, { settleMs: 0 });
    sim.chips.forEach((chip) => chip.vanish());
    sim.after(700, () => sim.chip('u2').reappear());
    sim.run(3000);
    expect(running(sim)).toBe(B);
  });

  test('if its start throws', () => {
    const wrap = (hal) => ({
      ...hal,
      openBus(config) {
        if (config.hz === 100_000) throw new RangeError('no such speed');
        return hal.openBus(config);
      },
    });
    const sim = unit(STANDALONE, { wrap });
    apply(sim, TIGHTER);
    apply(sim, edited(TIGHTEST, '400 kHz', '100 kHz'));
    expect([running(sim), sim.moves]).toEqual([B, []]);
    expect(boardEvents(sim).at(-1)).toMatch(/^dropped crashed/);
  });

  test.each([
    [['panic'], 0, A],
    [['power-on', 'brown-out'], 0, B],
    [['watchdog'], 1000, B],
    [['software', 'software', 'software'], 1000, B],
    [['watchdog', 'panic'], 1000, A],
    [['watchdog', 'panic'], 21_000, B],
  ])('or not, by the resets %j, each %i ms after a start', (reasons, ms, expected) => {
    const sim = unit();
    apply(sim, TIGHTER, { settleMs: 0 });
    sim.runUntil(() => sim.stats.boots === 2, 200);
    reasons.forEach((reason) => {
      sim.run(ms);
      sim.restart(reason);
    });
    sim.run(600);
    expect(running(sim)).toBe(expected);
  });
});

describe('flash', () => {
  test('wins over what was applied, which never comes back', () => {
    const sim = unit();
    apply(sim, TIGHTER);
    sim.flashImage(compileBoard(TIGHTEST));
    sim.flashImage(compileBoard(STANDALONE));
    expect(running(sim)).toBe(A);
    expect(boardEvents(sim).slice(1)).toEqual([`flashed ${B} ${C}`, `flashed ${C} ${A}`]);
  });

  test('wins with the file that was flashed before, by its stamp', () => {
    const sim = unit();
    apply(sim, TIGHTER);
    sim.flashImage({ ...compileBoard(STANDALONE), stamp: 'again' });
    expect(boardEvents(sim).at(-1)).toBe(`flashed ${B} ${A}`);
  });
});

describe('a blank unit', () => {
  test('drives no pin, touches no bus, answers info, and powers up once it has a file', () => {
    const sim = unit(STANDALONE, { image: {}, logTransfers: true });
    sim.run(30_000);
    const driven = Array.from({ length: 40 }, (_, pin) => sim.hal.drivenLevel(pin));
    expect([driven.filter((it) => it !== undefined), sim.transfers]).toEqual([[], []]);
    expect(sim.command('info').done).toMatchObject({ ok: true, product: 'railkeeper', boot: 1 });
    expect(sim.command('power on').done.error).toBe('no-board');
    expect(sim.command('board')).toMatchObject({ rows: [], done: { origin: 'none' } });
    apply(sim, STANDALONE);
    expect(sim.moves).toEqual(['+core_en', '+aux_en', '+io_en']);
    expect(boardEvents(sim)).toEqual([`applied none ${A}`]);
  });

  test('forgets an earlier power on only if the board has lost its supply meanwhile', () => {
    const manual = edited(STANDALONE, 'sequence:\n', 'sequence:\n  automatic: false\n');
    const states = [false, true].map((isCycled) => {
      const sim = unit(manual);
      sim.command('power on');
      sim.flashImage({});
      if (isCycled) sim.powerCycle();
      apply(sim, manual);
      return sim.command('power').done.state;
    });
    expect(states).toEqual(['on', 'off']);
  });
});

test('a platform without a board flash answers unsupported, and points to flash', () => {
  const sim = unit(STANDALONE, { wrap: (hal) => ({ ...hal, boardFlash: undefined }) });
  for (const done of send(sim, [...applyLines(TIGHTER), 'board']))
    expect(done).toMatchObject({ error: 'unsupported', message: expect.stringMatching(/flash$/) });
});
