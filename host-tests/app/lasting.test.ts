/** What an app may wear, and what it leaves behind when it is refused, throws or is gone. */
import { describe, expect, test } from 'vitest';
import type { App, AppBoard } from '../../firmware/app/api.js';
import type { BuiltApp } from '../../firmware/app/budget.js';
import { appLines } from '../../tools/board/summary-app.js';
import { BOARD, start } from './support.js';

const SLOW = BOARD.replace('period: 5 ms', 'period: 500 ms').replace(/inputs:\n.*\n/, '');

/** A board that is on, whose app the test plays. */
function played(text = SLOW) {
  let api: AppBoard;
  const { sim, events } = start((board) => void (api = board), text);
  sim.run(2000);
  function run(line: string, thenMs = 100): string {
    let answer: string | undefined;
    api.run(line, ({ error }) => (answer = error ?? 'ok'));
    sim.runUntil(() => !!answer, 20_000);
    sim.run(thenMs);
    return answer!;
  }
  const repeat = (count: number, lines: string[]): string[] =>
    Array.from({ length: count }, () => lines.map((line) => run(line))).flat();
  const savedOns = (): number =>
    Buffer.from(sim.flash.bytes).toString('latin1').split('O p23 1 ').length - 1;
  function isOnAfterRestart(): boolean {
    sim.restart();
    sim.run(1000);
    return sim.outputIsOn('led');
  }
  return { sim, events, run, repeat, savedOns, isOnAfterRestart, api: () => api };
}

const BLINK = ['output led on', 'output led off'];

describe('an output that the app sets', () => {
  test('blinks without a refusal, and soon without writing its state', () => {
    const { sim, repeat, savedOns } = played();
    repeat(20, BLINK);
    let switches = 0;
    sim.onSwitch(() => switches++);
    const before = savedOns();
    expect(before).toBeGreaterThan(16);
    expect(new Set(repeat(50, BLINK))).toEqual(new Set(['ok']));
    expect(switches).toBe(100);
    expect(savedOns()).toBe(before);
  });

  test('is on after a restart, unless it blinked', () => {
    const { run, repeat, isOnAfterRestart } = played();
    run('output led on');
    expect(isOnAfterRestart()).toBe(true);
    repeat(20, BLINK);
    run('output led on');
    expect(isOnAfterRestart()).toBe(false);
  });

  test('is saved as on again once it has stayed on', () => {
    const { run, repeat, isOnAfterRestart } = played();
    repeat(20, BLINK);
    run('output led on', 600_000);
    expect(isOnAfterRestart()).toBe(true);
  });

  test.each(['on', 'off'])("keeps a person's %s through a restart, though it blinked", (level) => {
    const { sim, run, repeat, isOnAfterRestart } = played(
      SLOW.replace('pin: 23', 'pin: 23, initiallyOn: true'),
    );
    repeat(20, BLINK);
    run('output led on');
    sim.command(`output led ${level}`);
    expect(isOnAfterRestart()).toBe(level === 'on');
  });
});

describe('the ration of writes', () => {
  const count = (answers: string[], answer: string): number =>
    answers.filter((each) => each === answer).length;

  test('ends a loop of starts, refuses no off and no person, and comes back', () => {
    const { sim, run, repeat } = played(BOARD);
    const answers = repeat(20, ['power off', 'power on']);
    expect([count(answers, 'ok'), count(answers, 'rationed')]).toEqual([20 + 16, 4]);
    expect([run('clear'), run('power step 1'), run('power step 0')]).toEqual([
      'rationed',
      'rationed',
      'ok',
    ]);
    expect(sim.command('power on').done.ok).toBe(true);
    run('power off', 60_000);
    expect(run('power on')).toBe('ok');
  });

  test('is not drawn on by commands that write nothing', () => {
    const answers = played().repeat(20, ['power on', 'clear', 'margin core 50%']);
    expect(answers).not.toContain('rationed');
  });

  test.each([
    ['tag u1 write 0 01020304050607', 'tag u1 erase'],
    ['margin core 1%', 'margin core 2%'],
    ['time 1800000000000', 'time 1900000000000'],
  ])('ends a loop of %s and %s', (...lines) => {
    const { repeat, run } = played(
      BOARD.replace('writeProtectPin: 4', 'writeProtectPin: 4, memory: tags'),
    );
    expect(repeat(9, lines)).toEqual([...Array(16).fill('ok'), 'rationed', 'rationed']);
    expect([run('tag u1 read'), run('margin core off')]).toEqual(['ok', 'ok']);
  });

  test('lets a running rail move quickly, but not one that is off, where each move is saved', () => {
    const { repeat, run } = played(BOARD);
    const moves = ['vid core 0.96V', 'vid core 0.98V'];
    expect(repeat(40, moves)).not.toContain('rationed');
    run('power off');
    expect(repeat(40, moves)).toContain('rationed');
  });
});

