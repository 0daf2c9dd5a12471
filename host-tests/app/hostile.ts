/** Apps that try to get in protection's way, and the trial that each is put to on every engine. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Simulation } from '../../hal/sim/index.js';
import { BOARD } from './support.js';

interface Hostile {
  /** The body of the app. */
  code: string;
  /** Among the `app` events that it must cause. */
  events: object[];
  /** How long its part holds the clock in each transfer. */
  stretchMs?: number;
}

const STOPPED = { state: 'stopped', reason: 'overruns' };
const ended = (name: string) => [{ state: 'overrun', name }, STOPPED];
const threw = (name: string, text: string) => [
  { state: 'restarted', name, message: expect.stringContaining(text) },
];
const SLOW_READ = `const part = board.i2c('main', 0x40);
  const read = () => part.writeRead(new Uint8Array(1), new Uint8Array(63));`;

export const HOSTILE: Record<string, Hostile> = {
  'an endless loop': {
    code: 'board.every(1, function spin() { for (;;); });',
    events: ended('spin'),
  },
  'an endless loop at the start': { code: 'do {} while (board);', events: ended('app') },
  'a loop that catches the error which ends it': {
    code: `board.every(1, function stubborn() {
      for (;;) { try { for (;;); } catch { continue; } finally { continue; } }
    });`,
    events: ended('stubborn'),
  },
  'endless recursion': {
    code: 'function dive(): number { return 1 + dive(); } board.every(1, dive);',
    events: threw('dive', 'calls deep'),
  },
  'recursion through a built-in that catches its end': {
    code: `function dive(): void { try { [1].forEach(dive); } catch { dive(); } finally { dive(); } }
      board.every(1, dive);`,
    events: threw('dive', 'calls deep'),
  },
  'a throw at each call': {
    code: `function check(): void { throw new Error('no'); } board.every(1, () => check());`,
    events: threw('check', 'Error: no'),
  },
  'a flood of commands': {
    code: `let on = false;
      const again = (): void => board.run('output led ' + ((on = !on) ? 'on' : 'off'));
      board.every(1, () => { for (let n = 0; n < 3; n++) again(); board.run('doctor'); });`,
    events: [],
  },
  'a flood of events': {
    code: `board.on('app', () => board.report('again'));
      board.every(1, () => { for (let n = 0; n < 10; n++) board.report('flood ' + n); });`,
    events: [{ state: 'dropped' }],
  },
  'a slow part on the bus': {
    code: `${SLOW_READ} board.every(1, function poll() { for (;;) read(); });`,
    events: [{ state: 'overrun' }, STOPPED],
    stretchMs: 24,
  },
  'a slow part late in every other call, for ever': {
    code: `${SLOW_READ} let turn = 0;
      board.every(1, () => {
        if (turn++ % 2) for (let n = 0; n < 2; n++) board.i2c('main', 0x41).write(new Uint8Array(50));
        if (turn % 2 === 0) read();
      });`,
    events: [{ state: 'overrun' }],
    stretchMs: 24,
  },
};

export const MEMORY_EATER = `const hoard: Uint8Array[] = [];
  board.command('eat', ([bytes]) => void board.every(10, () => { for (let n = 0; n < 8; n++) hoard.push(new Uint8Array(+bytes)); }));`;

export const sourceOf = (code: string): string =>
  `import type { App } from 'railkeeper/app';\nconst app: App = (board) => {\n${code}\n};\nexport default app;\n`;

export function attachParts(sim: Simulation, { stretchMs }: Hostile): void {
  sim.attach('main', 0x40, { read: () => [] }, { stretchMs });
  sim.attach('main', 0x41, { write: () => true });
}

/** Starts the app afresh, and has the rail jump at each of those times after it. Gives the slowest cut. */
export function slowestCutMs(sim: Simulation, afterMs: number[]): number {
  const times = afterMs.map((ms) => {
    sim.rail('core').release();
    sim.run(100);
    for (const command of ['app stop', 'clear', 'power on'])
      expect(sim.command(command).done, command).toMatchObject({ ok: true });
    let [struckUs, cutUs] = [NaN, NaN];
    const stop = sim.onSwitch((name, on) => name === 'core_en' && !on && (cutUs = sim.nowUs));
    sim.type('app start\n');
    sim.after(ms, () => {
      struckUs = sim.nowUs;
      sim.rail('core').force(1300);
    });
    expect(sim.runUntil(() => cutUs > 0, ms + 1000)).toBe(true);
    stop();
    sim.run(150);
    return (cutUs - struckUs) / 1000;
  });
  const alarms = sim.lines.filter(({ kind, name }) => kind === 'alarm' && name === 'core');
  expect([alarms.length, sim.command('stats').done.lostEvents]).toEqual([afterMs.length, 0]);
  return Math.max(...times);
}

export function expectEvents(sim: Simulation, { events }: Hostile): void {
  const lines = sim.lines.filter(({ kind }) => kind === 'app');
  expect(lines).toEqual(expect.arrayContaining(events.map((it) => expect.objectContaining(it))));
  expect(sim.stats.boots).toBe(1);
}

/** One project for the ESP32-C3 with all of them: `be N` starts one, since a link takes long. */
export function writeHostileProject(folder: string): void {
  const all = Object.values(HOSTILE).map(({ code }) => `() => {\n${code}\n}`);
  const code = `const all = [${all.join(', ')}];
    board.command('be', ([number]) => void board.after(0, all[+number]));
    board.pwm(3, { hz: 25_000, safe: 100 }).write(50);
    ${MEMORY_EATER}`;
  const board = BOARD.replace('esp32', 'esp32-c3')
    .replace('sda: 21, scl: 22', 'sda: 5, scl: 6')
    .replace('pin: 34', 'pin: 10')
    .replace('pin: 23', 'pin: 7');
  writeFileSync(join(folder, 'app.ts'), sourceOf(code));
  writeFileSync(join(folder, 'board.yaml'), board);
}
