import { describe, expect, test } from 'vitest';
import type { App, AppBoard } from '../../firmware/app/api.js';
import { BOARD, FED_BOARD, start } from './support.js';

/** Runs code as a timer of the app's once the board is on, and gives what the app then reported as thrown. */
function thrownBy(code: (board: AppBoard) => unknown, text = BOARD): string | undefined {
  const { sim, events } = start((board) => void board.after(300, () => code(board)), text);
  sim.run(350);
  return events().find(({ reason }) => reason === 'threw')?.message;
}

test('read gives what status gives, and input the debounced state', () => {
  const seen: unknown[] = [];
  const { sim } = start((board) => {
    seen.push(board.read('core').reason, board.input('turbo'));
    board.after(500, () => seen.push(board.read('CORE'), board.input('turbo')));
  });
  sim.run(400);
  sim.input('turbo').set(true);
  sim.run(200);
  const { ageMs, ...status } = sim.command('status core').rows[0];
  expect(ageMs).toBeDefined();
  expect(seen).toMatchObject(['starting', false, { ...status, millivolts: 1000 }, true]);
});

test('timers keep their period, fire once, and can be cancelled', () => {
  const calls: string[] = [];
  const { sim } = start((board) => {
    const cancel = board.every(100, () => calls.push('every'));
    board.after(250, () => calls.push('after'));
    board.after(50, () => calls.push('never'))();
    board.after(450, cancel);
  });
  sim.run(1000);
  expect(calls).toEqual(['every', 'every', 'after', 'every', 'every']);
});

test('a listener hears the events of its kind from the boot on, until it is cancelled', () => {
  const heard: unknown[] = [];
  const { sim } = start((board) => {
    board.on('boot', ({ reason }) => heard.push(reason));
    const cancel = board.on(
      'input',
      ({ name, state }) => (heard.push(`${name} ${state}`), cancel()),
    );
  });
  for (const active of [false, true, false]) {
    sim.input('turbo').set(active);
    sim.run(300);
  }
  expect(heard).toEqual(['power-on', 'turbo active']);
});

describe('run', () => {
  test("goes through a person's checks, answers in order, and prints nothing", () => {
    const answers: unknown[] = [];
    const lines = ['vid core 0.95V', 'vid core 1.4V', 'status', 'frob', 'power off\npower on'];
    const { sim } = start((board) => {
      board.after(300, () =>
        lines.forEach((line) =>
          board.run(line, (done) => answers.push(done.error ?? done.command)),
        ),
      );
    });
    sim.run(2000);
    expect(answers).toEqual(['vid', 'out-of-range', 'status', 'unknown-command', 'usage']);
    expect(sim.command('status core').rows[0].setpoint).toBe(950);
    expect(sim.lines.filter(({ type }) => type === 'done' || type === 'reading')).toHaveLength(2);
  });

  test('does not wait for a console that nobody reads', () => {
    const { sim } = start((board) => void board.after(500, () => board.run('output led on')));
    sim.blockConsole();
    sim.type('help\nevents\ninfo\n');
    sim.run(600);
    expect(sim.outputIsOn('led')).toBe(true);
  });

  test('an off acts ahead of the commands that wait, and overtakes a start', () => {
    const errors: unknown[] = [];
    let hasAsked = false;
    const { sim } = start((board) => {
      board.after(500, () => {
        hasAsked = true;
        for (const line of ['vid core 0.9V', 'power on', 'power off'])
          board.run(line, ({ error }) => errors.push(error));
      });
    });
    sim.runUntil(() => hasAsked, 600);
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), 5)).toBe(true);
    sim.run(12_000);
    expect([errors.slice(1), sim.outputIsOn('core_en')]).toEqual([
      ['interrupted', undefined],
      false,
    ]);
  });
});