describe('a fan', () => {
  const OPTIONS = { hz: 25_000, safe: 100 };

  test('is made safe after any restart, though the app does not open it again', () => {
    const { sim, api } = played();
    api().pwm(27, OPTIONS).write(0);
    sim.run(100);
    expect(sim.pwm(27).percent).toBe(0);
    sim.restart('software');
    sim.run(1000);
    expect(sim.pwm(27).percent).toBe(100);
    api().pwm(27, { hz: 1000, safe: 80 }).write(10);
    sim.run(100);
    expect(sim.pwm(27)).toMatchObject({ hz: 1000, percent: 10 });
  });

  test('stays safe if the manager restarts in the call that first opens it', () => {
    const { sim } = start((board) => {
      board.after(300, () => (board.pwm(27, OPTIONS).write(0), sim.restart('panic')));
    });
    sim.run(1000);
    expect([sim.command('app').done.state, sim.pwm(27).percent]).toEqual(['stopped', 100]);
  });

  test('follows the app though the flash is dead', () => {
    const { sim, api } = played();
    sim.flash.failNext('silent', 1e5);
    api().pwm(27, OPTIONS).write(20);
    sim.run(1000);
    expect(sim.pwm(27).percent).toBe(20);
  });
});

test('a refusal is an event, unless the app hears of it', () => {
  const { sim, events, api, run } = played();
  run('vid core 2V');
  ['powr off', 'power off\n'].forEach((line) => api().run(line));
  sim.run(3000);
  expect(events()).toMatchObject([
    { state: 'refused', reason: 'unknown-command', message: 'powr off: no such command; try help' },
  ]);
  expect(sim.outputIsOn('core_en')).toBe(false);
});

test('an off that a throw follows has its event', () => {
  const { sim, events, api, run } = played();
  run('output led on');
  api().after(0, () => (api().run('output led off'), JSON.parse('')));
  sim.run(500);
  expect(events('output').map(({ state }) => state)).toEqual(['on', 'off']);
});

test('a report is folded with those that differ only in numbers, and has few topics', () => {
  const app: App = (board) => {
    let n = 0;
    board.every(200, () => board.report(`load is ${n++} A`));
    board.after(3000, () => board.report('regulator fault 0x8F'));
    board.after(4000, () => board.every(200, () => board.report('x'.repeat(++n))));
  };
  const { sim, events } = start(app, SLOW);
  sim.run(3900);
  expect(events().filter(({ repeat }) => !repeat)).toContainEqual(
    expect.objectContaining({ message: 'regulator fault 0x8F', topic: 2 }),
  );
  sim.run(5000);
  expect(new Set(events().flatMap(({ topic }) => topic ?? [])).size).toBe(9);
});

test('an app starts again when a call that comes only once is ended', () => {
  let ticks = 0;
  const app: BuiltApp = (board, watch) => {
    const look = watch([])[2];
    function tick(): void {
      if (++ticks === 2) for (;;) look();
      board.after(100, tick);
    }
    tick();
  };
  const { sim, events } = start(app as App);
  sim.run(1000);
  expect(events()).toMatchObject([{ state: 'overrun' }, { state: 'restarted', reason: 'overrun' }]);
  expect(ticks).toBeGreaterThan(8);
});

test('check prints a reaction time that holds for a channel that is fed late', () => {
  const load = 'load: { input: app, period: 100 ms, over: 80 A, onFault: power-down }';
  let milliamps = 1000;
  const { sim, board } = start(
    (api) => void api.every(1290, () => api.feed('load', milliamps)),
    BOARD.replace('inputs:', `currents:\n  ${load}\ninputs:`),
  );
  const printedMs = 1000 * +/at worst ([\d.]+) s for load/.exec(appLines(board).join())![1];
  sim.run(2600);
  milliamps = 99_000;
  sim.run(0.85 * printedMs);
  expect(sim.outputIsOn('core_en')).toBe(true);
  sim.run(0.15 * printedMs);
  expect(sim.outputIsOn('core_en')).toBe(false);
});
