/** What the Espruino adapter must do beyond the conformance suite. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BOARD_FILE, FREE_PIN } from '../../hal/conformance/rig.js';
import { compileBoard } from '../../tools/board/compile.js';
import { espruinoEngine, whyNoEngine, withAdapter } from '../engines/programs.js';
import { platformRig, type Where } from './remote.js';

async function rig(where: Where = 'Node') {
  const made = await platformRig(compileBoard(BOARD_FILE), 'espruino', where);
  onTestFinished(made.stop);
  return made;
}

describe('on Espruino', () => {
  test('the prompt is detached for good, and the idle loop does not feed the watchdog', async () => {
    expect((await rig()).notes.slice(1)).toEqual(['no prompt, forced', 'watchdog 10 s']);
  });

  test('the access point that Espruino opens is closed', async () => {
    expect((await rig()).notes).toContain('access point closed');
  });

  test('a pin can be driven after start, though bound arguments are lost', async () => {
    const { hal, sim, evaluate } = await rig();
    expect(() => evaluate(`digitalWrite.bind(undefined, ${FREE_PIN})(1)`)).toThrow('Invalid pin');
    hal.openPin(FREE_PIN, false).write(true);
    expect(sim.pinLevel(FREE_PIN)).toBe(true);
  });

  test.each([
    ['up', 'input_pullup'],
    ['down', 'input_pulldown'],
    ['none', 'input'],
  ])('an input with pull %s has the mode %s, and follows its pin', async (pull, mode) => {
    const { sim, evaluate } = await rig();
    evaluate(`globalThis.input = hal.openInput(${FREE_PIN}, '${pull}'), 0`);
    expect(evaluate(`link.pinModes[${FREE_PIN}]`)).toBe(mode);
    for (const high of [true, false]) {
      sim.hal.openPin(FREE_PIN, high);
      expect(evaluate('input.read()')).toBe(high);
    }
  });

  test('after a start that crashed, the next says so and waits, and the third tries again', async () => {
    const { sim, evaluate, notes } = await rig();
    const start = () => evaluate('createHal(), "started"');
    expect(start).toThrow('start-failed');
    sim.type('//repl\n');
    sim.run(50);
    expect(sim.lines).toEqual([expect.objectContaining({ type: 'fatal', error: 'start-failed' })]);
    expect(notes).toContain('prompt, forced');
    expect(start()).toBe('started');
  });

  test('an image that never started says why again, to a host that comes later and not to its echo', async () => {
    const { sim, evaluate } = await rig();
    sim.onOutput((text) => sim.after(1, () => sim.type(text.replaceAll('\n', '\r\n'))));
    expect(() => evaluate('createHal(), 0')).toThrow('start-failed');
    sim.run(100);
    for (const piece of ['in', 'fo', '\n']) {
      sim.type(piece);
      sim.run(50);
    }
    expect(sim.lines.map(({ error }) => error)).toEqual(['start-failed', 'start-failed']);
  });

  test('a start that is cut short is remembered over a restart, but not a loss of power', async () => {
    const { sim } = await rig();
    sim.powerCycle();
    expect(() => sim.restart('panic')).toThrow('start-failed');
  });

  test.for(['Node', 'its engine'] as const)(
    'typed arrays have some and every, which 2v25 lacks, on %s',
    async (where, { skip }) => {
      if (where !== 'Node' && whyNoEngine('espruino')) skip(whyNoEngine('espruino'));
      const { evaluate } = await rig(where);
      const answers = evaluate(`[new Uint8Array([0, 2]), new Int16Array([1, 2])].map(
      (list) => [list.some((it) => it > 1), list.some((it) => it > 2), list.every((it) => it > 0)])`);
      expect(answers).toEqual([
        [true, false, false],
        [true, false, true],
      ]);
    },
  );

  test('running out of memory, and an uncaught exception, are told on the console', async () => {
    const { sim, evaluate } = await rig();
    evaluate(`link.listeners.errorFlag(['LOW_MEMORY'])`);
    evaluate(`link.listeners.errorFlag(['LOW_MEMORY', 'MEMORY'])`);
    evaluate(`link.listeners.uncaughtException(new Error('a "b"'))`);
    sim.run(100);
    expect(sim.lines).toEqual([
      { type: 'fatal', error: 'out-of-memory', message: expect.stringContaining('enableBLE') },
      { type: 'fatal', error: 'exception', message: 'Error: a "b"' },
    ]);
  });

  test.each([1.8e9, 3600, -1, -1e6])('setting the clock to %d s moves no time', async (seconds) => {
    const { hal, sim, evaluate } = await rig();
    sim.run(2000);
    const beforeUs = hal.nowUs();
    evaluate(`setTime(${seconds})`);
    expect(hal.nowUs()).toBe(beforeUs);
    sim.run(1.234);
    expect(hal.nowUs()).toBe(beforeUs + 1234);
  });

  test('//repl, in pieces, stops the firmware and gives the prompt five minutes', async () => {
    const { hal, sim, notes } = await rig();
    let woken = false;
    hal.wakeAfter(50_000, () => (woken = true));
    for (const piece of ['status\n/', '/re', 'pl', '\r']) {
      expect(notes).not.toContain('prompt, forced');
      sim.type(piece);
      sim.run(5);
    }
    sim.run(100);
    expect(notes.slice(3)).toEqual(['watchdog 300 s', 'prompt, forced']);
    expect(woken).toBe(false);
  });

  test.for(['Node', 'its engine'] as const)(
    '//repl counts only as a whole line, however the text is cut up, on %s',
    async (where, { skip }) => {
      if (where !== 'Node' && whyNoEngine('espruino')) skip(whyNoEngine('espruino'));
      const { sim, notes } = await rig(where);
      const type = (pieces) => pieces.forEach((piece) => (sim.type(piece), sim.run(10)));
      const near =
        'status http://replica\nstatus //repl\n//replica\n///repl\n//repl x\n//repl\x03\n';
      type([near, ...near]);
      expect(notes).not.toContain('prompt, forced');
      type(['x //repl\n//repl\nstatus\n']);
      expect(notes).toContain('prompt, forced');
    },
  );

  test.each(['//repl\n', 'half a li\x03//repl\n', 'half\x15//repl\r\n', 'half//repl\n//repl\n'])(
    'the prompt opens for %j, as flash and a terminal send it',
    async (text) => {
      const { sim, notes } = await rig();
      sim.type(text);
      sim.run(10);
      expect(notes).toContain('prompt, forced');
    },
  );

  test('Ctrl-C, which an operator may press by habit, stops nothing', async () => {
    const { hal, sim } = await rig();
    let woken = false;
    hal.wakeAfter(50_000, () => (woken = true));
    sim.type('\x03\x03\x03');
    sim.run(100);
    expect(woken).toBe(true);
  });

  test('a cold boot stays a power-on, however late the firmware asks', async () => {
    const { hal, evaluate } = await rig();
    evaluate('setTime(60)');
    expect(hal.resetReason()).toBe('power-on');
  });

  test('a start long after the supply came up is an upload, and a restart is neither', async () => {
    const { hal, sim, evaluate } = await rig();
    hal.wakeAfter(0, () => {});
    sim.run(1);
    evaluate('setTime(60), globalThis.hal = createHal(), 0');
    hal.wakeAfter(0, () => {});
    expect(hal.resetReason()).toBe('reload');
    sim.restart();
    expect(hal.resetReason()).toBe('reset-12');
  });

  test("the engine's own timers and clock serve a chain of replaced wake-ups", async ({ skip }) => {
    const reason = whyNoEngine('espruino');
    if (reason) skip(reason);
    const folder = mkdtempSync(join(tmpdir(), 'railkeeper-timer-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const program = await withAdapter(
      'espruino',
      `var hal = createHal(), runs = 0, faults = 0, askedUs = hal.nowUs();
      function step() {
        if (runs && hal.nowUs() - askedUs < 199) faults++;
        if (++runs > 200) return print('runs', runs, 'faults', faults);
        hal.wakeAfter(0, function () { faults++; });
        askedUs = hal.nowUs();
        hal.wakeAfter(200, step);
      }
      step();`,
    );
    writeFileSync(
      join(folder, 'app.js'),
      `var nothing = function () {};
      E.setConsole = E.enableWatchdog = globalThis.peek32 = globalThis.poke32 = nothing;
      globalThis.require = function () { return { stopAP: nothing }; };${program}`,
    );
    const options = { cwd: folder, timeout: 60_000, input: '' };
    expect(String(execFileSync(espruinoEngine(), ['app.js'], options))).toContain(
      'runs 201 faults 0',
    );
  });
});