describe.each([
  ['power on', 'power off', 'core_en'],
  ['output led on', 'output led off', 'led'],
])('%s that waits is overtaken by %s', (on, off, output) => {
  function both() {
    const errors: unknown[] = [];
    let api: AppBoard;
    const { sim } = start((board) => void (api = board));
    sim.run(500);
    const run = (line: string) => api.run(line, ({ error }) => errors.push(error));
    return { sim, run, errors };
  }

  test("from the app, if it is a person's; and a later one is not", () => {
    const { sim, run, errors } = both();
    sim.type(`doctor\n${on}\n`);
    sim.run(5);
    run(off);
    sim.run(5000);
    expect([errors, sim.outputIsOn(output)]).toEqual([[undefined], false]);
    expect(sim.lines.findLast(({ type }) => type === 'done')!.error).toBe('interrupted');
    expect([sim.command(on).done.ok, sim.outputIsOn(output)]).toEqual([true, true]);
  });

  test('from the app, after any step between its arrival and its start', () => {
    for (let steps = 0; steps < 20; steps++) {
      const { sim, run } = both();
      const receive = sim.esp32.onInput!;
      let [arrived, taken] = [false, 0];
      sim.esp32.onInput = (text) => {
        receive(text);
        arrived = text.endsWith('\n');
      };
      sim.type(`${on}\n`);
      expect(sim.runUntil(() => arrived && taken++ >= steps, 1000)).toBe(true);
      if (sim.outputIsOn(output)) break;
      run(off);
      expect([steps, sim.runUntil(() => sim.outputIsOn(output), 1000)]).toEqual([steps, false]);
    }
  });

  test("from a person, if it is the app's; and a later one is not", () => {
    const { sim, run, errors } = both();
    ['doctor', on].forEach(run);
    expect(sim.command(off).done.ok).toBe(true);
    expect(errors).toEqual([]);
    sim.run(5000);
    expect([errors, sim.outputIsOn(output)]).toEqual([[undefined, 'interrupted'], false]);
    run(on);
    expect(sim.runUntil(() => sim.outputIsOn(output), 1000)).toBe(true);
  });
});

describe('feed', () => {
  function fed(text = FED_BOARD) {
    const source = { milliamps: 12_347 as number | undefined, ready: true, isFeeding: true };
    const app: App = (board) => {
      board.every(20, () => {
        if (source.isFeeding) board.feed('load', source.milliamps);
        board.feed('ready', source.ready);
      });
    };
    return { source, ...start(app, text) };
  }

  test('a step waits for a fed input', () => {
    const { sim, source } = fed();
    source.ready = false;
    sim.run(300);
    expect(sim.outputIsOn('core_en')).toBe(false);
    source.ready = true;
    sim.run(100);
    expect(sim.outputIsOn('core_en')).toBe(true);
  });

  test('a fed channel shows its value whole, and is judged to the milliamp', () => {
    const { sim, source } = fed();
    sim.run(400);
    expect(sim.command('status load').rows[0]).toMatchObject({ state: 'ok', milliamps: 12_347 });
    expect(sim.command('info').rows.at(-1)).toMatchObject({ input: 'app', unit: 'milliamps' });
    source.milliamps = 80_000;
    sim.run(200);
    expect(sim.outputIsOn('core_en')).toBe(true);
    source.milliamps = 80_001;
    sim.run(200);
    expect(sim.outputIsOn('core_en')).toBe(false);
  });

  test('two bad samples are a glitch, and three a fault with a snapshot and a latch that is saved', () => {
    const { sim, source, board, events } = fed();
    sim.run(405);
    source.milliamps = 500_000;
    sim.run(40);
    source.milliamps = 1000;
    sim.run(100);
    expect(events('alarm')).toEqual([]);
    source.milliamps = 500_000;
    const { worstMs } = board.reactions.find(({ name }) => name === 'load')!;
    expect(sim.runUntil(() => !sim.outputIsOn('core_en'), worstMs)).toBe(true);
    sim.run(500);
    expect(events('alarm')).toMatchObject([{ name: 'load', milliamps: 500_000, limit: 80_000 }]);
    expect(JSON.stringify(sim.command('snapshots').rows)).toContain('["load",1000');
    source.milliamps = 1000;
    sim.powerCycle();
    sim.run(1000);
    expect(sim.command('power').rows).toMatchObject([{ type: 'latch', name: 'load' }]);
  });

  test.each([
    ['no-value', { milliamps: undefined }],
    ['no-value', { milliamps: NaN }],
    ['stale', { isFeeding: false }],
  ])('a channel is unknown with the reason %s, and onUnreadable acts: %o', (reason, change) => {
    const { sim, source, events } = fed();
    sim.run(1500);
    Object.assign(source, change);
    sim.run(1400);
    expect(events('unreadable')).toMatchObject([{ name: 'load', reason }]);
    expect(sim.command('status load').rows[0]).toMatchObject({ milliamps: null, reason });
    expect(sim.outputIsOn('core_en')).toBe(false);
    Object.assign(source, { milliamps: 5, isFeeding: true });
    sim.run(100);
    expect(events('readable')).toMatchObject([{ name: 'load', milliamps: 5 }]);
  });

  test('a fed input is unknown once the app has stopped', () => {
    const { sim } = fed();
    sim.run(400);
    sim.command('app stop');
    sim.run(20);
    expect(sim.command('input').rows[0]).toMatchObject({ name: 'ready', state: 'unknown' });
  });

  test('an input that is fed once has that state when its slot is filled later', () => {
    const text = BOARD.replace('inputs:\n', 'inputs:\n  card_ok: { input: app, fitted: turbo }\n');
    const { sim } = start((board) => board.feed('card_ok', true), text, {
      inputs: { turbo: { active: false } },
    });
    sim.run(2000);
    expect(sim.command('input').rows[0].reason).toBe('not-fitted');
    sim.slot('turbo').fill();
    sim.run(200);
    expect(sim.command('input').rows[0].state).toBe('active');
  });

  test('a fed current takes rail, onWarning and fitted as a measured one does', () => {
    const load = `load: { input: app, period: 10 ms, rail: core, fitted: turbo, under: 1 A, warnOver: 50 A,
      onFault: power-down, onUnreadable: power-down, onWarning: { action: output, output: led, state: on } }`;
    const text = BOARD.replace('inputs:', `currents:\n  ${load}\ninputs:`);
    let milliamps: number | undefined = 60_000;
    const { sim, events } = start((board) => {
      board.every(10, () => {
        if (milliamps !== undefined) board.feed('load', sim.outputIsOn('core_en') ? milliamps : 0);
      });
    }, text);
    const after = (ms: number) => (sim.run(ms), ['core_en', 'led'].map((it) => sim.outputIsOn(it)));
    expect(after(500)).toEqual([true, true]);
    sim.slot('turbo').pull();
    milliamps = undefined;
    expect(after(3000)).toEqual([true, false]);
    sim.command('power off');
    sim.slot('turbo').fill();
    milliamps = 5000;
    sim.run(100);
    expect(sim.command('power on').done.ok).toBe(true);
    milliamps = 500;
    expect(after(200)).toEqual([false, false]);
    expect([...events('unreadable'), ...events('alarm')]).toMatchObject([{ state: 'under' }]);
  });

  test('a step waits for a fed rail, which then counts as a rail of the sequence', () => {
    const text = BOARD.replace(
      'rails:\n',
      'rails:\n  ddr: { input: app, period: 10 ms, nominal: 1.2 V, tolerance: 5 %, onFault: power-down }\n',
    ).replace('rails: [core]', 'rails: [core, ddr]');
    let millivolts = 1200;
    const { sim, events } = start((board) => {
      board.every(10, () => board.feed('ddr', sim.outputIsOn('core_en') ? millivolts : 0));
    }, text);
    sim.run(500);
    expect(sim.command('power').done.state).toBe('on');
    millivolts = 1100;
    sim.run(500);
    expect(events('alarm')).toMatchObject([{ name: 'ddr', state: 'under', millivolts: 1100 }]);
    expect(sim.command('power').done.state).toBe('off');
  });
});

describe('i2c', () => {
  test('reaches another part, but not while another master has the bus', () => {
    const results: number[] = [];
    const into = new Uint8Array(2);
    const { sim } = start(
      (board) => {
        const part = board.i2c('main', 0x40);
        board.every(100, () => results.push(part.writeRead(Uint8Array.of(0x8c), into)));
      },
      BOARD.replace('400 kHz', '400 kHz, grant: 35'),
    );
    const part = sim.attach('main', 0x40, { read: ([command]) => [command, 7] });
    sim.run(150);
    sim.bus('main').fpga.take(100);
    sim.run(100);
    part.vanish();
    sim.run(100);
    expect([results, [...into], part.transfers]).toEqual([[0, 2, 1], [0x8c, 7], 1]);
  });
});

describe('pwm', () => {
  const fanApp =
    (onTick: () => void): App =>
    (board) => {
      const fan = board.pwm(25, { hz: 25_000, safe: 100 });
      board.every(100, () => (fan.write(30), onTick()));
    };

  test('starts at its safe duty, and goes back there at a throw and at a stop', () => {
    let ticks = 0;
    const { sim } = start(fanApp(() => void (++ticks === 2 && JSON.parse(''))));
    sim.run(400);
    sim.command('app stop');
    expect(sim.pwm(25).history.map(({ percent }) => percent)).toEqual([100, 30, 100, 30, 100]);
  });

  test('is made safe after a restart in the app, which leaves the old duty running', () => {
    let ticks = 0;
    const { sim } = start(fanApp(() => void (++ticks === 5 && sim.restart('panic'))));
    sim.run(1000);
    expect([sim.command('app').done.state, sim.pwm(25).percent]).toEqual(['stopped', 100]);
  });
});

test('a command gets its words, is in help, and is refused while the app is stopped', () => {
  const { sim } = start((board) => {
    board.command('Greet', (words) => `hello ${words.join('+')}\n\u00e9`);
    board.command('fail', () => JSON.parse(''));
  });
  sim.run(300);
  expect(sim.command('GREET a  B').done).toMatchObject({ ok: true, message: 'hello a+B??' });
  expect(sim.command('help').rows.at(-2)).toMatchObject({ usage: 'greet' });
  expect(sim.command('fail').done).toMatchObject({ ok: false, error: 'app-failed' });
  sim.command('app stop');
  expect(sim.command('greet').done.error).toBe('app-stopped');
  sim.command('app start');
  sim.run(10);
  expect(sim.command('greet').done.ok).toBe(true);
});

test('no command that help lists can be taken by an app', () => {
  const names = start(undefined)
    .sim.command('help')
    .rows.map(({ usage }) => usage!.split(' ')[0]);
  const refused: string[] = [];
  const { sim } = start((board) =>
    names.forEach((name) => {
      try {
        board.command(name, () => '');
      } catch {
        refused.push(name);
      }
    }),
  );
  sim.run(100);
  expect([refused, refused.length > 20]).toEqual([names, true]);
});

test('reports are app events, and their repeats are folded in the journal', () => {
  const { sim, events } = start((board) => void board.every(200, () => board.report('warm')));
  sim.run(4100);
  expect(events()).toHaveLength(20);
  const stored = sim.command('events').rows.filter(({ kind }) => kind === 'app');
  expect(stored.length).toBeLessThan(8);
  expect(stored.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(20);
});

test.each<[string, (board: AppBoard) => unknown]>([
  ['no channel is named cor', (board) => board.read('cor')],
  ['no input is named core', (board) => board.input('core')],
  ['nothing with "input: app" is named core', (board) => board.feed('core', 1000)],
  ['nothing with "input: app" is named turbo', (board) => board.feed('turbo', true)],
  ['load takes a number', (board) => board.feed('load', true)],
  ['0x60 is an L-ASC10', (board) => board.i2c('main', 0x60)],
  ['from 0x08 to 0x77', (board) => board.i2c('main', 0)],
  ['from 0x08 to 0x77', (board) => board.i2c('main', 0x160)],
  ['from 0x08 to 0x77', (board) => board.i2c('main', 96.5)],
  ['no bus is named aux', (board) => board.i2c('aux', 0x40)],
  ['holds 64 bytes', (board) => board.i2c('main', 0x40).write(new Uint8Array(65))],
  ...[4, 21, 22, 23, 34].map((pin): [string, (board: AppBoard) => unknown] => [
    `the board file uses pin ${pin}`,
    (board) => board.pwm(pin, { hz: 1000, safe: 0 }),
  ]),
  ['pin 1 cannot be an output', (board) => board.pwm(1, { hz: 1000, safe: 0 })],
  ['a duty is a number', (board) => board.pwm(25, { hz: 1000, safe: 0 }).write(NaN)],
  ['already a command named power', (board) => board.command('power', () => '')],
  ['0 ms or more', (board) => board.every(NaN, () => {})],
  ['at most 32 timers', (board) => Array.from({ length: 33 }, () => board.after(9, () => {}))],
])('a wrong use throws: %s', (message, code) => {
  expect(thrownBy(code, FED_BOARD)).toContain(message);
});

test('doctor passes an app that runs, warns of one that has thrown and fails one that is stopped', () => {
  const { sim } = start((board) => board.command('fail', () => JSON.parse('')));
  const results = ['app', 'fail', 'app stop'].map((command) => {
    sim.command(command);
    return sim.command('doctor').rows.find(({ check }) => check === 'app')!.result;
  });
  expect(results).toEqual(['pass', 'warn', 'fail']);
});

test('a bus may be there for the app alone', () => {
  const text = BOARD.replace('chips:', '  aux: { sda: 18, scl: 19 }\nchips:').replace(
    '{ address',
    '{ bus: main, address',
  );
  const { sim } = start((board) => {
    board.command('poke', () => `${board.i2c('aux', 0x60).write(Uint8Array.of(1))}`);
  }, text);
  sim.attach('aux', 0x60, { write: () => true });
  expect([sim.command('poke').done.message, sim.command('doctor').done.ok]).toEqual(['0', true]);
});

test('a board whose app is not given runs without it, and says so', () => {
  const { sim, events } = start(undefined);
  sim.run(300);
  expect(events()).toMatchObject([{ state: 'stopped', reason: 'absent' }]);
  expect(sim.outputIsOn('core_en')).toBe(true);
});
